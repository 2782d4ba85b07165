// binary32 and binary64 arithmetic on the host's doubles, in every rounding mode and without BigInt. The host gives
// the nearest double, and an error-free transformation gives what it lost: that decides both "inexact" and the
// direction. An operation returns NaN, with the flags untouched, to decline: for a NaN operand, an invalid
// operation, or a result near either end of the range. `Flag.denormal` and `Flag.roundedUp` are not reported.

import { type FloatEnvironment, Flag, Rounding } from "./environment.js";
import { binary32, type FloatFormat } from "./format.js";
import { roundsOutward } from "./round.js";

const DECLINED = NaN;

/** Above this, the error of a product is a double itself: no part of it underflows. */
export const SAFE_PRODUCT = 2 ** -900;
/** Veltkamp's factor, which splits a double into two halves of 26 bits. */
export const SPLITTER = 2 ** 27 + 1;
/** Stands for an error of which only the sign is known. It is less than half a unit of any result that we accept. */
const SLIGHTLY = 2 ** -1000;

/** A value times this, added to it, is between a half and one and a half units: it rounds to the neighbour. */
const DOUBLE_STEP = 2 ** -53 + 2 ** -105;
const SINGLE_STEP = 2 ** -24 + 2 ** -47;

const scratch = new DataView(new ArrayBuffer(8));

/** Knuth's two-sum: a + b − sum, exactly. */
function sumError(a: number, b: number, sum: number): number {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

function upperHalf(a: number): number {
  const scaled = a * SPLITTER;
  return scaled - (scaled - a);
}

/** Dekker's product: a × b − product, exactly. It is not finite if a step overflows. */
function productError(a: number, b: number, product: number): number {
  const a1 = upperHalf(a);
  const b1 = upperHalf(b);
  const a0 = a - a1;
  const b0 = b - b1;
  return a1 * b1 - product + a1 * b0 + a0 * b1 + a0 * b0;
}

/** `nearest + error` rounded to odd. Rounding that again, to at least two bits fewer, is as good as rounding once. */
function toOdd(nearest: number, error: number): number {
  if (error === 0) return nearest;
  scratch.setFloat64(0, nearest, true);
  if (scratch.getUint8(0) & 1) return nearest;
  return nearest + Math.sign(error) * Math.abs(nearest) * DOUBLE_STEP;
}

/** Rounds `nearest + error`, where `nearest` is the double nearest to that sum. */
function round(env: FloatEnvironment, format: FloatFormat, nearest: number, error: number): number {
  const single = format === binary32;
  const size = Math.abs(nearest);
  const ordinary = single ? size > 2 ** -126 && size < 2 ** 127 : size > SAFE_PRODUCT && size < 2 ** 1023;
  if (!ordinary || !Number.isFinite(error)) return DECLINED;
  if (single) {
    const odd = toOdd(nearest, error);
    nearest = Math.fround(odd);
    error = odd - nearest;
  }
  if (error === 0) return nearest;

  env.flags |= Flag.inexact;
  const { rounding } = env;
  if (rounding === Rounding.nearestEven) return nearest;
  const step = Math.sign(error) * Math.abs(nearest);
  const other = single ? Math.fround(nearest + step * SINGLE_STEP) : nearest + step * DOUBLE_STEP;
  const otherIsOutward = Math.abs(other) > Math.abs(nearest);
  if (rounding === Rounding.nearestAway)
    return otherIsOutward && other - nearest === 2 * error ? other : nearest;
  return otherIsOutward === roundsOutward(rounding, nearest < 0) ? other : nearest;
}

/** With a zero, an infinity or a NaN among the operands, the host's result is exact, or a NaN. */
const isSpecial = (a: number): boolean => a === 0 || !Number.isFinite(a);

export function add(env: FloatEnvironment, format: FloatFormat, a: number, b: number): number {
  const sum = a + b;
  if (sum === 0) return env.rounding === Rounding.down ? -(-a - b) : sum;
  if (!Number.isFinite(a) || !Number.isFinite(b)) return sum;
  return round(env, format, sum, sumError(a, b, sum));
}

export function sub(env: FloatEnvironment, format: FloatFormat, a: number, b: number): number {
  return add(env, format, a, -b);
}

export function mul(env: FloatEnvironment, format: FloatFormat, a: number, b: number): number {
  const product = a * b;
  if (isSpecial(a) || isSpecial(b)) return product;
  return round(env, format, product, productError(a, b, product));
}

/** The sign of a − b × c, where the product is close to `a`. NaN if that is out of reach. */
function remainderSign(a: number, b: number, c: number): number {
  const product = b * c;
  const remainder = a - product - productError(b, c, product);
  return Math.abs(a) > SAFE_PRODUCT && Number.isFinite(remainder) ? Math.sign(remainder) : NaN;
}

export function div(env: FloatEnvironment, format: FloatFormat, a: number, b: number): number {
  const quotient = a / b;
  if (b === 0 && !isSpecial(a)) env.flags |= Flag.divideByZero;
  if (isSpecial(a) || isSpecial(b)) return quotient;
  return round(env, format, quotient, remainderSign(a, b, quotient) * Math.sign(b) * SLIGHTLY);
}

export function sqrt(env: FloatEnvironment, format: FloatFormat, a: number): number {
  const root = Math.sqrt(a);
  if (isSpecial(root)) return root;
  return round(env, format, root, remainderSign(a, root, root) * SLIGHTLY);
}

/** Boldo and Melquiond's emulation: the two small terms are summed to odd, so the last addition rounds correctly. */
export function fma(env: FloatEnvironment, format: FloatFormat, a: number, b: number, c: number): number {
  const product = a * b;
  if (isSpecial(a) || isSpecial(b)) return add(env, format, product, c);
  if (!Number.isFinite(c)) return c;
  if (Math.abs(product) <= SAFE_PRODUCT) return DECLINED;
  const productLow = productError(a, b, product);
  if (productLow === 0) return add(env, format, product, c);

  const high = product + c;
  const sumLow = sumError(product, c, high);
  const nearestLow = sumLow + productLow;
  const low = toOdd(nearestLow, sumError(sumLow, productLow, nearestLow));
  const result = high + low;
  return round(env, format, result, sumError(high, low, result));
}

export function convert(env: FloatEnvironment, format: FloatFormat, a: number): number {
  return isSpecial(a) ? a : round(env, format, a, 0);
}

/** The integer `high` × 2³² + `low`, where `low` is unsigned. Never declines. */
export function fromInteger(env: FloatEnvironment, format: FloatFormat, high: number, low: number): number {
  return add(env, format, high * 2 ** 32, low);
}

/** Reports nothing: the result is inexact if it differs from `a`. */
export function roundToIntegral(rounding: Rounding, a: number): number {
  const inward = Math.trunc(a);
  if (inward === a) return a;
  const rest = Math.abs(a - inward);
  let outward = roundsOutward(rounding, a < 0);
  if (rounding === Rounding.nearestEven) outward = rest > 0.5 || (rest === 0.5 && inward % 2 !== 0);
  if (rounding === Rounding.nearestAway) outward = rest >= 0.5;
  return outward ? inward + Math.sign(a) : inward;
}
