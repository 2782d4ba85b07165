// From a thread's registers to a system call's function, and back with its result.
import { MemoryFault } from "../../memory/fault.js";
import { NoWindowError } from "../../memory/window.js";
import { type Blocking, Interrupted, PAUSE } from "./basics/blocking.js";
import { errorNumbers, fail, SystemError } from "./basics/errno.js";
import { asLong, asUnsignedLong } from "./basics/structure.js";
import { argumentsOf } from "./calls/common/arguments.js";
import { type ArgumentKind, NO_RESULT } from "./calls/common/call.js";
import { probes, systemCalls } from "./calls/index.js";
import { O_PATH } from "./files/file-system.js";
import type { Thread } from "./process/thread.js";

export function dispatch(thread: Thread): void {
  const { cpu, abi, kernel } = thread.process;
  thread.isInRuntime = false;
  const number = Number(BigInt.asIntN(32, cpu.get(abi.callNumber)));
  const name = abi.callNames[number] ?? "";
  const listed = abi.callVariants?.[name];
  const variant = (thread.callVariant = listed?.choose?.(Number(cpu.get(abi.callArguments[0]))) ?? listed);
  thread.callName = variant?.of ?? name;
  kernel.options.observer?.callEntered(thread);
  try {
    const call =
      systemCalls[thread.callName] ?? failAsUnknown(thread, listed?.choose ? thread.callName : name, number);
    const given = variant && argumentsOf(thread);
    const values = call.kinds.map((kind, index) =>
      decodeArgument(thread, kind, given?.[index] ?? cpu.get(abi.callArguments[index])),
    );
    const result = call.run(thread, ...(values as never[]));
    if (typeof result === "object") advance(thread, result, result.next());
    else finish(thread, result ?? 0);
  } catch (error) {
    finishWithError(thread, error);
  }
}

/** Does a runtime's own work on a thread, which waits as in a system call. No register changes, and no observer hears. */
export function serve(thread: Thread, work: Blocking<void>): void {
  const call = withoutResult(work);
  thread.isInRuntime = true;
  advance(thread, call, call.next());
}

function* withoutResult(work: Blocking<void>): Blocking {
  try {
    yield* work;
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
  }
  return NO_RESULT;
}

export function resumeCall(thread: Thread): void {
  const { resumption } = thread;
  if (resumption === undefined) return;
  thread.resumption = undefined;
  const { call, value, isError } = resumption;
  try {
    advance(thread, call, isError ? call.throw(value) : call.next(value));
  } catch (error) {
    finishWithError(thread, error);
  }
}

function failAsUnknown({ process }: Thread, name: string, number: number): never {
  if (!probes.has(name)) process.noticeMissing(`system call ${name || number}`);
  return fail("ENOSYS");
}

export function decodeArgument(thread: Thread, kind: ArgumentKind, bits: bigint): unknown {
  switch (kind) {
    case "int":
      return Number(BigInt.asIntN(32, bits));
    case "uint":
      return Number(BigInt.asUintN(32, bits));
    case "long":
      return Number(asLong(thread.wordBytes, bits));
    case "offset":
      return Number(BigInt.asIntN(64, bits));
    case "size":
    case "pointer":
      return Number(asUnsignedLong(thread.wordBytes, bits));
    case "path":
      return thread.loadPath(Number(asUnsignedLong(thread.wordBytes, bits)));
    case "file": {
      const { file } = thread.process.descriptors.get(Number(BigInt.asIntN(32, bits)));
      return file.flags & O_PATH ? fail("EBADF") : file;
    }
  }
}

function advance(thread: Thread, call: Blocking, state: IteratorResult<Promise<unknown>, number>): void {
  if (state.done) return finish(thread, state.value);
  if (state.value === PAUSE) return thread.pause(call);
  if (!thread.isInRuntime) thread.process.kernel.options.observer?.callWaits(thread);
  thread.beginWait(call, state.value);
  if (thread.signals.isDue) thread.interrupt();
}

/** `seen` is the result in the guest's own numbers. */
function finish(thread: Thread, result: number, seen = result): void {
  const { cpu, abi, kernel } = thread.process;
  if (!thread.isInRuntime) kernel.options.observer?.callEnded(thread, result);
  if (result !== NO_RESULT && !thread.hasEnded) cpu.set(abi.callResult, seen);
}

function finishWithError(thread: Thread, error: unknown): void {
  if (thread.isInRuntime) throw error;
  if (error instanceof SystemError) {
    const usual = errorNumbers[error.code];
    finish(thread, -usual, -(thread.process.abi.errorNumbers?.[error.code] ?? usual));
  } else if (error instanceof MemoryFault) finish(thread, -errorNumbers.EFAULT);
  else if (error instanceof NoWindowError) finish(thread, -errorNumbers.ENOMEM);
  else if (error instanceof Interrupted) {
    thread.process.kernel.options.observer?.callEnded(thread, error);
    thread.interruptedCall = error.restart;
  } else throw error;
}
