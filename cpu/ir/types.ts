export type Type = "i32" | "i64" | "f32" | "f64" | "v128";

export const sizeOf: Readonly<Record<Type, number>> = { i32: 4, i64: 8, f32: 4, f64: 8, v128: 16 };

/** A piece of CPU state that the IR reads and writes whole: a register, or part of the flags. */
export interface Slot {
  readonly name: string;
  readonly type: Type;
  /** Its place in the CPU area of the WebAssembly memory. */
  readonly address: number;
  /** An i64 whose upper half is always zero: a 32-bit register that can serve as an address as it is. */
  readonly isNarrow?: boolean;
}

/** How a load or a store moves a value: its size in memory, and how a narrow load is widened. */
export interface AccessFormat {
  readonly index: number;
  readonly type: Type;
  readonly size: number;
  readonly load: readonly number[];
  readonly store: readonly number[];
}

let formatCount = 0;

function format(type: Type, size: number, load: number[], store: number[]): AccessFormat {
  return { index: formatCount++, type, size, load, store };
}

/** `u8` to `s32` are widened to i64. The others are the types themselves. The numbers are WebAssembly opcodes. */
export const formats = {
  i32: format("i32", 4, [0x28], [0x36]),
  i64: format("i64", 8, [0x29], [0x37]),
  f32: format("f32", 4, [0x2a], [0x38]),
  f64: format("f64", 8, [0x2b], [0x39]),
  v128: format("v128", 16, [0xfd, 0x00], [0xfd, 0x0b]),
  s8: format("i64", 1, [0x30], [0x3c]),
  u8: format("i64", 1, [0x31], [0x3c]),
  s16: format("i64", 2, [0x32], [0x3d]),
  u16: format("i64", 2, [0x33], [0x3d]),
  s32: format("i64", 4, [0x34], [0x3e]),
  u32: format("i64", 4, [0x35], [0x3e]),
} as const;

export type FormatName = keyof typeof formats;
