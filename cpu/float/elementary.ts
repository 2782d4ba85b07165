// Elementary functions to about 120 bits, for a caller to round. Each is its reduced argument times a series near 1,
// which is summed in fixed point, so the relative error is the same however small the argument is.

import { Rounding } from "./environment.js";
import { finite, type Float, fromBigInt, leadingExponent, negate, zero } from "./format.js";
import { exactProduct, exactSum, quotient, scaled } from "./software.js";

/** The bits after the point. */
const POINT = 128;
const SHIFT = BigInt(POINT);
const UNIT = 1n << SHIFT;

export const ONE = finite(false, 1n, 0);

// On finite values and zeros, which cannot fail.
export const times = (a: Float, b: Float): Float => exactProduct(a, b) as Float;
const over = (a: Float, b: Float): Float => quotient(a, b, POINT) as Float;
const plus = (a: Float, b: Float): Float => exactSum(a, b, Rounding.nearestEven) as Float;
const minus = (a: Float, b: Float): Float => plus(a, negate(b));
const withSign = (negative: boolean, a: Float): Float => finite(negative, a.significand, a.exponent);
const timesPowerOfTwo = (a: Float, power: number): Float =>
  finite(a.negative, a.significand, a.exponent + power);

/** Whether |a| > |b|. */
export const exceeds = (a: Float, b: Float): boolean =>
  minus(withSign(false, b), withSign(false, a)).negative;

const toFixed = (a: Float): bigint => scaled(a, -POINT);
const fromFixed = (value: bigint): Float => finite(false, value, -POINT);
const square = (a: Float): bigint => toFixed(times(a, a));

/** 1 + t(1) + t(2) + …, where t(k) is t(k − 1) × `x` × `above(k)` / `below(k)`. */
function series(x: bigint, above: (k: number) => number, below: (k: number) => number): bigint {
  let sum = 0n;
  for (let term = UNIT, k = 1; term !== 0n; k++) {
    sum += term;
    term = (((term * x) >> SHIFT) * BigInt(above(k))) / BigInt(below(k));
  }
  return sum;
}

/** A series that is less than 1 stays so when its terms are too small to show, as directed rounding can tell. */
const belowOne = (sum: bigint): Float => fromFixed(sum < UNIT ? sum : UNIT - 1n);

const smallSine = (x: Float): Float =>
  times(
    x,
    belowOne(
      series(
        square(x),
        () => -1,
        (k) => 2 * k * (2 * k + 1),
      ),
    ),
  );
const smallCosine = (x: Float): Float =>
  belowOne(
    series(
      square(x),
      () => -1,
      (k) => 2 * k * (2 * k - 1),
    ),
  );

/** ln(a / b), as twice the inverse hyperbolic tangent of (a − b) / (a + b). */
function logOfRatio(a: Float, b: Float): Float {
  const u = over(minus(a, b), plus(a, b));
  return timesPowerOfTwo(
    times(
      u,
      fromFixed(
        series(
          square(u),
          (k) => 2 * k - 1,
          (k) => 2 * k + 1,
        ),
      ),
    ),
    1,
  );
}

/** For 0 < t ≤ 1, by Euler's series, which gains at least a bit with each term. */
function arctangent(t: Float): Float {
  const tSquared = square(t);
  const sum = series(
    (tSquared << SHIFT) / (UNIT + tSquared),
    (k) => 2 * k,
    (k) => 2 * k + 1,
  );
  return times(t, belowOne((sum << SHIFT) / (UNIT + tSquared)));
}

type Constants = Readonly<Record<"pi" | "ln2" | "log2OfE" | "log2Of10" | "log10Of2", Float>>;
let known: Constants | undefined;

export function constants(): Constants {
  if (known !== undefined) return known;
  const ln2 = logOfRatio(fromBigInt(2n), ONE);
  const log2Of10 = plus(fromBigInt(3n), over(logOfRatio(fromBigInt(10n), fromBigInt(8n)), ln2));
  const pi = timesPowerOfTwo(arctangent(ONE), 2);
  return (known = { pi, ln2, log2OfE: over(ONE, ln2), log2Of10, log10Of2: over(ONE, log2Of10) });
}

/** 2^x − 1, for 0 < |x| ≤ 1. It is exact at both ends. */
export function exp2m1(x: Float): Float {
  if (leadingExponent(x) === 0) return finite(x.negative, 1n, x.negative ? -1 : 0);
  const z = times(x, constants().ln2);
  return times(
    z,
    fromFixed(
      series(
        toFixed(z),
        () => 1,
        (k) => k + 1,
      ),
    ),
  );
}

/** For a finite x > 0. It is exact for a power of two. */
export function log2(x: Float): Float {
  // The nearest power of two, so that nothing cancels just below 1.
  const power = leadingExponent(times(x, finite(false, 3n, -1)));
  const fraction = times(logOfRatio(x, finite(false, 1n, power)), constants().log2OfE);
  return plus(fromBigInt(BigInt(power)), fraction);
}

/** The angle of the point (x, y), from −π to π. Zeros and infinities count as in IEEE 754. */
export function atan2(y: Float, x: Float): Float {
  const { pi } = constants();
  const right = timesPowerOfTwo(pi, -1);
  let acute: Float;
  if (y.kind === "infinity") acute = x.kind === "infinity" ? timesPowerOfTwo(pi, -2) : right;
  else if (y.kind === "zero" || x.kind === "infinity") acute = zero(false);
  else if (x.kind === "zero") acute = right;
  else if (exceeds(y, x)) acute = minus(right, arctangent(withSign(false, over(x, y))));
  else acute = arctangent(withSign(false, over(y, x)));
  return withSign(y.negative, x.negative ? minus(pi, acute) : acute);
}

/** The sine of x plus a number of quarter turns. */
function shiftedSine(x: Float, quarterTurn: Float, shift: number): Float {
  const turns = (toFixed(over(x, quarterTurn)) + UNIT / 2n) >> SHIFT;
  const rest = minus(x, times(fromBigInt(turns), quarterTurn));
  const quadrant = Number(turns & 3n) + shift;
  const value = quadrant & 1 ? smallCosine(rest) : smallSine(rest);
  return quadrant & 2 ? negate(value) : value;
}

// The circular functions of a finite x, which is reduced exactly by the caller's value for π/2.

export const sin = (x: Float, quarterTurn: Float): Float => shiftedSine(x, quarterTurn, 0);
export const cos = (x: Float, quarterTurn: Float): Float => shiftedSine(x, quarterTurn, 1);

export function tan(x: Float, quarterTurn: Float): Float {
  // Here the quotient would be x itself, but directed rounding must see that the tangent is a little more.
  if (2 * leadingExponent(x) < 8 - POINT) return times(x, fromFixed(UNIT + 1n));
  return over(sin(x, quarterTurn), cos(x, quarterTurn));
}
