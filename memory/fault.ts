import { hex } from "../base/text.js";

export type Access = "read" | "write" | "execute";

/** An access that the address space refuses. `address` is the first byte that could not be reached. */
export class MemoryFault extends Error {
  override readonly name = "MemoryFault";

  constructor(
    readonly address: bigint,
    readonly access: Access,
    readonly mapped: boolean,
  ) {
    super(`cannot ${access} ${mapped ? "protected" : "unmapped"} memory at ${hex(address)}`);
  }
}
