// One more engine for the instruction tests: the CPU as `--trace` drives it, with all of memory watched.
import { READ, WRITE } from "../../memory/page.js";

const EVERYWHERE = { start: 0n, end: 2n ** 64n };
const steppedAll = Boolean(process.env.ELFHOST_STEP_ALL);

/** Whether to step through a start of a trial. Which one it is moves on from trial to trial. */
export const isStepped = (trial: number, start: number, starts: number) =>
  steppedAll || start === trial % starts;

export function watchEverything(cpu) {
  cpu.setBreakpoints([EVERYWHERE]);
  cpu.setWatchpoints([{ ...EVERYWHERE, accesses: READ | WRITE }]);
}

/** Stands in for `cpu.run`, and reads every register after each of the first instructions, as a trace does. */
export function runStepped(cpu, budget: number) {
  const first = cpu.run(budget);
  if (first.kind !== "breakpoint") throw new Error(`a traced CPU stopped for ${first.kind}`);
  for (let left = budget; left > 0; left--) {
    const stop = cpu.step();
    if (stop.kind === "fault" || stop.kind === "system-call") return stop;
    if (budget - left < 8) for (const register of cpu.isa.registers) register.read(cpu);
  }
  return { kind: "budget" };
}
