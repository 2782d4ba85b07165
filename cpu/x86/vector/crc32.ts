import type { Value } from "../../ir/block.js";
import { op, shrU, wrap, xor } from "../../ir/expressions.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { resize } from "../sized.js";
import { extract, permute, times, vectorOf } from "./lanes.js";

// A CRC is linear: it is the exclusive or of a constant for each bit that is set. That needs no table in memory and no
// call to the host, and a vector takes four bits at a time.

/** Castagnoli's, with its bits reversed. */
const POLYNOMIAL = 0x82f6_3b78;
const LANES = 4;

/** What a set bit leaves in the remainder, once it and `following` more bits have been shifted out. */
function contribution(following: number): number {
  let remainder = POLYNOMIAL;
  for (let i = 0; i < following; i++) remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
  return remainder;
}

/** The contributions of the low `bits` of an i32, in a message of `length` bits from the first of them. */
function contributions(word: Value, bits: number, length: number): Value[] {
  const perLane = bits / LANES;
  const position = (lane: number, step: number): number => bits - 1 - lane * perLane - step;
  // Each lane has its share of the bits at its top.
  const scale = vectorOf("i32x4", (lane) => 1 << (31 - position(lane, 0)));
  const shares = op("i32x4.mul", op("i32x4.splat", word), scale);
  return times(perLane, (step) => {
    const isSet = op("i32x4.shr_s", op("i32x4.shl", shares, step), 31);
    const constants = vectorOf("i32x4", (lane) => contribution(length - 1 - position(lane, step)));
    return op("v128.and", isSet, constants);
  });
}

const accumulate: X86Semantics = (_, target, source) => {
  const length = 8 * source.size;
  const before = resize(4, target.read());
  const data = source.read();
  const terms = contributions(xor(before, resize(4, data)), Math.min(length, 32), length);
  if (length === 64) terms.push(...contributions(wrap(shrU(data, 32)), 32, 32));
  let sum = terms.reduce((all, term) => op("v128.xor", all, term));
  for (const distance of [2, 1])
    sum = op(
      "v128.xor",
      sum,
      permute("i32x4", sum, (lane) => lane ^ distance),
    );
  target.write(xor(extract("i32x4", sum, 0), length < 32 ? shrU(before, length) : 0));
};

export const crc32Instructions = (): X86Definition[] => [
  define("crc32", "F2 0F 38 F0", "Gy Eb", accumulate),
  define("crc32", "F2 0F 38 F1", "Gy Ev", accumulate),
];
