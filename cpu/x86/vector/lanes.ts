import type { Value } from "../../ir/block.js";
import { op, type Operand, shuffle, toValue } from "../../ir/expressions.js";

/** How the 16 bytes of a v128 divide into lanes, by WebAssembly's names. */
export type VectorShape = "i8x16" | "i16x8" | "i32x4" | "i64x2" | "f32x4" | "f64x2";

/** The bytes in one lane. */
export const widthOf: Readonly<Record<VectorShape, number>> = {
  i8x16: 1,
  i16x8: 2,
  i32x4: 4,
  i64x2: 8,
  f32x4: 4,
  f64x2: 8,
};

export const VECTOR_SIZE = 16;

export function times<T>(count: number, make: (index: number) => T): T[] {
  const items: T[] = [];
  for (let index = 0; index < count; index++) items.push(make(index));
  return items;
}

export const zeros = (): Value => toValue("v128", 0n);

/** A constant, from the bits of each lane. */
export function vectorOf(shape: VectorShape, lane: (index: number) => number | bigint): Value {
  const bits = 8 * widthOf[shape];
  const lanes = times(VECTOR_SIZE / widthOf[shape], (index) => BigInt.asUintN(bits, BigInt(lane(index))));
  return toValue(
    "v128",
    lanes.reduceRight((all, one) => (all << BigInt(bits)) | one),
  );
}

/** A lane of one or two bytes comes as an unsigned i32. */
export function extract(shape: VectorShape, vector: Value, lane: number): Value {
  return op(`${shape}.extract_lane ${lane}`, vector);
}

export function replace(shape: VectorShape, vector: Value, lane: number, value: Operand): Value {
  return op(`${shape}.replace_lane ${lane}`, vector, value);
}

/**
 * Fills each lane with the one that `from` names. The lanes of `b` are numbered after those of `a`, and each of the two
 * counts as `size` bytes long.
 */
export function pick(
  shape: VectorShape,
  a: Value,
  b: Value,
  from: (lane: number) => number,
  size = VECTOR_SIZE,
): Value {
  const width = widthOf[shape];
  const indices = times(VECTOR_SIZE, (i) => {
    const index = from(Math.floor((i % size) / width)) * width + (i % width);
    return index < size ? index : index - size + VECTOR_SIZE;
  });
  return shuffle(a, b, indices);
}

/** The same, within one vector. */
export function permute(shape: VectorShape, a: Value, from: (lane: number) => number): Value {
  return pick(shape, a, a, from);
}

/** The distance between unsigned bytes. */
export function absoluteDifference(a: Value, b: Value): Value {
  return op("v128.or", op("i8x16.sub_sat_u", a, b), op("i8x16.sub_sat_u", b, a));
}
