// How a system call waits, and how a signal ends the wait.
import { SystemError } from "./errno.js";

/**
 * A call that may have to wait yields a promise, and is resumed with its outcome when its thread is next on the CPU.
 * A signal throws `Interrupted` into it.
 */
export type Blocking<Result = number> = Generator<Promise<unknown>, Result, unknown>;

/** A long call yields this now and then, so that the host can look at its limits and signals. It goes on at once. */
export const PAUSE = new Promise<never>(() => {});

/** When a call that a signal has interrupted starts again, as Linux's `ERESTART` codes say. Otherwise it gives `EINTR`. */
export type RestartRule = "with SA_RESTART" | "without a handler" | "always";

/** Ends a wait for the sake of a signal. A call may catch it to return what it has done, or to throw another. */
export class Interrupted {
  constructor(readonly restart: RestartRule = "with SA_RESTART") {}
}

/** Whether a transfer that this error ends returns its count instead, once it has moved anything. */
export function cutsShort(error: unknown): boolean {
  return error instanceof SystemError || error instanceof Interrupted;
}

/** Runs a wait that an interruption restarts by another rule. */
export function* restarting<Result>(restart: RestartRule, wait: Blocking<Result>): Blocking<Result> {
  try {
    return yield* wait;
  } catch (error) {
    throw error instanceof Interrupted ? new Interrupted(restart) : error;
  }
}
