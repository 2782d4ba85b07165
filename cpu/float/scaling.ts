// Operations that work on exponents, and whose results are exact unless they leave the format's range.

import { type FloatEnvironment, Flag, Rounding } from "./environment.js";
import {
  finite,
  type Float,
  type FloatFormat,
  fromBigInt,
  infinity,
  leadingExponent,
  zero,
} from "./format.js";
import { quantize, round } from "./round.js";
import { invalid, noteSubnormals, propagateNan, scaled } from "./software.js";

/** a × 2^b, with b cut to an integer. */
export function scale(env: FloatEnvironment, format: FloatFormat, a: Float, b: Float): Float {
  const nan = propagateNan(env, a, b);
  if (nan !== undefined) return nan;
  if (b.kind === "infinity" && a.kind === (b.negative ? "infinity" : "zero")) return invalid(env);
  noteSubnormals(env, a, b);
  if (a.kind !== "finite") return a;
  if (b.kind === "infinity") return (b.negative ? zero : infinity)(a.negative);
  // This takes any value so far out of range that not even a wrapped exponent fits.
  const limit = 2 << format.exponentBits;
  const power = Number(scaled(quantize(b, 0, Rounding.towardZero).value, 0));
  return round(
    env,
    format,
    finite(a.negative, a.significand, a.exponent + Math.max(-limit, Math.min(power, limit))),
  );
}

/** The significand is at least 1 and less than 2 in magnitude, and has the operand's sign. */
export function extract(env: FloatEnvironment, a: Float): [exponent: Float, significand: Float] {
  const nan = propagateNan(env, a);
  if (nan !== undefined) return [nan, nan];
  if (a.kind === "zero") env.flags |= Flag.divideByZero;
  if (a.kind !== "finite") return [infinity(a.kind === "zero"), a];
  noteSubnormals(env, a);
  const exponent = leadingExponent(a);
  return [fromBigInt(BigInt(exponent)), finite(a.negative, a.significand, a.exponent - exponent)];
}

export interface Remainder {
  readonly value: Float;
  /** The low three bits of the quotient's magnitude. Undefined if the reduction is not complete. */
  readonly quotient: number | undefined;
}

/** A partial reduction leaves the exponents a multiple of this apart, and takes at least this many bits off. */
const STEP = 32;

/** One step of x87's reduction of a by b, which completes if their exponents are less than 64 apart. */
export function partialRemainder(
  env: FloatEnvironment,
  format: FloatFormat,
  a: Float,
  b: Float,
  quotientRounding: "truncated" | "nearest",
): Remainder {
  const nan =
    propagateNan(env, a, b) ?? (a.kind === "infinity" || b.kind === "zero" ? invalid(env) : undefined);
  if (nan !== undefined) return { value: nan, quotient: 0 };
  noteSubnormals(env, a, b);
  if (a.kind === "zero" || b.kind === "infinity") return { value: a, quotient: 0 };

  const gap = leadingExponent(a) - leadingExponent(b);
  const postponed = gap < 2 * STEP ? 0 : gap - STEP - (gap % STEP);
  const exponent = Math.min(a.exponent, b.exponent + postponed);
  const dividend = a.significand << BigInt(a.exponent - exponent);
  const divisor = b.significand << BigInt(b.exponent + postponed - exponent);
  const quotient = dividend / divisor;
  const rest = dividend - quotient * divisor;
  // The quotient's last bit breaks a tie towards even.
  const up = quotientRounding === "nearest" && postponed === 0 && 2n * rest + (quotient & 1n) > divisor;
  return {
    value: round(env, format, finite(a.negative !== up, up ? divisor - rest : rest, exponent)),
    quotient: postponed === 0 ? (Number(quotient & 7n) + Number(up)) & 7 : undefined,
  };
}
