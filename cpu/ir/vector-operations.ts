import type { Type } from "./types.js";

type Define = (name: string, parameters: Type[], result: Type, code: number[]) => void;

const SIMD_PREFIX = 0xfd;

/** By signature: runs of operations whose opcodes follow each other, each after the opcode of its first. */
const runs: readonly [parameters: Type[], result: Type, ...runs: string[]][] = [
  [
    ["v128"],
    "v128",
    "4d v128 not",
    "5e f32x4 demote_f64x2_zero",
    "5f f64x2 promote_low_f32x4",
    "60 i8x16 abs neg popcnt",
    "67 f32x4 ceil floor trunc nearest",
    "74 f64x2 ceil floor",
    "7a f64x2 trunc",
    "94 f64x2 nearest",
    "7c i16x8 extadd_pairwise_i8x16_s extadd_pairwise_i8x16_u",
    "7e i32x4 extadd_pairwise_i16x8_s extadd_pairwise_i16x8_u",
    "80 i16x8 abs neg",
    "87 i16x8 extend_low_i8x16_s extend_high_i8x16_s extend_low_i8x16_u extend_high_i8x16_u",
    "a0 i32x4 abs neg",
    "a7 i32x4 extend_low_i16x8_s extend_high_i16x8_s extend_low_i16x8_u extend_high_i16x8_u",
    "c7 i64x2 extend_low_i32x4_s extend_high_i32x4_s extend_low_i32x4_u extend_high_i32x4_u",
    "e0 f32x4 abs neg",
    "e3 f32x4 sqrt",
    "ec f64x2 abs neg",
    "ef f64x2 sqrt",
    "f8 i32x4 trunc_sat_f32x4_s",
    "fa f32x4 convert_i32x4_s",
    "fc i32x4 trunc_sat_f64x2_s_zero",
    "fe f64x2 convert_low_i32x4_s",
  ],
  [
    ["v128", "v128"],
    "v128",
    "0e i8x16 swizzle",
    "23 i8x16 eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u",
    "2d i16x8 eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u",
    "37 i32x4 eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u",
    "41 f32x4 eq ne lt gt le ge",
    "47 f64x2 eq ne lt gt le ge",
    "4e v128 and andnot or xor",
    "65 i8x16 narrow_i16x8_s narrow_i16x8_u",
    "6e i8x16 add add_sat_s add_sat_u sub sub_sat_s sub_sat_u",
    "76 i8x16 min_s min_u max_s max_u",
    "7b i8x16 avgr_u",
    "82 i16x8 q15mulr_sat_s",
    "85 i16x8 narrow_i32x4_s narrow_i32x4_u",
    "8e i16x8 add add_sat_s add_sat_u sub sub_sat_s sub_sat_u",
    "95 i16x8 mul min_s min_u max_s max_u",
    "9b i16x8 avgr_u extmul_low_i8x16_s extmul_high_i8x16_s extmul_low_i8x16_u extmul_high_i8x16_u",
    "ae i32x4 add",
    "b1 i32x4 sub",
    "b5 i32x4 mul min_s min_u max_s max_u dot_i16x8_s",
    "bc i32x4 extmul_low_i16x8_s extmul_high_i16x8_s extmul_low_i16x8_u extmul_high_i16x8_u",
    "ce i64x2 add",
    "d1 i64x2 sub",
    "d5 i64x2 mul eq ne lt_s gt_s le_s ge_s",
    "dc i64x2 extmul_low_i32x4_s extmul_high_i32x4_s extmul_low_i32x4_u extmul_high_i32x4_u",
    "e4 f32x4 add sub mul div min max pmin pmax",
    "f0 f64x2 add sub mul div min max pmin pmax",
  ],
  [["v128", "v128", "v128"], "v128", "0d i8x16 shuffle", "52 v128 bitselect"],
  [
    ["v128", "i32"],
    "v128",
    "6b i8x16 shl shr_s shr_u",
    "8b i16x8 shl shr_s shr_u",
    "ab i32x4 shl shr_s shr_u",
    "cb i64x2 shl shr_s shr_u",
  ],
  [
    ["v128"],
    "i32",
    "53 v128 any_true",
    "63 i8x16 all_true bitmask",
    "83 i16x8 all_true bitmask",
    "a3 i32x4 all_true bitmask",
    "c3 i64x2 all_true bitmask",
  ],
];

/** A shape's lanes and their type, and its opcodes for splat and for extract_lane (unsigned), which replace_lane follows. */
const shapes: readonly [shape: string, lanes: number, type: Type, splat: number, extract: number][] = [
  ["i8x16", 16, "i32", 0x0f, 0x16],
  ["i16x8", 8, "i32", 0x10, 0x19],
  ["i32x4", 4, "i32", 0x11, 0x1b],
  ["i64x2", 2, "i64", 0x12, 0x1d],
  ["f32x4", 4, "f32", 0x13, 0x1f],
  ["f64x2", 2, "f64", 0x14, 0x21],
];

/** The opcode is LEB128. */
function simd(opcode: number): number[] {
  return opcode < 0x80 ? [SIMD_PREFIX, opcode] : [SIMD_PREFIX, opcode, 1];
}

/** WebAssembly's SIMD operations. A lane is part of the name: `i32x4.extract_lane 2`. */
export function defineVectorOperations(define: Define): void {
  for (const [parameters, result, ...lines] of runs) {
    for (const line of lines) {
      const [first, shape, ...verbs] = line.split(" ");
      verbs.forEach((verb, i) =>
        define(`${shape}.${verb}`, parameters, result, simd(parseInt(first, 16) + i)),
      );
    }
  }
  for (const [shape, lanes, type, splat, extract] of shapes) {
    define(`${shape}.splat`, [type], "v128", simd(splat));
    for (let lane = 0; lane < lanes; lane++) {
      define(`${shape}.extract_lane ${lane}`, ["v128"], type, [SIMD_PREFIX, extract, lane]);
      define(`${shape}.replace_lane ${lane}`, ["v128", type], "v128", [SIMD_PREFIX, extract + 1, lane]);
    }
  }
}
