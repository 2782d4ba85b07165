// Floating point as IR: the host's operation, and a condition under which it is provably the guest's. Operands are
// f32 or f64. Unless a builder says otherwise, its caller must also establish that the mode is to nearest even,
// that "inexact" is already set, and that subnormals are neither flushed, trapped nor reported. A result that is
// `ok` then raises no new flag, and is never a NaN, whose bits WebAssembly leaves open.

import type { Value } from "../ir/block.js";
import * as ir from "../ir/expressions.js";
import { and, eq, ne, op, type Operand, or } from "../ir/expressions.js";
import { SAFE_PRODUCT, SPLITTER } from "./doubles.js";
import { Rounding } from "./environment.js";

export type FloatType = "f32" | "f64";

export interface InlineAttempt {
  /** An i32 that is 0 or 1. */
  readonly ok: Value;
  readonly value: Value;
}

export interface ArithmeticAttempt extends InlineAttempt {
  /** An i32 that is 1 only if nothing was rounded and no flag is due. That needs no "inexact", but is dear. */
  isExact(): Value;
}

export interface IntegerFormat {
  readonly bits: 32 | 64;
  readonly signed: boolean;
}

export const SMALLEST_NORMAL = { f32: 2 ** -126, f64: 2 ** -1022 };

const host = (verb: string, a: Value, ...rest: Operand[]): Value => op(`${a.type}.${verb}`, a, ...rest);

export const abs = (a: Value): Value => host("abs", a);
export const neg = (a: Value): Value => host("neg", a);
export const copySign = (a: Value, b: Value): Value => host("copysign", a, b);
export const toBits = (a: Value): Value =>
  op(a.type === "f32" ? "i32.reinterpret_f32" : "i64.reinterpret_f64", a);
export const fromBits = (a: Value): Value =>
  op(a.type === "i32" ? "f32.reinterpret_i32" : "f64.reinterpret_i64", a);

const toDouble = (a: Value): Value => (a.type === "f32" ? op("f64.promote_f32", a) : a);

// V8 turns each float `eq` into a jump that is taken, so the usual conditions look at bits. A shift drops the sign.
const magnitude = (a: Value): Value => ir.shl(toBits(a), 1);
const isZero = (a: Value): Value => ir.eqz(magnitude(a));
const isInfinite = (a: Value): Value => eq(abs(a), Infinity);

/** x − x is +0 or a NaN, and needs no constant. */
function isFinite(a: Value): Value {
  const difference = ir.sub(a, a);
  return host("ge", difference, difference);
}

/** Neither overflow nor underflow. The smallest normal number is left out, as a tiny result can round up to it. */
function inRange(result: Value, exactZero: Value): Value {
  const aboveTiny = host("gt", abs(result), SMALLEST_NORMAL[result.type as FloatType]);
  return and(isFinite(result), or(aboveTiny, exactZero));
}

/** The subtraction takes zero round to the top. A NaN passes too. */
function isZeroOrAbove(a: Value, limit: number): Value {
  return ir.geU(ir.sub(magnitude(a), 1), magnitude(ir.toValue(a.type, limit)));
}

/**
 * Whether the exact product is zero or above `limit`. Scaled up like this, no factors are so small that it underflows,
 * and one that overflows is large enough for any other.
 */
function isSafeProduct(a: Value, b: Value, limit: number): Value {
  const scale = a.type === "f32" ? 2 ** 90 : 2 ** 600;
  return isZeroOrAbove(ir.mul(ir.mul(a, scale), ir.mul(b, scale)), limit * scale * scale);
}

/**
 * Taking the larger term from a sum is always exact, and leaves the other term only if the sum was exact too. What
 * the smaller term leaves cannot be wrong in the opposite direction.
 */
function isExactSum(a: Value, b: Value, sum: Value): Value {
  return isZero(ir.add(ir.sub(ir.sub(sum, a), b), ir.sub(ir.sub(sum, b), a)));
}

/** A tiny sum is exact, so it cannot underflow. An infinite term raises nothing, unless the other cancels it. */
function sumOf(a: Value, b: Value, value: Value): ArithmeticAttempt {
  const isExact = (): Value =>
    or(isExactSum(a, b, value), and(or(isInfinite(a), isInfinite(b)), eq(value, value)));
  return { ok: isFinite(value), value, isExact };
}

export const add = (a: Value, b: Value): ArithmeticAttempt => sumOf(a, b, ir.add(a, b));
export const sub = (a: Value, b: Value): ArithmeticAttempt => sumOf(a, neg(b), ir.sub(a, b));

export function mul(a: Value, b: Value): ArithmeticAttempt {
  const value = ir.mul(a, b);
  const ok = and(isFinite(value), isSafeProduct(a, b, SMALLEST_NORMAL[a.type as FloatType]));
  // The factors' significant bits fit the product if their trailing zeros add up to the precision.
  const fits = (): Value => ir.geU(ir.add(ir.ctz(toBits(a)), ir.ctz(toBits(b))), a.type === "f32" ? 24 : 53);
  return { ok, value, isExact: () => and(ok, fits()) };
}

function isExactProduct(a: Value, b: Value, wanted: Value): Value {
  const { value, isExact } = mul(a, b);
  return and(isExact(), eq(value, wanted));
}

export function div(a: Value, b: Value): ArithmeticAttempt {
  const value = host("div", a, b);
  return { ok: inRange(value, isZero(a)), value, isExact: () => isExactProduct(value, b, a) };
}

export function sqrt(a: Value): ArithmeticAttempt {
  const value = host("sqrt", a);
  return { ok: host("ge", a, 0), value, isExact: () => isExactProduct(value, value, a) };
}

/** Knuth's two-sum, negated: sum − a − b, exactly. It is +0 for a sum of zeros. */
function sumExcess(a: Value, b: Value, sum: Value): Value {
  const fromB = ir.sub(sum, a);
  return ir.add(ir.sub(ir.sub(sum, fromB), a), ir.sub(fromB, b));
}

function split(a: Value): [upper: Value, lower: Value] {
  const scaled = ir.mul(a, SPLITTER);
  const upper = ir.sub(scaled, ir.sub(scaled, a));
  return [upper, ir.sub(a, upper)];
}

/** Dekker's product, negated: product − a × b, exactly. */
function productExcess(a: Value, b: Value, product: Value): Value {
  const [a1, a0] = split(a);
  const [b1, b0] = split(b);
  return [ir.mul(a1, b0), ir.mul(a0, b1), ir.mul(a0, b0)].reduce(
    (rest, term) => ir.sub(rest, term),
    ir.sub(product, ir.mul(a1, b1)),
  );
}

/**
 * The product of two singles is an exact double, so only the sum is rounded before the result is. Rounding is
 * monotonic and every midpoint of two singles is a double: harm is done only by an inexact sum that lands on one.
 */
function fmaSingle(a: Value, b: Value, c: Value): InlineAttempt {
  const product = ir.mul(toDouble(a), toDouble(b));
  const addend = toDouble(c);
  const sum = ir.add(product, addend);
  const value = op("f32.demote_f64", sum);
  // A single drops the last 29 bits of a double. At a midpoint they are a one and then zeros.
  const offMidpoint = ne(ir.shl(ir.wrap(toBits(sum)), 32 - 29), 1 << 31);
  const isOrdinary = and(isFinite(value), isZeroOrAbove(sum, SMALLEST_NORMAL.f32));
  return { ok: and(isOrdinary, or(offMidpoint, isExactSum(product, addend, sum))), value };
}

/**
 * a × b + c is exactly high − sumLow − productLow. If `low`, the sum of the last two, is exact, the result is rounded
 * once. If it is not, sumLow is not zero, so the product and c did not cancel, and |high| ≥ |product| / 2. With u the
 * unit of high's last place, |productLow| ≤ u and |sumLow| ≤ u / 2. The midpoints within that reach of high are
 * multiples of u / 4 away, at most six, and such a distance is a double of three significant bits. Rounding is
 * monotonic, so `low` can reach one but not cross it: with more than three significant bits it has done no harm.
 *
 * An overflow at any step leaves a result that is not finite. With a product above `SAFE_PRODUCT`, every term is
 * a multiple of the smallest subnormal, so no step underflows and a tiny result is exact.
 */
function fmaDouble(a: Value, b: Value, c: Value): InlineAttempt {
  const product = ir.mul(a, b);
  const productLow = productExcess(a, b, product);
  const high = ir.add(product, c);
  const sumLow = sumExcess(product, c, high);
  const low = ir.add(sumLow, productLow);
  // Taking +0 away keeps a −0, as adding it would not.
  const value = ir.sub(high, low);

  const manyBits = ne(ir.shl(toBits(low), 64 - 50), 0);
  const roundedOnce = or(manyBits, isExactSum(sumLow, productLow, low));
  const safeProduct = isSafeProduct(a, b, SAFE_PRODUCT);
  return { ok: and(and(isFinite(value), safeProduct), roundedOnce), value };
}

/** a × b + c, rounded once. */
export function fma(a: Value, b: Value, c: Value): ArithmeticAttempt {
  const { ok, value } = a.type === "f32" ? fmaSingle(a, b, c) : fmaDouble(a, b, c);
  const isExact = (): Value => {
    const product = mul(a, b);
    return and(ok, and(product.isExact(), add(product.value, c).isExact()));
  };
  return { ok, value, isExact };
}

/** Gives an i32. Needs no mode or flag. */
export function compare(relation: "eq" | "lt" | "le", a: Value, b: Value): InlineAttempt {
  const value = host(relation, a, b);
  if (relation === "lt") return { ok: or(value, host("ge", a, b)), value };
  return { ok: or(relation === "le" ? value : host("le", a, b), host("gt", a, b)), value };
}

/** −0 is less than +0. Needs no mode or flag. */
export function extreme(which: "min" | "max", a: Value, b: Value): InlineAttempt {
  const value = host(which, a, b);
  return { ok: host("ge", value, value), value };
}

/** A conversion is often exact, and then needs no mode or flag. */
export interface Conversion extends InlineAttempt {
  /** An i32 that is 1 only if `value` is the operand's own. */
  readonly exact: Value;
}

/** From one of the two float types to the other. */
export function convert(a: Value): Conversion {
  if (a.type === "f32") return { ok: ir.i32(0), exact: host("ge", a, a), value: toDouble(a) };
  const value = op("f32.demote_f64", a);
  return { ok: inRange(value, ir.i32(0)), exact: eq(toDouble(value), a), value };
}

/** From an i32 or an i64. */
export function fromInteger(type: FloatType, a: Value, signed: boolean): Conversion {
  const value = op(`${type}.convert_${a.type}_${signed ? "s" : "u"}`, a);
  if (type === "f64" && a.type === "i32") return { ok: ir.i32(0), exact: ir.i32(1), value };
  const limit = type === "f32" ? 2 ** 24 : 2 ** 53;
  return { ok: ir.i32(1), exact: signed ? ir.leU(ir.add(a, limit), 2 * limit) : ir.leU(a, limit), value };
}

/** With a half itself, the sum for this very number would round up to 1. */
const JUST_BELOW_HALF = 0.5 - 2 ** -54;

const toIntegral: Readonly<Record<Rounding, (a: Value) => Value>> = {
  [Rounding.nearestEven]: (a) => host("nearest", a),
  [Rounding.towardZero]: (a) => host("trunc", a),
  [Rounding.down]: (a) => host("floor", a),
  [Rounding.up]: (a) => host("ceil", a),
  [Rounding.nearestAway]: (a) => host("trunc", ir.add(a, op("f64.copysign", JUST_BELOW_HALF, a))),
};

/** To an i32 or an i64, in the given mode. Nothing holds unless `ok`; if `exact` too, no mode or flag is needed. */
export function toInteger(format: IntegerFormat, a: Value, rounding: Rounding): Conversion {
  const { bits, signed } = format;
  const wide = toDouble(a);
  const integral = toIntegral[rounding](wide);
  const ok = signed
    ? host("lt", abs(integral), 2 ** (bits - 1))
    : and(host("ge", integral, 0), host("lt", integral, 2 ** bits));
  const source = rounding === Rounding.towardZero ? wide : integral;
  return { ok, exact: eq(integral, wide), value: op(`i${bits}.trunc_sat_f64_${signed ? "s" : "u"}`, source) };
}
