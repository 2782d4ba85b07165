import type { Value } from "../../ir/block.js";
import { eqz, op, rotl } from "../../ir/expressions.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { setFlags } from "../flags.js";
import { type Combine, combining, packed, singleAndDouble, sse } from "./forms.js";
import {
  absoluteDifference,
  extract,
  permute,
  pick,
  replace,
  type VectorShape,
  times,
  vectorOf,
  zeros,
} from "./lanes.js";
import { readVector } from "./operands.js";

type Row = readonly [mnemonic: string, opcode: string, operation: string];

/** Those that are one operation of WebAssembly. */
const direct: readonly Row[] = [
  ["paddb", "0F FC", "i8x16.add"],
  ["paddw", "0F FD", "i16x8.add"],
  ["paddd", "0F FE", "i32x4.add"],
  ["paddq", "0F D4", "i64x2.add"],
  ["paddsb", "0F EC", "i8x16.add_sat_s"],
  ["paddsw", "0F ED", "i16x8.add_sat_s"],
  ["paddusb", "0F DC", "i8x16.add_sat_u"],
  ["paddusw", "0F DD", "i16x8.add_sat_u"],
  ["psubb", "0F F8", "i8x16.sub"],
  ["psubw", "0F F9", "i16x8.sub"],
  ["psubd", "0F FA", "i32x4.sub"],
  ["psubq", "0F FB", "i64x2.sub"],
  ["psubsb", "0F E8", "i8x16.sub_sat_s"],
  ["psubsw", "0F E9", "i16x8.sub_sat_s"],
  ["psubusb", "0F D8", "i8x16.sub_sat_u"],
  ["psubusw", "0F D9", "i16x8.sub_sat_u"],
  ["pmullw", "0F D5", "i16x8.mul"],
  ["pmaddwd", "0F F5", "i32x4.dot_i16x8_s"],
  ["pavgb", "0F E0", "i8x16.avgr_u"],
  ["pavgw", "0F E3", "i16x8.avgr_u"],
  ["pminub", "0F DA", "i8x16.min_u"],
  ["pmaxub", "0F DE", "i8x16.max_u"],
  ["pminsw", "0F EA", "i16x8.min_s"],
  ["pmaxsw", "0F EE", "i16x8.max_s"],
  ["pcmpeqb", "0F 74", "i8x16.eq"],
  ["pcmpeqw", "0F 75", "i16x8.eq"],
  ["pcmpeqd", "0F 76", "i32x4.eq"],
  ["pcmpgtb", "0F 64", "i8x16.gt_s"],
  ["pcmpgtw", "0F 65", "i16x8.gt_s"],
  ["pcmpgtd", "0F 66", "i32x4.gt_s"],
  ["pand", "0F DB", "v128.and"],
  ["por", "0F EB", "v128.or"],
  ["pxor", "0F EF", "v128.xor"],
];

/** The same from SSE4, which has no MMX forms. */
const directSse4: readonly Row[] = [
  ["pcmpeqq", "66 0F 38 29", "i64x2.eq"],
  ["pcmpgtq", "66 0F 38 37", "i64x2.gt_s"],
  ["pminsb", "66 0F 38 38", "i8x16.min_s"],
  ["pminsd", "66 0F 38 39", "i32x4.min_s"],
  ["pminuw", "66 0F 38 3A", "i16x8.min_u"],
  ["pminud", "66 0F 38 3B", "i32x4.min_u"],
  ["pmaxsb", "66 0F 38 3C", "i8x16.max_s"],
  ["pmaxsd", "66 0F 38 3D", "i32x4.max_s"],
  ["pmaxuw", "66 0F 38 3E", "i16x8.max_u"],
  ["pmaxud", "66 0F 38 3F", "i32x4.max_u"],
  ["pmulld", "66 0F 38 40", "i32x4.mul"],
];

type Sign = "s" | "u";

function lanewise(operation: string): Combine {
  return (a, b) => op(operation, a, b);
}

/** x86 inverts the first operand, and WebAssembly the second. */
const andNot: Combine = (a, b) => op("v128.andnot", b, a);

function multiplyHigh(sign: Sign): Combine {
  return (a, b) => {
    const [low, high] = ["low", "high"].map((half) => op(`i32x4.extmul_${half}_i16x8_${sign}`, a, b));
    return pick("i16x8", low, high, (lane) => 2 * lane + 1);
  };
}

function multiplyEvenLanes(sign: Sign): Combine {
  const even = (vector: Value): Value => permute("i32x4", vector, (lane) => (2 * lane) & 3);
  return (a, b) => op(`i64x2.extmul_low_i32x4_${sign}`, even(a), even(b));
}

/** The square of the lowest word overflows. WebAssembly saturates it to 0x7fff, and x86 wraps to 0x8000. */
const multiplyRounded: Combine = (a, b) => {
  const lowest = vectorOf("i16x8", () => 0x8000);
  const overflows = op("i16x8.eq", op("i16x8.max_s", a, b), lowest);
  return op("v128.xor", op("i16x8.q15mulr_sat_s", a, b), overflows);
};

/** The bytes of `a` are unsigned and those of `b` signed, so that each product fits a word. */
const multiplyAddBytes: Combine = (a, b) => {
  const ofHighBytes = (x: Value, y: Value): Value =>
    op("i16x8.mul", op("i16x8.shr_u", x, 8), op("i16x8.shr_s", y, 8));
  return op("i16x8.add_sat_s", ofHighBytes(a, b), ofHighBytes(op("i16x8.shl", a, 8), op("i16x8.shl", b, 8)));
};

const sumOfDifferences: Combine = (a, b) => {
  const pairs = op("i16x8.extadd_pairwise_i8x16_u", absoluteDifference(a, b));
  const fours = op("i32x4.extadd_pairwise_i16x8_s", pairs);
  return op("i64x2.shr_u", op("i32x4.add", fours, op("i64x2.shl", fours, 32)), 32);
};

/** Compares four bytes of `b` with eight overlapping runs of four in `a`. */
const slidingSumsOfDifferences: Combine = (a, b, _, imm8) =>
  times(4, (i) => {
    const run = permute("i8x16", a, (lane) => ((imm8 & 4) + i + lane) & 15);
    const fixed = permute("i8x16", b, () => 4 * (imm8 & 3) + i);
    return op("i16x8.extend_low_i8x16_u", absoluteDifference(run, fixed));
  }).reduce((sum, term) => op("i16x8.add", sum, term));

/** Each word gets its position below it, so that the first of equal words is the least. */
const minimumAndPosition: Combine = (_, words) => {
  const positions = vectorOf("i16x8", (lane) => lane);
  const keys = (first: number): Value =>
    pick("i16x8", positions, words, (lane) => first + (lane >> 1) + 8 * (lane & 1));
  let least = op("i32x4.min_u", keys(0), keys(4));
  for (const distance of [2, 1]) {
    least = op(
      "i32x4.min_u",
      least,
      permute("i32x4", least, (lane) => lane ^ distance),
    );
  }
  return replace("i32x4", zeros(), 0, rotl(extract("i32x4", least, 0), 16));
};

/** Combines neighbouring lanes: those of `a`, and then those of `b`. */
function horizontal(shape: VectorShape, verb: string): Combine {
  return (a, b, size) =>
    op(`${shape}.${verb}`, ...times(2, (odd) => pick(shape, a, b, (lane) => 2 * lane + odd, size)));
}

function applySign(shape: VectorShape): Combine {
  return (a, b) => {
    const negative = op(`${shape}.lt_s`, b, zeros());
    const withSign = op(`${shape}.sub`, op("v128.xor", a, negative), negative);
    return op("v128.andnot", withSign, op(`${shape}.eq`, b, zeros()));
  };
}

function absolute(shape: VectorShape): Combine {
  return (_, b) => op(`${shape}.abs`, b);
}

const test: X86Semantics = ({ b }, first, second) => {
  const [mask, bits] = [readVector(b, first), readVector(b, second)];
  const isZero = (operation: string): Value => eqz(op("v128.any_true", op(operation, bits, mask)));
  setFlags(b, { ZF: isZero("v128.and"), CF: isZero("v128.andnot") });
};

export const arithmeticInstructions = (): X86Definition[] => [
  ...direct.flatMap(([mnemonic, opcode, operation]) => packed(mnemonic, opcode, lanewise(operation))),
  ...directSse4.map(([mnemonic, encoding, operation]) => sse(mnemonic, encoding, lanewise(operation))),
  ...packed("pandn", "0F DF", andNot),
  ...singleAndDouble("and", "0F 54", "Vx Wx", combining(lanewise("v128.and"))),
  ...singleAndDouble("andn", "0F 55", "Vx Wx", combining(andNot)),
  ...singleAndDouble("or", "0F 56", "Vx Wx", combining(lanewise("v128.or"))),
  ...singleAndDouble("xor", "0F 57", "Vx Wx", combining(lanewise("v128.xor"))),
  define("ptest", "66 0F 38 17", "Vx Wx", test),

  ...packed("pmulhw", "0F E5", multiplyHigh("s")),
  ...packed("pmulhuw", "0F E4", multiplyHigh("u")),
  ...packed("pmuludq", "0F F4", multiplyEvenLanes("u")),
  sse("pmuldq", "66 0F 38 28", multiplyEvenLanes("s")),
  ...packed("pmulhrsw", "0F 38 0B", multiplyRounded),
  ...packed("pmaddubsw", "0F 38 04", multiplyAddBytes),
  ...packed("psadbw", "0F F6", sumOfDifferences),
  sse("mpsadbw", "66 0F 3A 42", slidingSumsOfDifferences, "Vx Wx Ib"),
  sse("phminposuw", "66 0F 38 41", minimumAndPosition),

  ...packed("phaddw", "0F 38 01", horizontal("i16x8", "add")),
  ...packed("phaddd", "0F 38 02", horizontal("i32x4", "add")),
  ...packed("phaddsw", "0F 38 03", horizontal("i16x8", "add_sat_s")),
  ...packed("phsubw", "0F 38 05", horizontal("i16x8", "sub")),
  ...packed("phsubd", "0F 38 06", horizontal("i32x4", "sub")),
  ...packed("phsubsw", "0F 38 07", horizontal("i16x8", "sub_sat_s")),
  ...packed("psignb", "0F 38 08", applySign("i8x16")),
  ...packed("psignw", "0F 38 09", applySign("i16x8")),
  ...packed("psignd", "0F 38 0A", applySign("i32x4")),
  ...packed("pabsb", "0F 38 1C", absolute("i8x16")),
  ...packed("pabsw", "0F 38 1D", absolute("i16x8")),
  ...packed("pabsd", "0F 38 1E", absolute("i32x4")),
];
