import type { Blocking } from "../../basics/blocking.js";
import type { ByteString } from "../../basics/byte-string.js";
import { fail } from "../../basics/errno.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";

/** How a register is read. A value above 2^53 loses its low bits, and is out of every valid range anyway. */
interface Arguments {
  int: number;
  uint: number;
  long: number;
  /** A `loff_t`. It has 64 bits, so a 32-bit ABI needs a `CallVariant` that makes it from its registers. */
  offset: number;
  size: number;
  pointer: number;
  path: ByteString;
  /** A descriptor that is open for more than its path. */
  file: OpenFile;
}

export type ArgumentKind = keyof Arguments;

/** The result of a call that has set the registers itself, such as `execve`. */
export const NO_RESULT = -Infinity;

/** Nothing stands for 0. An error is thrown: a `SystemError`, or a `MemoryFault` for `EFAULT`. */
export type CallResult = number | void | Blocking;

export interface SystemCall<Values extends readonly unknown[] = never[]> {
  readonly kinds: readonly ArgumentKind[];
  run(thread: Thread, ...values: Values): CallResult;
}

type ValuesOf<Kinds extends readonly ArgumentKind[]> = { -readonly [I in keyof Kinds]: Arguments[Kinds[I]] };

/** Defines a system call. One that is a special case of another calls that one's `run`. */
export function call<const Kinds extends readonly ArgumentKind[]>(
  kinds: Kinds,
  run: (thread: Thread, ...values: ValuesOf<Kinds>) => CallResult,
): SystemCall<ValuesOf<Kinds>> {
  return { kinds, run };
}

export function checkFlags(flags: number, allowed: number): void {
  if (flags & ~allowed) fail("EINVAL");
}
