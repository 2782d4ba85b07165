// Arithmetic on 128 bits, which WebAssembly lacks.
import type { Value } from "./block.js";
import { add, and, mul, not, shrS, shrU, sub } from "./expressions.js";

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
  const middle = add(add(mul(lower(a), upper(b)), upper(not(mul(a, b)))), lower(cross));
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
