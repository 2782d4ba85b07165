import { op } from "../../ir/expressions.js";
import { byte, define, type X86Definition, type X86Semantics } from "../definition.js";
import { xmm } from "../slots.js";
import { type Combine, combining, defineBoth, defineMmx, packed, sse } from "./forms.js";
import { permute, pick, type VectorShape, VECTOR_SIZE, vectorOf, widthOf, zeros } from "./lanes.js";
import { readVector, writeVector } from "./operands.js";

const LOW = 0;
const HIGH = 1;

/** Takes lanes from one half of each operand in turn. */
function interleave(shape: VectorShape, half: number): Combine {
  return (a, b, size) => {
    const count = size / widthOf[shape];
    return pick(shape, a, b, (lane) => (half * count) / 2 + (lane >> 1) + (lane & 1) * count, size);
  };
}

/** Narrows the lanes of `a` and then those of `b`, with saturation. */
function narrow(operation: string): Combine {
  return (a, b, size) => {
    if (size === VECTOR_SIZE) return op(operation, a, b);
    const both = pick("i64x2", a, b, (lane) => 2 * lane);
    return op(operation, both, both);
  };
}

/** The two bits of an immediate that choose for one of four lanes. */
const choice = (imm8: number, lane: number): number => (imm8 >> (2 * (lane & 3))) & 3;

const shuffleDoublewords: Combine = (_a, b, _size, imm8) => permute("i32x4", b, (lane) => choice(imm8, lane));

function shuffleWords(half: number): Combine {
  return (_a, b, _size, imm8) =>
    permute("i16x8", b, (lane) => (lane >> 2 === half ? 4 * half + choice(imm8, lane) : lane));
}

const shuffleSingles: Combine = (a, b, _, imm8) =>
  pick("f32x4", a, b, (lane) => 4 * (lane >> 1) + choice(imm8, lane));
const shuffleDoubles: Combine = (a, b, _, imm8) =>
  pick("f64x2", a, b, (lane) => 2 * lane + ((imm8 >> lane) & 1));

/** An index with its sign set gives zero, as any that is out of range does in WebAssembly. */
const shuffleBytes: Combine = (a, b, size) => {
  const significant = vectorOf("i8x16", () => 0x80 | (size - 1));
  return op("i8x16.swizzle", a, op("v128.and", b, significant));
};

function blend(shape: VectorShape): Combine {
  return (a, b, size, imm8) =>
    pick(shape, a, b, (lane) => lane + ((imm8 >> lane) & 1) * (size / widthOf[shape]));
}

/** The signs of xmm0's lanes choose. */
function blendByMask(shape: VectorShape): X86Semantics {
  return ({ b }, target, source) => {
    const chosen = op(`${shape}.lt_s`, b.get(xmm[0]), zeros());
    writeVector(b, target, op("v128.bitselect", readVector(b, source), readVector(b, target), chosen));
  };
}

/** In the order of their opcodes. Each passes through every shape between its two. */
const widenings: readonly [suffix: string, source: string, ...shapes: VectorShape[]][] = [
  ["bw", "Wq", "i8x16", "i16x8"],
  ["bd", "Wd", "i8x16", "i16x8", "i32x4"],
  ["bq", "Ww", "i8x16", "i16x8", "i32x4", "i64x2"],
  ["wd", "Wq", "i16x8", "i32x4"],
  ["wq", "Wd", "i16x8", "i32x4", "i64x2"],
  ["dq", "Wq", "i32x4", "i64x2"],
];

function wideningForms(stem: string, firstOpcode: number, sign: "s" | "u"): X86Definition[] {
  return widenings.map(([suffix, source, ...shapes], n) => {
    const widen: Combine = (_, b) =>
      shapes.slice(1).reduce((vector, to, i) => op(`${to}.extend_low_${shapes[i]}_${sign}`, vector), b);
    return sse(stem + suffix, `66 0F 38 ${byte(firstOpcode + n)}`, widen, `Vx ${source}`);
  });
}

export const shuffleInstructions = (): X86Definition[] => [
  // The MMX forms of these three read only the half that they use.
  ...defineBoth("punpcklbw", "0F 60", "Pq Qd", combining(interleave("i8x16", LOW))),
  ...defineBoth("punpcklwd", "0F 61", "Pq Qd", combining(interleave("i16x8", LOW))),
  ...defineBoth("punpckldq", "0F 62", "Pq Qd", combining(interleave("i32x4", LOW))),
  ...packed("punpckhbw", "0F 68", interleave("i8x16", HIGH)),
  ...packed("punpckhwd", "0F 69", interleave("i16x8", HIGH)),
  ...packed("punpckhdq", "0F 6A", interleave("i32x4", HIGH)),
  sse("punpcklqdq", "66 0F 6C", interleave("i64x2", LOW)),
  sse("punpckhqdq", "66 0F 6D", interleave("i64x2", HIGH)),
  sse("unpcklps", "NP 0F 14", interleave("f32x4", LOW)),
  sse("unpcklpd", "66 0F 14", interleave("f64x2", LOW)),
  sse("unpckhps", "NP 0F 15", interleave("f32x4", HIGH)),
  sse("unpckhpd", "66 0F 15", interleave("f64x2", HIGH)),

  ...packed("packsswb", "0F 63", narrow("i8x16.narrow_i16x8_s")),
  ...packed("packuswb", "0F 67", narrow("i8x16.narrow_i16x8_u")),
  ...packed("packssdw", "0F 6B", narrow("i16x8.narrow_i32x4_s")),
  sse("packusdw", "66 0F 38 2B", narrow("i16x8.narrow_i32x4_u")),
  ...wideningForms("pmovsx", 0x20, "s"),
  ...wideningForms("pmovzx", 0x30, "u"),

  ...packed("pshufb", "0F 38 00", shuffleBytes),
  defineMmx("pshufw", "NP 0F 70", "Pq Qq Ib", combining(shuffleWords(LOW))),
  sse("pshuflw", "F2 0F 70", shuffleWords(LOW), "Vx Wx Ib"),
  sse("pshufhw", "F3 0F 70", shuffleWords(HIGH), "Vx Wx Ib"),
  sse("pshufd", "66 0F 70", shuffleDoublewords, "Vx Wx Ib"),
  sse("shufps", "NP 0F C6", shuffleSingles, "Vx Wx Ib"),
  sse("shufpd", "66 0F C6", shuffleDoubles, "Vx Wx Ib"),

  sse("blendps", "66 0F 3A 0C", blend("f32x4"), "Vx Wx Ib"),
  sse("blendpd", "66 0F 3A 0D", blend("f64x2"), "Vx Wx Ib"),
  sse("pblendw", "66 0F 3A 0E", blend("i16x8"), "Vx Wx Ib"),
  define("pblendvb", "66 0F 38 10", "Vx Wx", blendByMask("i8x16")),
  define("blendvps", "66 0F 38 14", "Vx Wx", blendByMask("i32x4")),
  define("blendvpd", "66 0F 38 15", "Vx Wx", blendByMask("i64x2")),
];
