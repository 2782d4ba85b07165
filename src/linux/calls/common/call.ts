import type { ByteString } from "../../basics/byte-string.js";
import { type ErrorName, fail, SystemError } from "../../basics/errno.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";

/** How a register is read. A value above 2^53 loses its low bits, and is out of every valid range anyway. */
interface Arguments {
  int: number;
  uint: number;
  long: number;
  size: number;
  pointer: number;
  path: ByteString;
  /** A descriptor that is open for more than its path. */
  file: OpenFile;
}

export type ArgumentKind = keyof Arguments;

/**
 * A call that may have to wait yields a promise, and is resumed with its outcome when its thread is next on the CPU.
 * A signal throws `Interrupted` into it.
 */
export type Blocking<Result = number> = Generator<Promise<unknown>, Result, unknown>;

/** A long call yields this now and then, so that the host can look at its limits and signals. It goes on at once. */
export const PAUSE = new Promise<never>(() => {});

/** The result of a call that has set the registers itself, such as `execve`. */
export const NO_RESULT = -Infinity;

/** When a call that a signal has interrupted starts again, as Linux's `ERESTART` codes say. Otherwise it gives `EINTR`. */
export type Restart = "with SA_RESTART" | "without a handler" | "always";

/** Ends a wait for the sake of a signal. A call may catch it to return what it has done, or to throw another. */
export class Interrupted {
  constructor(readonly restart: Restart = "with SA_RESTART") {}
}

/** Whether a transfer that this error ends returns its count instead, once it has moved anything. */
export function cutsShort(error: unknown): boolean {
  return error instanceof SystemError || error instanceof Interrupted;
}

/** Runs a wait that an interruption restarts by another rule. */
export function* restarting<Result>(restart: Restart, wait: Blocking<Result>): Blocking<Result> {
  try {
    return yield* wait;
  } catch (error) {
    throw error instanceof Interrupted ? new Interrupted(restart) : error;
  }
}

/** Nothing stands for 0. An error is thrown: a `SystemError`, or a `MemoryFault` for `EFAULT`. */
type Outcome = number | void | Blocking;

export interface SystemCall<Values extends readonly unknown[] = never[]> {
  readonly kinds: readonly ArgumentKind[];
  run(thread: Thread, ...values: Values): Outcome;
}

type ValuesOf<Kinds extends readonly ArgumentKind[]> = { -readonly [I in keyof Kinds]: Arguments[Kinds[I]] };

/** Defines a system call. One that is a special case of another calls that one's `run`. */
export function call<const Kinds extends readonly ArgumentKind[]>(
  kinds: Kinds,
  run: (thread: Thread, ...values: ValuesOf<Kinds>) => Outcome,
): SystemCall<ValuesOf<Kinds>> {
  return { kinds, run };
}

/** Fails a valid request that elfhost cannot serve, and tells the user. */
export function missing(thread: Thread, what: string, code: ErrorName = "ENOSYS"): never {
  thread.process.noticeMissing(what);
  return fail(code);
}

export function checkFlags(flags: number, allowed: number): void {
  if (flags & ~allowed) fail("EINVAL");
}
