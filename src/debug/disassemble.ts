import type { AddressSpace } from "../../memory/address-space.js";
import { peek } from "./peek.js";

export interface Disassembled {
  readonly address: bigint;
  readonly length: number;
  /** Such as `ld a0, 8(sp)`. Bytes that are no instruction are `(bad)`. */
  readonly text: string;
  readonly flow: "next" | "call" | "return" | "jump" | "invalid";
  /** The address that it jumps to or refers to, if the instruction alone tells. */
  readonly target?: bigint;
}

/** Decodes the first instruction of `bytes`, which lie at `address`. It never throws. */
export type Disassembler = (bytes: Uint8Array, address: bigint) => Disassembled;

export const LONGEST_INSTRUCTION = 15;

/** The instruction in memory at an address, or undefined if nothing is mapped there. */
export function disassembleAt(
  disassembler: Disassembler,
  memory: AddressSpace,
  address: bigint,
): Disassembled | undefined {
  const bytes = peek(memory, address, LONGEST_INSTRUCTION);
  return bytes.length === 0 ? undefined : disassembler(bytes, address);
}
