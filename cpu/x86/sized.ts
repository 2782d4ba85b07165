import type { Value } from "../ir/block.js";
import { and, extendS, extendU, op, type Operand, toValue, wrap } from "../ir/expressions.js";
import type { FormatName } from "../ir/types.js";

// An integer of 8 bytes is an i64, and a smaller one is an i32. Arithmetic may leave rubbish above the size, and
// whatever needs those bits clean says so.

export const integerFormats: Readonly<Record<number, FormatName>> = { 1: "u8", 2: "u16", 4: "i32", 8: "i64" };

export function sized(size: number, operand: Operand): Value {
  return toValue(size === 8 ? "i64" : "i32", operand);
}

/** An i64 or an i32 in the type of `size`. */
export function resize(size: number, value: Value): Value {
  if (size === 8) return value.type === "i64" ? value : extendU(value);
  return value.type === "i64" ? wrap(value) : value;
}

/** With zeros above the size. */
export function unsigned(size: number, value: Value): Value {
  return size >= 4 ? value : and(value, 2 ** (8 * size) - 1);
}

/** With copies of the sign above the size. */
export function signed(size: number, value: Value): Value {
  return size >= 4 ? value : op(`i32.extend${8 * size}_s`, value);
}

export function unsigned64(size: number, value: Value): Value {
  return resize(8, unsigned(size, value));
}

export function signed64(size: number, value: Value): Value {
  return size === 8 ? value : extendS(signed(size, value));
}
