import type { Type } from "./types.js";
import { defineVectorOperations } from "./vector-operations.js";

/**
 * A pure operation. Each has the name and the meaning of one WebAssembly instruction, so the
 * interpreter and the translator cannot disagree on it. Division traps in WebAssembly, so a front end must
 * never let a zero divisor, or the overflow of `div_s`, reach one.
 */
export interface PureOperation {
  readonly name: string;
  readonly index: number;
  readonly parameters: readonly Type[];
  readonly result: Type;
  /** Whether its result is 0 or 1. */
  readonly isComparison: boolean;
  /** Its opcode, with the lane if it has one. Only `i8x16.shuffle` lacks something: its last operand, a constant. */
  readonly code: readonly number[];
}

const table = new Map<string, PureOperation>();

function define(name: string, parameters: Type[], result: Type, code: number[]): void {
  const isComparison = result === "i32" && /\.(eqz?|ne|[lg][te](_[su])?|a(ny|ll)_true)$/.test(name);
  table.set(name, { name, index: table.size, parameters, result, isComparison, code });
}

/** Operations of one signature whose opcodes follow each other. */
function run(prefix: string, names: string, parameters: Type[], result: Type, first: number): void {
  names.split(" ").forEach((name, i) => define(`${prefix}.${name}`, parameters, result, [first + i]));
}

for (const [type, compare, count] of [
  ["i32", 0x45, 0x67],
  ["i64", 0x50, 0x79],
] as const) {
  run(type, "eqz", [type], "i32", compare);
  run(type, "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u", [type, type], "i32", compare + 1);
  run(type, "clz ctz popcnt", [type], type, count);
  run(
    type,
    "add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr",
    [type, type],
    type,
    count + 3,
  );
}

for (const [type, compare, unary] of [
  ["f32", 0x5b, 0x8b],
  ["f64", 0x61, 0x99],
] as const) {
  run(type, "eq ne lt gt le ge", [type, type], "i32", compare);
  run(type, "abs neg ceil floor trunc nearest sqrt", [type], type, unary);
  run(type, "add sub mul div min max copysign", [type, type], type, unary + 7);
}

run("i32", "wrap_i64", ["i64"], "i32", 0xa7);
// Written as `i64.extend_i32_u` and `i64.extend32_s`. On ARM64, Node 20's optimising compiler aborts the process at a
// real `i64.extend_i32_s` of the low half of a 64-bit load, even if a local lies between them.
define("i64.extend_i32_s", ["i32"], "i64", [0xad, 0xc4]);
run("i64", "extend_i32_u", ["i32"], "i64", 0xad);
run("f32", "convert_i32_s convert_i32_u", ["i32"], "f32", 0xb2);
run("f32", "convert_i64_s convert_i64_u", ["i64"], "f32", 0xb4);
run("f32", "demote_f64", ["f64"], "f32", 0xb6);
run("f64", "convert_i32_s convert_i32_u", ["i32"], "f64", 0xb7);
run("f64", "convert_i64_s convert_i64_u", ["i64"], "f64", 0xb9);
run("f64", "promote_f32", ["f32"], "f64", 0xbb);
run("i32", "reinterpret_f32", ["f32"], "i32", 0xbc);
run("i64", "reinterpret_f64", ["f64"], "i64", 0xbd);
run("f32", "reinterpret_i32", ["i32"], "f32", 0xbe);
run("f64", "reinterpret_i64", ["i64"], "f64", 0xbf);
run("i32", "extend8_s extend16_s", ["i32"], "i32", 0xc0);
run("i64", "extend8_s extend16_s extend32_s", ["i64"], "i64", 0xc2);

let saturating = 0;
for (const to of ["i32", "i64"] as const) {
  for (const from of ["f32", "f64"] as const) {
    for (const sign of "su") define(`${to}.trunc_sat_${from}_${sign}`, [from], to, [0xfc, saturating++]);
  }
}

for (const type of ["i32", "i64", "f32", "f64", "v128"] as const) {
  define(`${type}.select`, [type, type, "i32"], type, [0x1b]);
}

/** Those from this index on are the vector operations. */
export const SCALAR_OPERATIONS = table.size;

defineVectorOperations(define);

export const operations: readonly PureOperation[] = [...table.values()];

export function operation(name: string): PureOperation {
  const found = table.get(name);
  if (found === undefined) throw new TypeError(`the IR has no operation ${name}`);
  return found;
}
