// Arithmetic on 128 bits, which WebAssembly lacks.
import type { Value } from "./block.js";
import { add, and, mul, shrS, shrU, sub } from "./expressions.js";

/** The upper half of the 128-bit product of two unsigned i64. */
export function mulHighU(a: Value, b: Value): Value {
  const low = (x: Value): Value => and(x, 0xffff_ffff);
  const high = (x: Value): Value => shrU(x, 32);
  const [a0, a1, b0, b1] = [low(a), high(a), low(b), high(b)];
  const first = add(mul(a1, b0), high(mul(a0, b0)));
  const second = add(mul(a0, b1), low(first));
  return add(add(mul(a1, b1), high(first)), high(second));
}

/** The same with `a` signed. */
export function mulHighSU(a: Value, b: Value): Value {
  return sub(mulHighU(a, b), and(shrS(a, 63), b));
}

/** The same with both signed. */
export function mulHighS(a: Value, b: Value): Value {
  return sub(mulHighSU(a, b), and(shrS(b, 63), a));
}
