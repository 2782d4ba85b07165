import type { InstructionSet } from "../../cpu/instruction-set.js";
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

const loaders: Readonly<Record<string, (isa: InstructionSet) => Promise<Disassembler>>> = {
  riscv64: async (isa) => (await import("../arch/riscv64/disassemble.js")).riscvDisassembler(isa),
  "x86-64": async () => (await import("../arch/x86-64/disassemble.js")).x86Disassembler(),
};
const loaded = new Map<InstructionSet, Promise<Disassembler>>();

/** Loads it at first use, as that of x86-64 takes 115 ms. */
export function loadDisassembler(isa: InstructionSet): Promise<Disassembler> {
  const disassembler = loaded.get(isa) ?? loaders[isa.name](isa);
  loaded.set(isa, disassembler);
  return disassembler;
}

/** The instruction in memory at an address, or undefined if nothing is mapped there. */
export function disassembleAt(
  disassembler: Disassembler,
  memory: AddressSpace,
  address: bigint,
): Disassembled | undefined {
  const bytes = peek(memory, address, LONGEST_INSTRUCTION);
  return bytes.length === 0 ? undefined : disassembler(bytes, address);
}
