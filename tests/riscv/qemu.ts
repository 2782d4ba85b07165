import { compile, runReference } from "../support/toolchain.js";
import { type Area, dataAreas, memoryFault, type Outcome, type PlacedTrial, SCRATCH } from "./trial.js";

/** By Linux's signal numbers. Any other is SIGSEGV. */
const stops = { 4: "illegal-instruction", 5: "breakpoint", 7: "misaligned" };

const bytesOf = (array) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
const words = (...values: number[]) => bytesOf(BigUint64Array.from(values, BigInt));
const area = ({ address, bytes, permissions }: Area) => [words(address, bytes.length, permissions), bytes];

function request(trials: PlacedTrial[]) {
  const parts = [words(SCRATCH, dataAreas.length), ...dataAreas.flatMap(area), words(trials.length)];
  for (const trial of trials) {
    parts.push(...area(trial.area), words(trial.starts.length));
    const pc = words(trial.entry);
    for (const { x, f, fcsr, scratch } of trial.starts) {
      parts.push(pc, bytesOf(x.subarray(1)), bytesOf(f), words(fcsr), scratch);
    }
  }
  return Buffer.concat(parts);
}

let program: string;

/** The outcome of each start of each trial, all from one run of testdata/riscv/trials.c: by default, under qemu-riscv64. */
export function runAsProgram(trials: PlacedTrial[], run = runReference): Outcome[][] {
  // The signal handler runs with the trial's gp and tp, which relaxation and lazy binding would use.
  program ??= compile({
    sources: ["riscv/trials.c"],
    flags: ["-O2", "-fPIE", "-pie", "-fno-stack-protector", "-Wl,--no-relax,-z,now"],
  });
  const { status, stdout, stderr } = run(program, [], {
    stdin: request(trials),
    encoding: "latin1",
  });
  if (status !== 0) throw new Error(`the trials ended with status ${status}\n${stderr}`);
  const reply = new BigUint64Array(stdout.length / 8);
  Buffer.from(reply.buffer).write(stdout, "latin1");

  let at = 0;
  const next = () => reply[at++];
  const outcome = () => {
    const x = reply.subarray(at, (at += 32));
    const f = reply.subarray(at, (at += 32));
    const [fcsr, signal, address, pc] = [Number(next()), Number(next()), next(), x[0]];
    x[0] = 0n;
    const memory = new Map<number, bigint>();
    for (let changed = next(); changed !== 0n; changed = next()) memory.set(Number(changed), next());
    return { stop: stops[signal] ?? memoryFault(address), pc, x, f, fcsr, memory };
  };
  return trials.map((trial) => trial.starts.map(outcome));
}
