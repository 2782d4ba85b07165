import { compile, runReference } from "../support/toolchain.js";
import { mode, TWIN_PREFIX, wordBytes } from "./mode.js";
import { type Area, dataAreas, layout, memoryFault, Outcome, writableAreas } from "./state.js";
import { INT3, type PlacedTrial } from "./trial.js";

export const { target } = mode;
/** Otherwise qemu stands in, which is lax about some exceptions and flags. */
export const onRealCpu = process.platform === "linux" && process.arch === target.nativeOn;

const [SIGILL, SIGTRAP, SIGBUS, SIGFPE] = [4, 5, 7, 8];
const FPE_INTDIV = 1;
/** The code of a general protection fault, or of a stack fault. */
const SI_KERNEL = 0x80;

function describeStop(signal: number, code: number, address: bigint) {
  if (signal === SIGTRAP) return "end";
  if (signal === SIGILL) return "illegal-instruction";
  if (signal === SIGFPE) return code === FPE_INTDIV ? "divide-error" : "floating-point";
  if (code === SI_KERNEL) return "protection";
  return signal === SIGBUS ? "misaligned" : memoryFault(BigInt.asUintN(8 * wordBytes, address));
}

function twinOf({ area, address }: PlacedTrial): Area {
  const bytes = Buffer.from(area.bytes);
  bytes[address - area.address] = TWIN_PREFIX.oracle;
  return { ...area, bytes };
}

function request(trials: PlacedTrial[]) {
  let buffer = Buffer.allocUnsafe(1 << 20);
  let at = 0;
  const room = (size: number) => {
    if (at + size + 8 > buffer.length) buffer = Buffer.concat([buffer], 2 * buffer.length + size);
  };
  const word = (value: number) => {
    room(8);
    at = buffer.writeUInt16LE(0, buffer.writeUIntLE(value, at, 6));
  };
  const bytes = (from: Uint8Array) => {
    room(from.length);
    buffer.set(from, at);
    at += (from.length + 7) & ~7;
  };
  const area = (given: Area) => {
    [given.address, given.bytes.length, given.permissions].forEach(word);
    bytes(given.bytes);
  };
  word(dataAreas.length);
  dataAreas.forEach(area);
  for (const trial of trials) {
    area(mode.runsTwin ? twinOf(trial) : trial.area);
    word(trial.starts.length);
    for (const start of trial.starts) {
      start.pc = trial.address;
      bytes(start.bytes);
      word(start.stores.length);
      for (const store of start.stores) {
        word(store.address);
        word(store.bytes.length);
        bytes(store.bytes);
      }
    }
  }
  return buffer.subarray(0, at);
}

let program: string;

/**
 * Runs every start of every trial in one run of testdata/x86/trials.c, by default on the real CPU. Each result makes a fresh outcome when it is
 * called, and the memory of that one replaces the last one's.
 */
export function runAsProgram(trials: PlacedTrial[], run = runReference): (() => Outcome)[][] {
  const linking = target.name === "i386" ? ["-static"] : ["-fPIE", "-pie", "-mno-red-zone", "-Wl,-z,now"];
  const flags = ["-O2", "-fno-stack-protector", ...linking];
  program ??= compile({ sources: ["x86/trials.c"], flags }, target);
  const { status, stdout, stderr } = run(program, [], {
    stdin: request(trials),
    encoding: "latin1",
    target,
  });
  if (status !== 0) throw new Error(`the trials ended with status ${status}\n${stderr}`);
  const reply = Buffer.from(stdout, "latin1");
  const word = (at: number) => reply.readUIntLE(at, 6);

  const images = writableAreas.map((area) => Buffer.from(area.bytes));
  const outcomeAt = (start: number, area: Area) => {
    const at = start + layout.size;
    const stop = describeStop(word(at), word(at + 8), reply.readBigUInt64LE(at + 16));
    writableAreas.forEach(({ address, bytes }, i) => {
      images[i].set(bytes);
      for (let change = at + 24; word(change) !== 0; change += 16) {
        const offset = word(change) - address;
        if (offset < 0 || offset >= bytes.length) continue;
        for (let n = 0; n < 8; n++) images[i][offset + n] = reply[change + 8 + n];
      }
    });
    const outcome = new Outcome(Buffer.from(reply.subarray(start, at)), stop, images);
    // An interrupt just before the INT3 may not return, if the trial left a stack pointer that is not canonical.
    if (stop === "protection" && area.bytes[outcome.pc - area.address] === INT3) {
      outcome.stop = "end";
      outcome.pc++;
    }
    return outcome;
  };
  let next = 0;
  return trials.map((trial) =>
    trial.starts.map(() => {
      const start = next;
      for (next += layout.size + 24; word(next) !== 0;) next += 16;
      next += 8;
      return () => outcomeAt(start, trial.area);
    }),
  );
}
