import { hex } from "../base/text.js";

export type Access = "read" | "write" | "execute";

/** An access that the address space refuses. `address` is the first byte that could not be reached. */
export class MemoryFault extends Error {
  override readonly name = "MemoryFault";

  constructor(
    readonly address: bigint,
    readonly access: Access,
    readonly mapped: boolean,
    /** The access is allowed, but the mapped file ends before the page. */
    readonly pastEnd = false,
    /** The bytes of the access from `address` on. */
    readonly size = 1,
  ) {
    const what = pastEnd ? "past the end of a mapped file" : `${mapped ? "protected" : "unmapped"} memory`;
    // Each call into the guest ends by failing to execute its return address. A stack trace would cost more than the call.
    const limit: unknown = Reflect.get(Error, "stackTraceLimit");
    if (access === "execute") Reflect.set(Error, "stackTraceLimit", 0);
    super(`cannot ${access} ${what} at ${hex(address)}`);
    Reflect.set(Error, "stackTraceLimit", limit);
  }
}

/** Runs `action` to its end or to its first refused access. */
export function untilFault(action: () => unknown): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof MemoryFault)) throw error;
  }
}
