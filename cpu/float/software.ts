// IEEE 754 arithmetic for any format, operand and mode. Each operation finds its exact result, or enough of it, and
// rounds once. It is the definition that the two faster tiers, `doubles.ts` and `inline.ts`, must agree with.

import { type FloatEnvironment, Flag, Rounding } from "./environment.js";
import {
  bitLength,
  finite,
  type Float,
  type FloatFormat,
  fromBigInt,
  infinity,
  isSignalling,
  negate,
  QUIET,
  zero,
} from "./format.js";
import { quantize, round } from "./round.js";

const isNumber = (a: Float): boolean => a.kind !== "nan" && a.kind !== "unsupported";

export function invalid(env: FloatEnvironment): Float {
  env.flags |= Flag.invalid;
  return env.nans.default;
}

/** The result of an operation whose operands are not all numbers, and otherwise undefined. */
export function propagateNan(env: FloatEnvironment, ...operands: Float[]): Float | undefined {
  if (operands.every(isNumber)) return undefined;
  if (operands.some((a) => a.kind === "unsupported")) return invalid(env);
  if (operands.some(isSignalling)) env.flags |= Flag.invalid;
  const chosen = env.nans.choose(operands.filter((a) => a.kind === "nan"));
  return { ...chosen, significand: chosen.significand | QUIET };
}

export function noteSubnormals(env: FloatEnvironment, ...operands: Float[]): void {
  if (operands.some((a) => a.subnormal)) env.flags |= Flag.denormal;
}

/** Completes an operation on numbers. `exact` is undefined if it is invalid. */
function deliver(
  env: FloatEnvironment,
  format: FloatFormat,
  exact: Float | undefined,
  ...operands: Float[]
): Float {
  if (exact === undefined) return invalid(env);
  noteSubnormals(env, ...operands);
  return round(env, format, exact);
}

/** A zero or finite value as a signed multiple of 2^`exponent`, rounded down. */
export function scaled(a: Float, exponent: number): bigint {
  return (a.negative ? -a.significand : a.significand) << BigInt(a.exponent - exponent);
}

export function exactSum(a: Float, b: Float, rounding: Rounding): Float | undefined {
  if (a.kind === "infinity") return b.kind === "infinity" && a.negative !== b.negative ? undefined : a;
  if (b.kind === "infinity") return b;
  const exponent = Math.min(a.exponent, b.exponent);
  const sum = scaled(a, exponent) + scaled(b, exponent);
  if (sum === 0n) return zero(a.negative === b.negative ? a.negative : rounding === Rounding.down);
  return finite(sum < 0n, sum < 0n ? -sum : sum, exponent);
}

export function exactProduct(a: Float, b: Float): Float | undefined {
  const negative = a.negative !== b.negative;
  if (a.kind === "infinity" || b.kind === "infinity")
    return a.kind === "zero" || b.kind === "zero" ? undefined : infinity(negative);
  return finite(negative, a.significand * b.significand, a.exponent + b.exponent);
}

/** A truncated result with more bits than the precision, and a last bit for all that was cut, rounds as the exact one. */
function withStickyBit(negative: boolean, truncated: bigint, exponent: number, exact: boolean): Float {
  return finite(negative, (truncated << 1n) | (exact ? 0n : 1n), exponent - 1);
}

export function quotient(a: Float, b: Float, precision: number): Float | undefined {
  const negative = a.negative !== b.negative;
  if (a.kind === b.kind && a.kind !== "finite") return undefined;
  if (a.kind === "infinity") return infinity(negative);
  if (a.kind === "zero" || b.kind === "infinity") return zero(negative);
  const shift = precision + 1 + bitLength(b.significand);
  const dividend = a.significand << BigInt(shift);
  const exact = dividend % b.significand === 0n;
  return withStickyBit(negative, dividend / b.significand, a.exponent - shift - b.exponent, exact);
}

/** Newton's iteration, which falls to the root's integer part from any start above it. */
function integerRoot(n: bigint): bigint {
  const estimate = Math.ceil(Math.sqrt(Number(n)) * (1 + 2 ** -50));
  let root = estimate < Infinity ? BigInt(estimate) : 1n << BigInt((bitLength(n) + 1) >> 1);
  for (;;) {
    const next = (root + n / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}

function squareRoot(a: Float, precision: number): Float | undefined {
  if (a.negative && a.kind !== "zero") return undefined;
  if (a.kind !== "finite") return a;
  const shift = 2 * (precision + 1) + (a.exponent & 1);
  const square = a.significand << BigInt(shift);
  const root = integerRoot(square);
  return withStickyBit(false, root, (a.exponent - shift) / 2, root * root === square);
}

export function add(env: FloatEnvironment, format: FloatFormat, a: Float, b: Float): Float {
  return propagateNan(env, a, b) ?? deliver(env, format, exactSum(a, b, env.rounding), a, b);
}

export function sub(env: FloatEnvironment, format: FloatFormat, a: Float, b: Float): Float {
  // A NaN keeps its sign.
  return propagateNan(env, a, b) ?? add(env, format, a, negate(b));
}

export function mul(env: FloatEnvironment, format: FloatFormat, a: Float, b: Float): Float {
  return propagateNan(env, a, b) ?? deliver(env, format, exactProduct(a, b), a, b);
}

export function div(env: FloatEnvironment, format: FloatFormat, a: Float, b: Float): Float {
  if (a.kind === "finite" && b.kind === "zero") {
    env.flags |= Flag.divideByZero;
    return infinity(a.negative !== b.negative);
  }
  return propagateNan(env, a, b) ?? deliver(env, format, quotient(a, b, format.precision), a, b);
}

export function sqrt(env: FloatEnvironment, format: FloatFormat, a: Float): Float {
  return propagateNan(env, a) ?? deliver(env, format, squareRoot(a, format.precision), a);
}

/** a × b + c. Whether 0 × ∞ + a quiet NaN is invalid is the architecture's choice: here it is not. */
export function fma(env: FloatEnvironment, format: FloatFormat, a: Float, b: Float, c: Float): Float {
  const nan = propagateNan(env, a, b, c);
  if (nan !== undefined) return nan;
  const product = exactProduct(a, b);
  return deliver(env, format, product && exactSum(product, c, env.rounding), a, b, c);
}

export type FloatOrdering = "less" | "equal" | "greater" | "unordered";

/** A signalling comparison is invalid for any NaN, a quiet one only for a signalling NaN. */
export function compare(env: FloatEnvironment, a: Float, b: Float, signalling: boolean): FloatOrdering {
  if (propagateNan(env, a, b) !== undefined) {
    if (signalling) env.flags |= Flag.invalid;
    return "unordered";
  }
  noteSubnormals(env, a, b);
  const difference = exactSum(a, negate(b), env.rounding);
  if (difference === undefined || difference.kind === "zero") return "equal";
  return difference.negative ? "less" : "greater";
}

export function convert(env: FloatEnvironment, format: FloatFormat, a: Float): Float {
  return propagateNan(env, a) ?? deliver(env, format, a, a);
}

/** The result fits the format that the operand came from. */
export function roundToIntegral(env: FloatEnvironment, a: Float): Float {
  if (a.kind !== "finite") return propagateNan(env, a) ?? a;
  noteSubnormals(env, a);
  const { value, flags } = quantize(a, 0, env.rounding);
  env.flags |= flags;
  return value;
}

export function fromInteger(env: FloatEnvironment, format: FloatFormat, integer: bigint): Float {
  return round(env, format, fromBigInt(integer));
}

/** Undefined, and invalid, if the rounded value is not within `min` and `max`: the caller has its own result for that. */
export function toInteger(env: FloatEnvironment, a: Float, min: bigint, max: bigint): bigint | undefined {
  if (a.kind === "zero") return 0n;
  if (a.kind === "finite") {
    const { value, flags } = quantize(a, 0, env.rounding);
    const integer = scaled(value, 0);
    if (integer >= min && integer <= max) {
      env.flags |= flags;
      return integer;
    }
  }
  env.flags |= Flag.invalid;
  return undefined;
}
