// One more engine for the instruction tests: the CPU as `--trace` drives it, with all of memory watched.
import { READ, WRITE } from "../../memory/page.js";

const EVERYWHERE = { start: 0n, end: 2n ** 64n };
/** A step costs as much as thousands of instructions, so by default only a share is stepped. */
const [EVERY_TRIAL, MOST_STEPS] = process.env.ELFHOST_STEP_ALL ? [1, Infinity] : [5, 100];

/** Whether to step through a start of a trial. Which one it is moves on from trial to trial. */
export const isStepped = (trial: number, start: number, starts: number) =>
  EVERY_TRIAL === 1 || (trial % EVERY_TRIAL === 0 && start === (trial / EVERY_TRIAL) % starts);

export function watchEverything(cpu) {
  cpu.setBreakpoints([EVERYWHERE]);
  cpu.setWatchpoints([{ ...EVERYWHERE, accesses: READ | WRITE }]);
}

/** Stands in for `cpu.run`, and reads every register after each step, as a trace does. */
export function runStepped(cpu, budget: number) {
  const first = cpu.run(budget);
  if (first.kind !== "breakpoint") throw new Error(`a traced CPU stopped for ${first.kind}`);
  for (let steps = 0; steps < budget; steps++) {
    if (steps === MOST_STEPS) return runFreely(cpu, budget - steps);
    const stop = cpu.step();
    if (stop.kind === "fault" || stop.kind === "system-call") return stop;
    for (const register of cpu.isa.registers) register.read(cpu);
  }
  return { kind: "budget" };
}

function runFreely(cpu, budget: number) {
  cpu.setBreakpoints([]);
  cpu.setWatchpoints([]);
  const stop = cpu.run(budget);
  watchEverything(cpu);
  return stop;
}
