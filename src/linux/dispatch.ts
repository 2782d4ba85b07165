import { MemoryFault } from "../../memory/fault.js";
import type { ArgumentKind, Blocking, SystemCall } from "./calls/call.js";
import { probes, systemCalls } from "./calls/index.js";
import { errorNumbers, fail, SystemError } from "./errno.js";
import { O_PATH } from "./fs/file-system.js";
import type { Thread } from "./thread.js";

/** Runs the call that is in the thread's registers. The result is its value, or an error number negated. */
export function dispatch(thread: Thread): number | Promise<number> {
  const { cpu, abi } = thread.process;
  try {
    const call = lookUp(thread, Number(BigInt.asIntN(32, cpu.get(abi.callNumber))));
    const values = call.kinds.map((kind, index) => decode(thread, kind, cpu.get(abi.callArguments[index])));
    const result = call.run(thread, ...(values as never[]));
    return typeof result === "object" ? begin(result) : (result ?? 0);
  } catch (error) {
    return errorResult(error);
  }
}

function lookUp({ process }: Thread, number: number): SystemCall {
  const name = process.abi.callNames[number];
  if (name !== undefined && Object.hasOwn(systemCalls, name)) return systemCalls[name];
  if (name === undefined || !probes.has(name)) process.noticeMissing(`system call ${name ?? number}`);
  return fail("ENOSYS");
}

function decode(thread: Thread, kind: ArgumentKind, bits: bigint): unknown {
  switch (kind) {
    case "int":
      return Number(BigInt.asIntN(32, bits));
    case "uint":
      return Number(BigInt.asUintN(32, bits));
    case "long":
      return Number(BigInt.asIntN(8 * thread.process.abi.wordBytes, bits));
    case "size":
    case "pointer":
      return Number(bits);
    case "path":
      return thread.loadPath(Number(bits));
    case "file": {
      const { file } = thread.process.descriptors.get(Number(BigInt.asIntN(32, bits)));
      return file.flags & O_PATH ? fail("EBADF") : file;
    }
  }
}

/** Runs a blocking call to its end or its first wait. One that never has to wait costs no promise. */
function begin(call: Blocking): number | Promise<number> {
  const first = advance(() => call.next());
  return typeof first === "number" ? first : finish(call, first);
}

async function finish(call: Blocking, waiting: Promise<unknown>): Promise<number> {
  let state: number | Promise<unknown> = waiting;
  while (typeof state !== "number") {
    const resume: () => IteratorResult<Promise<unknown>, number> = await state.then(
      (value) => () => call.next(value),
      (error) => () => call.throw(error),
    );
    state = advance(resume);
  }
  return state;
}

function advance(step: () => IteratorResult<Promise<unknown>, number>): number | Promise<unknown> {
  try {
    return step().value;
  } catch (error) {
    return errorResult(error);
  }
}

function errorResult(error: unknown): number {
  if (error instanceof SystemError) return -errorNumbers[error.code];
  if (error instanceof MemoryFault) return -errorNumbers.EFAULT;
  throw error;
}
