import { compile, riscv64, runReference } from "../support/toolchain.js";
import { type Area, dataAreasOf, memoryFault, type Outcome, type PlacedTrial, SCRATCH } from "./trial.js";
import type { Width } from "./width.js";

/** By Linux's signal numbers. Any other is SIGSEGV. */
const stops = { 4: "illegal-instruction", 5: "breakpoint", 7: "misaligned" };

const bytesOf = (array) => new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
const words = (...values: number[]) => bytesOf(BigUint64Array.from(values, BigInt));
const area = ({ address, bytes, permissions }: Area) => [words(address, bytes.length, permissions), bytes];

function request(trials: PlacedTrial[]) {
  const dataAreas = dataAreasOf(trials[0].width);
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

const programs = new Map<Width, string>();

function programFor(width: Width) {
  // Debian has no dynamic linker for RV32.
  const linking = width.xlen === 32 ? ["-static"] : ["-fPIE", "-pie"];
  // The signal handler runs with the trial's gp, which relaxation would use.
  const flags = ["-O2", "-ffreestanding", "-nostdlib", "-fno-stack-protector", "-Wl,--no-relax", ...linking];
  if (!programs.has(width))
    programs.set(width, compile({ sources: ["riscv/trials.c"], flags: [...width.compilerFlags, ...flags] }));
  return programs.get(width);
}

/** The outcome of each start of each trial, all from one run of testdata/riscv/trials.c: by default, under qemu-user. */
export function runAsProgram(trials: PlacedTrial[], run = runReference): Outcome[][] {
  const [{ width }] = trials;
  const { status, stdout, stderr } = run(programFor(width), [], {
    target: { ...riscv64, qemu: `qemu-riscv${width.xlen}` },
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
