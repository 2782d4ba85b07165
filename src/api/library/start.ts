// Starting a library's libc, and the calls that construct and destroy the library.
import { ElfhostError } from "../../../base/errors.js";
import { BareRuntime } from "../../parent/library/index.js";
import { objectsOf } from "../../parent/locate.js";
import type { Callee } from "../calls/callee.js";
import { parseSignature } from "../calls/signature.js";
import type { LinkedCore } from "../guest/process.js";
import { findExported } from "../guest/symbols.js";

/** `_IOLBF` */
const LINE_BUFFERED = 1;

export interface Starter {
  /** Runs the library's thread on, up to an address. */
  runUntil(address: number): Promise<void>;
  /** Notes that calls start from the registers as they are now. */
  markIdle(): void;
}

export async function construct(core: LinkedCore, { runUntil, markIdle }: Starter): Promise<void> {
  const { cpu, process, caller } = core;
  const { runtime } = process;
  const stack = cpu.get(cpu.isa.convention.stackPointer);
  const word = BigInt(cpu.isa.wordBytes);
  const [argc, argv] = [cpu.memory.readUint(stack, cpu.isa.wordBytes), stack + word];
  markIdle();
  if (runtime instanceof BareRuntime) {
    runtime.start();
    const given = [argc, argv, argv + word * (argc + 1n)];
    for (const address of runtime.routines("init"))
      await core.callAsync(routine(core, "a constructor", "i32, ptr, ptr", address), given);
    return;
  }

  const [{ bias, file }] = objectsOf(process);
  await runUntil(bias + file.entry);
  markIdle();
  // The library lives inside `main`, which is the trap that ends this call.
  const start = core.helper("i32 __libc_start_main(ptr, i32, ptr, ptr, ptr, ptr, ptr)");
  if (start === undefined) throw new ElfhostError("UNSUPPORTED_ELF", `${file.label} has no libc to start it`);
  const main = caller.mapReturnPage(process).address;
  const atExit = cpu.get(core.architecture.exitFunction);
  await core.callAsync({ ...start, name: "start-up" }, [main, argc, argv, null, null, atExit, stack]);
  markIdle();
  bufferByLines(core);
}

/** The calls that end the library, each when its turn has come. libc's `exit` does not return. */
export function* destructorsOf(core: LinkedCore): Iterable<[Callee, unknown[]]> {
  const { runtime } = core.process;
  if (runtime instanceof BareRuntime) {
    for (const address of runtime.routines("fini")) yield [routine(core, "a destructor", "", address), []];
    return;
  }
  const exit = core.helper("void exit(i32)");
  if (exit) yield [{ ...exit, name: "a destructor" }, [0]];
}

function routine(core: LinkedCore, name: string, parameters: string, address: bigint): Callee {
  return { ...core.callee(parseSignature(`void (${parameters})`), address), name };
}

/** A script's own output would otherwise come long before what the library printed first. */
function bufferByLines(core: LinkedCore): void {
  const setvbuf = core.helper("i32 setvbuf(ptr, ptr, i32, size_t)");
  const stdout = findExported(objectsOf(core.process), "stdout");
  if (setvbuf && stdout)
    core.call(setvbuf, [
      core.cpu.memory.readUint(stdout.address, core.cpu.isa.wordBytes),
      null,
      LINE_BUFFERED,
      0,
    ]);
}
