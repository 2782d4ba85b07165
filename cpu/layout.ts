import { CLEARED_CPU_AREA, CPU_AREA_SIZE } from "../memory/window.js";
import { type Slot, sizeOf, type Type } from "./ir/types.js";

// The CPU area of the WebAssembly memory, from address 0.

/** Words through which guest code and the host talk. */
export const control = {
  /** u64. Up to date whenever guest code is not running. */
  pc: 0xf08,
  /** i32. Instructions left to run, less `FUEL_MARGIN`; written before each call to the host. */
  fuel: 0xf10,
  /** i32. The interpreter runs no block that would take the fuel below this. */
  floor: 0xf14,
  /** u32. Why the WebAssembly stack is being unwound: a `stopCodes` value. */
  stop: 0xf18,
  /** u32. The interpreter's instruction that called the host, or 0 if `pc` and `fuel` are exact. */
  site: 0xf1c,
  /** u32. A block record that the interpreter is to run next in place of the cached one, or 0. */
  forced: 0xf20,
  /** u32. The id of the block that made the latest indirect jump or call, or 0. */
  jumpSource: 0xf24,
  /** u64. Where it led. */
  jumpTarget: 0xf28,
  /** u32. The instructions of the blocks that the interpreter has begun in this burst. It follows `ARGUMENTS`. */
  interpreted: 0xfa0,
  /** i32. The bytes of the host's stack that guest calls may fill. */
  stack: 0xfa4,
  /** u64. The range that is known to be executable, while there are restrictions on that. */
  fetchStart: 0xfa8,
  fetchEnd: 0xfb0,
} as const;

export const stopCodes = { none: 0, fuel: 1, stackFull: 2, systemCall: 3 } as const;

/** A helper's result, and the value of a slow load or store. */
export const RESULT = 0xf30;
/** A helper's arguments. */
export const ARGUMENTS = 0xf40;
export const MAX_ARGUMENTS = 6;
/** The room for one value of any type. */
export const CELL_SIZE = 16;

/** The first 128 bytes take the shortest displacement on an x86-64 host, so the busiest registers come first. */
export const REGISTERS = 0;
const REGISTERS_END = 0xf00;

/** The interpreter's intermediate values, which live for one instruction. */
export const TEMPORARIES = 0x1000;

/** The hash table of block records, by pc. */
export const BUCKET_COUNT = 0x1_0000;
export const BUCKETS = CLEARED_CPU_AREA - 4 * BUCKET_COUNT;

/** Block records and their bytecode. */
export const ARENA = BUCKETS + 4 * BUCKET_COUNT;
export const ARENA_END = CPU_AREA_SIZE;

/**
 * Translated code checks its fuel at entries, loop heads and returns, and stops once it is negative. No path
 * between two checks is longer than this, so the interpreter can always finish a budget to the instruction.
 */
export const FUEL_MARGIN = 512;

/** Lays out an instruction set's state. */
export class RegisterFile {
  /** The slots come after those of another file, if its size is given. */
  constructor(private next = REGISTERS) {}

  slot(name: string, type: Type): Slot {
    return { name, type, address: this.reserve(sizeOf[type], sizeOf[type]) };
  }

  /** Room for state that only helpers use. Returns its address. */
  reserve(size: number, alignment: number): number {
    const address = Math.ceil(this.next / alignment) * alignment;
    this.next = address + size;
    if (this.next > REGISTERS_END) throw new RangeError("the register file is full");
    return address;
  }

  get size(): number {
    return this.next - REGISTERS;
  }
}
