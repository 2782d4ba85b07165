// What RISC-V cannot reach; tests/riscv/float.test.ts has the rest. The x87 and SSE rows were read from a real CPU.

import { FloatEnvironment, Flag, Rounding } from "./environment.js";
import { binary32, binary64, extended80, flushSubnormal, pack, quietNan, unpack } from "./format.js";
import * as software from "./software.js";

const { inexact, underflow, overflow, divideByZero, invalid, denormal, roundedUp } = Flag;
const up = inexact | roundedUp;

const environment = (modes = {}) =>
  Object.assign(new FloatEnvironment({ default: quietNan(true), choose: ([first]) => first }), modes);

const ONE = 0x3fff_8000000000000000n;
const TWO = 0x4000_8000000000000000n;
const THREE = 0x4000_c000000000000000n;
const MIN = 0x0001_8000000000000000n;
const MAX = 0x7ffe_ffffffffffffffffn;
const rounding = Rounding.towardZero;

// prettier-ignore
test.each([
  ["rounds to 64 bits",             "div",  [ONE, THREE], {},                          0x3ffd_aaaaaaaaaaaaaaabn, up],
  ["rounds to 53 bits",             "div",  [ONE, THREE], { precision: 53 },           0x3ffd_aaaaaaaaaaaaa800n, inexact],
  ["rounds to 24 bits",             "div",  [ONE, THREE], { precision: 24 },           0x3ffd_aaaaab0000000000n, up],
  ["rounds toward zero",            "div",  [ONE, THREE], { rounding },                0x3ffd_aaaaaaaaaaaaaaaan, inexact],
  ["takes a square root",           "sqrt", [THREE],      {},                          0x3fff_ddb3d742c265539en, up],
  ["overflows to infinity",         "mul",  [MAX, THREE], {},                          0x7fff_8000000000000000n, overflow | up],
  ["overflows to its largest",      "mul",  [MAX, THREE], { precision: 24, rounding }, 0x7ffe_ffffff0000000000n, overflow | inexact],
  ["wraps a trapped overflow",      "mul",  [MAX, THREE], { trapped: overflow },       0x2000_bfffffffffffffffn, overflow | inexact],
  ["underflows gradually",          "div",  [MIN, THREE], {},                          0x0000_2aaaaaaaaaaaaaabn, underflow | up],
  ["underflows in 53 bits",         "div",  [MIN, THREE], { precision: 53 },           0x0000_2aaaaaaaaaaaa800n, underflow | inexact],
  ["traps an exact underflow",      "div",  [MIN, TWO],   { trapped: underflow },      0x6000_8000000000000000n, underflow],
  ["accepts a pseudo-denormal",     "add",  [1n << 63n, 0n], {},                       MIN,                      denormal],
  ["refuses an unnormal",           "add",  [0x3fff_4000000000000000n, ONE], {},       0xffff_c000000000000000n, invalid],
  ["puts a zero divisor first",     "div",  [1n, 0n],     {},                          0x7fff_8000000000000000n, divideByZero],
  ["keeps a subtracted NaN's sign", "sub",  [ONE, 0x7fff_8000000000000001n], {},       0x7fff_c000000000000001n, invalid],
])("the 80-bit format %s", (_, verb, operands, { precision = 64, ...modes }, result, flags) => {
  const env = environment(modes);
  const format = { ...extended80, precision };
  const value = software[verb](env, format, ...operands.map((bits) => unpack(format, bits)));
  expect([pack(format, value).toString(16), env.flags]).toEqual([result.toString(16), flags]);
});

const double = (value: number) => unpack(binary64, new BigUint64Array(Float64Array.of(value).buffer)[0]);

test("flush to zero makes even an exact tiny result an inexact underflow", () => {
  const env = environment({ flushToZero: true });
  expect(pack(binary64, software.mul(env, binary64, double(2 ** -1022), double(0.5)))).toBe(0n);
  expect(env.flags).toBe(underflow | inexact);
});

test("a subnormal operand that is taken as zero raises nothing", () => {
  const env = environment();
  expect(software.add(env, binary64, flushSubnormal(double(5e-324)), double(1))).toEqual(double(1));
  expect(env.flags).toBe(0);
});

test("a conversion keeps the start of a NaN's payload", () => {
  const env = environment();
  const wide = software.convert(env, extended80, unpack(binary32, 0xff812345n));
  expect(pack(extended80, wide)).toBe(0xffff_c123450000000000n);
  expect(env.flags).toBe(invalid);
});

test.each([
  [1, 2, "less"],
  [0, -0, "equal"],
  [Infinity, Infinity, "equal"],
  [-1e308, -Infinity, "greater"],
])("%d against %d is %s", (a, b, order) => {
  expect(software.compare(environment(), double(a), double(b), true)).toBe(order);
});

test.each([true, false])("a quiet NaN is invalid only in a signalling comparison: %s", (signalling) => {
  const env = environment();
  expect(software.compare(env, quietNan(false), double(1), signalling)).toBe("unordered");
  expect(env.flags).toBe(signalling ? invalid : 0);
});

test.each([
  [1.5, 2, up],
  [2.5, 2, inexact],
  [-0.25, -0, inexact],
  [1e300, 1e300, 0],
])("%d rounds to the integral %d", (a, integral, flags) => {
  const env = environment();
  expect(pack(binary64, software.roundToIntegral(env, double(a)))).toBe(pack(binary64, double(integral)));
  expect(env.flags).toBe(flags);
});

test.each([
  [-32768.5, -32768n, inexact],
  [32767.5, undefined, invalid],
  [-0, 0n, 0],
  [Infinity, undefined, invalid],
])("%d as a 16-bit integer is %s", (a, integer, flags) => {
  const env = environment();
  expect([software.toInteger(env, double(a), -32768n, 32767n), env.flags]).toEqual([integer, flags]);
});

test("a 64-bit integer is exact in 80 bits, and rounded in 64", () => {
  const env = environment();
  expect(pack(extended80, software.fromInteger(env, extended80, 1n - 2n ** 63n))).toBe(
    0xc03d_fffffffffffffffen,
  );
  expect(env.flags).toBe(0);
  expect(pack(binary64, software.fromInteger(env, binary64, 1n - 2n ** 63n))).toBe(0xc3e0000000000000n);
  expect(env.flags).toBe(up);
});
