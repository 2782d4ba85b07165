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
    super(`cannot ${access} ${what} at ${hex(address)}`);
  }
}
