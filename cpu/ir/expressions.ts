import { Value } from "./block.js";
import { operation } from "./operations.js";
import { apply, constant } from "./simplify.js";
import type { Type } from "./types.js";

/** A literal takes the type that its place asks for. A bigint is a bit pattern, and so is a number for an integer. */
export type Operand = Value | number | bigint;

const scratch = new DataView(new ArrayBuffer(8));
/** Making a BigInt is a call into V8's runtime. */
const small = new Array<bigint | undefined>(256);

export function toValue(type: Type, operand: Operand): Value {
  if (typeof operand === "object") {
    if (operand.type !== type) throw new TypeError(`the IR needs an ${type} here, not an ${operand.type}`);
    return operand;
  }
  if (typeof operand === "number" && (type === "f32" || type === "f64")) {
    if (type === "f32") scratch.setFloat32(0, operand, true);
    else scratch.setFloat64(0, operand, true);
    return constant(type, scratch.getBigUint64(0, true));
  }
  if (typeof operand === "number" && operand >= 0 && operand < small.length)
    return Value.ofConstant(type, (small[operand] ??= BigInt(operand)));
  return constant(type, BigInt(operand));
}

/** Any operation of the table, by its WebAssembly name: `op("f64.sqrt", x)`. */
export function op(name: string, ...operands: Operand[]): Value {
  const found = operation(name);
  const { parameters } = found;
  if (operands.length !== parameters.length)
    throw new TypeError(`${name} takes ${parameters.length} operands`);
  for (let i = 0; i < operands.length; i++) operands[i] = toValue(parameters[i], operands[i]);
  return apply(found, operands as Value[]);
}

type Unary = (a: Value) => Value;
type Binary = (a: Value, b: Operand) => Value;

/** An operation in the type of its first operand. */
function generic(verb: string): (a: Value, b?: Operand) => Value {
  const narrow = operation(`i32.${verb}`);
  const wide = operation(`i64.${verb}`);
  return (a, b) => {
    const { type } = a;
    const found = type === "i64" ? wide : type === "i32" ? narrow : operation(`${type}.${verb}`);
    return apply(found, b === undefined ? [a] : [a, toValue(type, b)]);
  };
}

function conversion(name: string): Unary {
  const found = operation(name);
  const [from] = found.parameters;
  return (a) => apply(found, [toValue(from, a)]);
}

export const add: Binary = generic("add");
export const sub: Binary = generic("sub");
export const mul: Binary = generic("mul");
export const and: Binary = generic("and");
export const or: Binary = generic("or");
export const xor: Binary = generic("xor");
export const divS: Binary = generic("div_s");
export const divU: Binary = generic("div_u");
export const remS: Binary = generic("rem_s");
export const remU: Binary = generic("rem_u");

// Shift and rotate counts are taken modulo the width.
export const shl: Binary = generic("shl");
export const shrS: Binary = generic("shr_s");
export const shrU: Binary = generic("shr_u");
export const rotl: Binary = generic("rotl");
export const rotr: Binary = generic("rotr");

export const clz: Unary = generic("clz");
export const ctz: Unary = generic("ctz");
export const popcnt: Unary = generic("popcnt");

// A comparison gives an i32 that is 0 or 1.
export const eqz: Unary = generic("eqz");
export const eq: Binary = generic("eq");
export const ne: Binary = generic("ne");
export const ltS: Binary = generic("lt_s");
export const ltU: Binary = generic("lt_u");
export const leS: Binary = generic("le_s");
export const leU: Binary = generic("le_u");
export const gtU: Binary = generic("gt_u");
export const geS: Binary = generic("ge_s");
export const geU: Binary = generic("ge_u");

export const i32 = (value: number | bigint): Value => toValue("i32", value);
export const i64 = (value: number | bigint): Value => toValue("i64", value);
export const not: Unary = (a) => xor(a, -1);

/** The low half of an i64. */
export const wrap: Unary = conversion("i32.wrap_i64");
/** An i32 as an i64. */
export const extendS: Unary = conversion("i64.extend_i32_s");
export const extendU: Unary = conversion("i64.extend_i32_u");

/** Both sides are computed. At least one is a `Value`, which gives the type. */
export function select(condition: Value, ifTrue: Operand, ifFalse: Operand): Value {
  const { type } = ifTrue instanceof Value ? ifTrue : (ifFalse as Value);
  return op(
    type === "i64" ? "i64.select" : type === "i32" ? "i32.select" : `${type}.select`,
    ifTrue,
    ifFalse,
    condition,
  );
}

/** Picks each of 16 bytes by its index: 0 to 15 from `a`, and 16 to 31 from `b`. */
export function shuffle(a: Value, b: Value, indices: readonly number[]): Value {
  const pattern = indices.reduceRight((bits, index) => (bits << 8n) | BigInt(index), 0n);
  return op("i8x16.shuffle", a, b, pattern);
}

/** An integer with its bytes in reverse order. */
export function byteSwap(a: Value): Value {
  if (a.type === "i32") return or(and(rotl(a, 8), 0x00ff_00ff), and(rotr(a, 8), 0xff00_ff00));
  const swap = (x: Value, mask: bigint, bits: number): Value =>
    or(shl(and(x, mask), bits), and(shrU(x, bits), mask));
  return rotl(swap(swap(a, 0x00ff_00ff_00ff_00ffn, 8), 0x0000_ffff_0000_ffffn, 16), 32);
}
