// What semihosting and HTIF have in common: a request that the kernel's own functions serve.
import { MemoryFault } from "../../../memory/fault.js";
import { type Blocking, Interrupted } from "../../linux/basics/blocking.js";
import { errorNumbers, SystemError } from "../../linux/basics/errno.js";
import type { CallResult } from "../../linux/calls/common/call.js";
import type { NamedCall } from "../../linux/process/observer.js";
import type { Thread } from "../../linux/process/thread.js";

/** Linux's number for what a call has thrown. Anything else is thrown on. */
export function errorNumberOf(error: unknown): number {
  if (error instanceof SystemError) return errorNumbers[error.code];
  if (error instanceof MemoryFault) return errorNumbers.EFAULT;
  throw error;
}

/** Does the work under the eyes of a tracer. An error comes back as its negated number. */
export function* attempt(thread: Thread, call: NamedCall, work: () => CallResult): Blocking {
  const { observer } = thread.process.kernel.options;
  observer?.callEntered(thread, call);
  let result: number;
  try {
    const begun = work();
    result = typeof begun === "object" ? yield* begun : (begun ?? 0);
  } catch (error) {
    if (error instanceof Interrupted) observer?.callEnded(thread, error);
    result = -errorNumberOf(error);
  }
  observer?.callEnded(thread, result);
  return result;
}
