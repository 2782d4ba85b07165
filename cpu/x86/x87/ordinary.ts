// The commonest x87 operations on 32-bit words, several times as fast as cpu/float/software.ts. Operands are zero or
// normal, and results are rounded to nearest at the full precision. An operation returns undefined, with the flags
// untouched, to decline.

import { type FloatEnvironment, Flag } from "../../float/environment.js";
import type { FloatOrdering } from "../../float/software.js";
import { type Float80Bits, EXPONENT, SIGN } from "./bits.js";

export type OrdinaryOperation = (
  env: FloatEnvironment,
  a: Float80Bits,
  b: Float80Bits,
) => Float80Bits | undefined;

const BIAS = 16383;
const DOUBLE_BIAS = 1023;
/** The bits of a significand that a double has no room for. */
const EXTRA_BITS = 11;
const WORD = 2 ** 32;
const HALF = 2 ** 31;

const scratch = new DataView(new ArrayBuffer(8));

const zero = (sign: number): Float80Bits => ({ head: sign, high: 0, low: 0 });
const isZero = (a: Float80Bits): boolean => a.high === 0;
const exponentOf = (a: Float80Bits): number => a.head & EXPONENT;

/** Above 0 if `a` is further from zero. */
function compareMagnitudes(a: Float80Bits, b: Float80Bits): number {
  return exponentOf(a) - exponentOf(b) || (a.high >>> 0) - (b.high >>> 0) || (a.low >>> 0) - (b.low >>> 0);
}

/** The upper word of two that are shifted left by less than 32. */
const shiftedLeft = (upper: number, lower: number, count: number): number =>
  ((upper << count) | ((lower >>> 1) >>> (31 - count))) >>> 0;

/** The lower word of two that are shifted right by less than 32. */
const shiftedRight = (upper: number, lower: number, count: number): number =>
  ((lower >>> count) | ((upper << 1) << (31 - count))) >>> 0;

/**
 * Normalises and rounds three unsigned words, whose first bit has the biased `exponent`. The last bit of `rest` stands
 * for all that was cut off, so where it does, at most the first two may be zeros.
 */
function round(
  env: FloatEnvironment,
  sign: number,
  exponent: number,
  high: number,
  low: number,
  rest: number,
): Float80Bits | undefined {
  if (high === 0) return low === 0 && rest === 0 ? zero(0) : round(env, sign, exponent - 32, low, rest, 0);
  const count = Math.clz32(high);
  high = shiftedLeft(high, low, count);
  low = shiftedLeft(low, rest, count);
  rest = (rest << count) >>> 0;
  exponent -= count;
  if (exponent < 1 || exponent >= EXPONENT - 1) return undefined;
  if (rest !== 0) env.flags |= Flag.inexact;
  if (rest > HALF || (rest === HALF && low & 1)) {
    env.flags |= Flag.roundedUp;
    if (++low === WORD && ++high === WORD) return { head: sign | (exponent + 1), high: HALF | 0, low: 0 };
  }
  return { head: sign | exponent, high: high | 0, low: low | 0 };
}

export const add: OrdinaryOperation = (env, a, b) => {
  if (compareMagnitudes(a, b) < 0) return add(env, b, a);
  if (isZero(b)) return isZero(a) ? zero(a.head & b.head) : a;

  let high = b.high >>> 0;
  let low = b.low >>> 0;
  let rest = 0;
  let gap = Math.min(exponentOf(a) - exponentOf(b), 96);
  for (; gap >= 32; gap -= 32) {
    rest = (low | Number(rest !== 0)) >>> 0;
    low = high;
    high = 0;
  }
  rest = (shiftedRight(low, rest, gap) | Number(shiftedRight(rest, 0, gap) !== 0)) >>> 0;
  low = shiftedRight(high, low, gap);
  high >>>= gap;

  const sign = a.head & SIGN;
  if (sign !== (b.head & SIGN)) {
    low = (a.low >>> 0) - low - Number(rest !== 0);
    high = (a.high >>> 0) - high - Number(low < 0);
    return round(env, sign, exponentOf(a), high, low >>> 0, -rest >>> 0);
  }
  low += a.low >>> 0;
  high += (a.high >>> 0) + Number(low >= WORD);
  if (high < WORD) return round(env, sign, exponentOf(a), high, low >>> 0, rest);
  rest = (shiftedRight(low, rest, 1) | (rest & 1)) >>> 0;
  return round(env, sign, exponentOf(a) + 1, shiftedRight(1, high, 1), shiftedRight(high, low, 1), rest);
};

export const sub: OrdinaryOperation = (env, a, b) =>
  add(env, a, { head: b.head ^ SIGN, high: b.high, low: b.low });

const lowerProduct = (a: number, b: number): number => Math.imul(a, b) >>> 0;
/** The product as a double is off by far less than half a word. */
const upperProduct = (a: number, b: number): number =>
  Math.floor(((a >>> 0) * (b >>> 0) - lowerProduct(a, b)) / WORD + 0.5);

export const mul: OrdinaryOperation = (env, a, b) => {
  const sign = (a.head ^ b.head) & SIGN;
  if (isZero(a) || isZero(b)) return zero(sign);
  const third = upperProduct(a.low, b.low) + lowerProduct(a.low, b.high) + lowerProduct(a.high, b.low);
  const second =
    upperProduct(a.low, b.high) +
    upperProduct(a.high, b.low) +
    lowerProduct(a.high, b.high) +
    Math.floor(third / WORD);
  const first = upperProduct(a.high, b.high) + Math.floor(second / WORD);
  const rest = (third | Number(lowerProduct(a.low, b.low) !== 0)) >>> 0;
  return round(env, sign, exponentOf(a) + exponentOf(b) - BIAS + 1, first, second >>> 0, rest);
};

function significandOf({ high, low }: Float80Bits): bigint {
  scratch.setInt32(0, high);
  scratch.setInt32(4, low);
  return scratch.getBigUint64(0);
}

export const div: OrdinaryOperation = (env, a, b) => {
  const sign = (a.head ^ b.head) & SIGN;
  if (isZero(b)) return undefined;
  if (isZero(a)) return zero(sign);
  const dividend = significandOf(a) << 95n;
  const divisor = significandOf(b);
  const quotient = dividend / divisor;
  scratch.setBigUint64(0, quotient);
  const rest = (scratch.getUint32(4) | Number(quotient * divisor !== dividend)) >>> 0;
  scratch.setBigUint64(0, quotient >> 32n);
  return round(
    env,
    sign,
    exponentOf(a) - exponentOf(b) + BIAS,
    scratch.getUint32(0),
    scratch.getUint32(4),
    rest,
  );
};

export function compare(a: Float80Bits, b: Float80Bits): FloatOrdering {
  if (isZero(a) && isZero(b)) return "equal";
  const outward = (a.head ^ b.head) & SIGN ? 1 : compareMagnitudes(a, b);
  if (outward === 0) return "equal";
  return outward > 0 === ((a.head & SIGN) === 0) ? "greater" : "less";
}

/** Declines what is not finite, or is below the smallest normal number of the format that it came in. */
export function fromNumber(value: number, smallestNormal = 1): Float80Bits | undefined {
  scratch.setFloat64(0, value);
  const upper = scratch.getInt32(0);
  const lower = scratch.getInt32(4);
  const sign = upper < 0 ? SIGN : 0;
  if (value === 0) return zero(sign);
  if (!Number.isFinite(value) || Math.abs(value) < smallestNormal) return undefined;
  const exponent = ((upper << 1) >>> (32 - EXTRA_BITS)) - DOUBLE_BIAS + BIAS;
  return {
    head: sign | exponent,
    high: shiftedLeft(upper, lower, EXTRA_BITS) | HALF,
    low: lower << EXTRA_BITS,
  };
}

/** Leaves the nearest double at the start of `out`, and says whether it did. */
export function storeDouble(env: FloatEnvironment, a: Float80Bits, out: DataView): boolean {
  const exponent = isZero(a) ? 0 : exponentOf(a) - BIAS;
  if (Math.abs(exponent) >= DOUBLE_BIAS - 1) return false;
  const upper = (a.high >>> 0) / HALF;
  const lower = (a.low >>> 0) / HALF / WORD;
  const rounded = upper + lower;
  if (rounded - upper !== lower) env.flags |= Flag.inexact;
  if (rounded - upper > lower) env.flags |= Flag.roundedUp;
  out.setFloat64(0, a.head & SIGN ? -rounded : rounded, true);
  out.setInt32(4, out.getInt32(4, true) + (exponent << (31 - EXTRA_BITS)), true);
  return true;
}
