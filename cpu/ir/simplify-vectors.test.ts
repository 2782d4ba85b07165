import { Value } from "./block.js";
import { op, shuffle } from "./expressions.js";

const [a, b] = [Value.ofEffect("v128"), Value.ofEffect("v128")];
const double = Value.ofEffect("f64");
const word = Value.ofEffect("i32");
const from = (first: number) => Array.from({ length: 16 }, (_, i) => first + i);

function expectOperation(value: Value, name: string, ...operands: Value[]) {
  expect(value.operation?.name).toBe(name);
  operands.forEach((operand, i) => expect(value.operands[i]).toBe(operand));
}

test("a scalar comes straight out of the lane or the splat that it went into", () => {
  expect(op("f64x2.extract_lane 0", op("f64x2.replace_lane 0", a, double))).toBe(double);
  expect(op("f64x2.extract_lane 1", op("f64x2.splat", double))).toBe(double);
  expectOperation(op("i64x2.extract_lane 1", op("f64x2.splat", double)), "i64.reinterpret_f64", double);
});

test("a narrow lane keeps only its own bits", () => {
  const value = op("i8x16.extract_lane 3", op("i8x16.replace_lane 3", a, word));
  expectOperation(value, "i32.and", word);
  expect(value.operands[1].constant).toBe(0xffn);
});

test("a lane is read from beneath a write to another, but not from beneath one that overlaps it", () => {
  const written = op("i32x4.replace_lane 1", a, word);
  expectOperation(op("f64x2.extract_lane 1", written), "f64x2.extract_lane 1", a);
  expectOperation(op("f64x2.extract_lane 0", written), "f64x2.extract_lane 0", written);
  expectOperation(op("i16x8.extract_lane 3", written), "i16x8.extract_lane 3", written);
});

test("a lane is read from where a shuffle took it, if it took it whole", () => {
  expectOperation(op("i32x4.extract_lane 3", shuffle(a, b, from(8))), "i32x4.extract_lane 1", b);
  const split = shuffle(a, b, from(2));
  expectOperation(op("i32x4.extract_lane 0", split), "i32x4.extract_lane 0", split);
});

test("writes that change nothing, or that are overwritten, are dropped", () => {
  expect(shuffle(a, b, from(16))).toBe(b);
  expect(op("f64x2.replace_lane 1", a, op("f64x2.extract_lane 1", a))).toBe(a);
  const twice = op("f64x2.replace_lane 0", op("i64x2.replace_lane 0", a, 1), double);
  expectOperation(twice, "f64x2.replace_lane 0", a, double);
});

test("the idioms for zeros and ones are constants, but a float may be a NaN", () => {
  expect(op("v128.xor", a, a).constant).toBe(0n);
  expect(op("i32x4.eq", a, a).constant).toBe(2n ** 128n - 1n);
  expectOperation(op("f32x4.eq", a, a), "f32x4.eq", a, a);
  expectOperation(op("f64x2.sub", a, a), "f64x2.sub", a, a);
});
