// Arithmetic on 128 bits, which WebAssembly lacks.
import type { Value } from "./block.js";
import { add, and, clz, divU, extendU, gtU, mul, not, op, or, shl, shrS, shrU, sub } from "./expressions.js";

const lower = (a: Value): Value => and(a, 0xffff_ffff);
const upper = (a: Value): Value => shrU(a, 32);

/**
 * The upper half of the 128-bit product of two unsigned i64.
 *
 * The product of the lower halves only decides a carry, which the low product tells too: its upper 32 bits are the
 * lowest of the middle column, so adding their complement in its place carries the same. Code that wants both halves
 * has computed the low product anyway, and V8 shares it.
 */
export function mulHighU(a: Value, b: Value): Value {
  const cross = mul(upper(a), lower(b));
  // The complement is ready last, so it is added last.
  const middle = add(add(mul(lower(a), upper(b)), lower(cross)), upper(not(mul(a, b))));
  return add(add(mul(upper(a), upper(b)), upper(cross)), upper(middle));
}

/** The same with `a` signed. */
export function mulHighSU(a: Value, b: Value): Value {
  return sub(mulHighU(a, b), and(shrS(a, 63), b));
}

/** The same with both signed. */
export function mulHighS(a: Value, b: Value): Value {
  return sub(mulHighSU(a, b), and(shrS(b, 63), a));
}

const [MIN, MAX] = [-(2n ** 63n), 2n ** 63n - 1n];

/** Whether the product of two signed i64 is out of their range. That is far cheaper than its upper half. */
export function mulOverflows(a: Value, b: Value): Value {
  const factor = BigInt.asIntN(64, b.constant ?? 0n);
  if (factor > 0n) return gtU(sub(a, MIN / factor), MAX / factor - MIN / factor);
  // The low product has lost a multiple of 2^64, which doubles are precise enough to tell from nothing.
  const double = (integer: Value): Value => op("f64.convert_i64_s", integer);
  return op("f64.gt", op("f64.abs", sub(mul(double(a), double(b)), double(mul(a, b)))), 2 ** 63);
}

/**
 * One step of long division in base 2^32, as in Knuth's algorithm D: `rest` and then `digit`, by a divisor whose top
 * bit is set. Dividing by its upper half alone gives at most 2 too many.
 */
function divideStep(rest: Value, digit: Value, divisor: Value): [quotient: Value, rest: Value] {
  const estimate = divU(rest, upper(divisor));
  const owed = mul(estimate, lower(divisor));
  const left = or(shl(sub(rest, mul(estimate, upper(divisor))), 32), digit);
  const isOver = gtU(owed, left);
  const quotient = sub(estimate, extendU(add(isOver, and(isOver, gtU(sub(owed, left), divisor)))));
  return [quotient, sub(or(shl(rest, 32), digit), mul(quotient, divisor))];
}

/** An unsigned 128-bit value divided by an i64, which must not be zero. It is right if `high` is below the divisor. */
export function divWideU(high: Value, low: Value, divisor: Value): Value {
  const shift = clz(divisor);
  const [normal, digits] = [shl(divisor, shift), shl(low, shift)];
  // Two shifts, as one by 64 would be one by 0.
  const top = or(shl(high, shift), shrU(shrU(low, 1), not(shift)));
  const [first, rest] = divideStep(top, upper(digits), normal);
  return or(shl(first, 32), divideStep(rest, lower(digits), normal)[0]);
}
