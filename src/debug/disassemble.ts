import type { InstructionSet } from "../../cpu/instruction-set.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { MemoryFault } from "../../memory/fault.js";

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

const LONGEST_INSTRUCTION = 15;

const loaders: Readonly<Record<string, (isa: InstructionSet) => Promise<Disassembler>>> = {
  riscv64: async (isa) => (await import("./disassemble-riscv.js")).riscvDisassembler(isa),
  "x86-64": async () => (await import("./disassemble-x86.js")).x86Disassembler(),
};
const loaded = new Map<InstructionSet, Promise<Disassembler>>();

/** Loads it at first use, as that of x86-64 takes 115 ms. */
export function loadDisassembler(isa: InstructionSet): Promise<Disassembler> {
  const disassembler = loaded.get(isa) ?? loaders[isa.name](isa);
  loaded.set(isa, disassembler);
  return disassembler;
}

/** As many of `length` bytes as are mapped, whatever their permissions. */
export function peek(memory: AddressSpace, address: bigint, length: number): Uint8Array {
  if (length <= 0 || address < 0n) return new Uint8Array();
  try {
    return memory.read(address, length, { force: true });
  } catch (error) {
    if (!(error instanceof MemoryFault)) throw error;
    return peek(memory, address, Math.min(length - 1, Number(error.address - address)));
  }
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
