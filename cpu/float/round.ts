import { type FloatEnvironment, Flag, Rounding } from "./environment.js";
import { biasOf, finite, type Float, type FloatFormat, infinity, leadingExponent, zero } from "./format.js";

export interface Rounded {
  readonly value: Float;
  /** `Flag.inexact` and `Flag.roundedUp`. */
  readonly flags: number;
}

/** Whether a directed rounding moves a value of this sign away from zero. */
export function roundsOutward(rounding: Rounding, negative: boolean): boolean {
  return rounding === (negative ? Rounding.down : Rounding.up);
}

/** Rounds a finite value to a multiple of 2^`quantum`. */
export function quantize(a: Float, quantum: number, rounding: Rounding): Rounded {
  if (a.exponent >= quantum) return { value: a, flags: 0 };
  const dropped = BigInt(quantum - a.exponent);
  const kept = a.significand >> dropped;
  const rest = a.significand - (kept << dropped);
  if (rest === 0n) return { value: finite(a.negative, kept, quantum), flags: 0 };

  const half = 1n << (dropped - 1n);
  let up = roundsOutward(rounding, a.negative);
  if (rounding === Rounding.nearestEven) up = rest > half || (rest === half && (kept & 1n) === 1n);
  if (rounding === Rounding.nearestAway) up = rest >= half;
  return {
    value: finite(a.negative, up ? kept + 1n : kept, quantum),
    flags: up ? Flag.inexact | Flag.roundedUp : Flag.inexact,
  };
}

function report(env: FloatEnvironment, value: Float, flags: number): Float {
  env.flags |= flags;
  return value;
}

function overflow(env: FloatEnvironment, format: FloatFormat, negative: boolean): Float {
  const { rounding } = env;
  env.flags |= Flag.overflow | Flag.inexact;
  if (
    rounding === Rounding.nearestEven ||
    rounding === Rounding.nearestAway ||
    roundsOutward(rounding, negative)
  )
    return report(env, infinity(negative), Flag.roundedUp);
  return finite(negative, (1n << BigInt(format.precision)) - 1n, biasOf(format) - format.precision + 1);
}

/** The value of the format that stands for `a`, which is no NaN. This is the only place where results are rounded. */
export function round(env: FloatEnvironment, format: FloatFormat, a: Float): Float {
  if (a.kind !== "finite") return a;
  const { precision } = format;
  const highest = biasOf(format);
  const lowest = 1 - highest;

  // First as if the exponent had no bounds.
  const { value, flags } = quantize(a, leadingExponent(a) - precision + 1, env.rounding);
  const exponent = leadingExponent(value);
  if (exponent >= lowest && exponent <= highest) return report(env, value, flags);

  const exception = exponent > highest ? Flag.overflow : Flag.underflow;
  if (env.trapped & exception) {
    const wrap = (exponent > highest ? -3 : 3) << (format.exponentBits - 2);
    if (exponent + wrap >= lowest && exponent + wrap <= highest)
      return report(env, finite(a.negative, value.significand, value.exponent + wrap), flags | exception);
    if (exponent > highest)
      return report(env, infinity(a.negative), exception | Flag.inexact | Flag.roundedUp);
    return report(env, zero(a.negative), exception | Flag.inexact);
  }
  if (exponent > highest) return overflow(env, format, a.negative);
  if (env.flushToZero) return report(env, zero(a.negative), Flag.underflow | Flag.inexact);
  const subnormal = quantize(a, lowest - precision + 1, env.rounding);
  return report(env, subnormal.value, subnormal.flags === 0 ? 0 : subnormal.flags | Flag.underflow);
}
