import type { Value } from "../../ir/block.js";
import { i64, ltU, op, select, wrap } from "../../ir/expressions.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { combining, defineBoth, packed } from "./forms.js";
import { extract, pick, type VectorShape, VECTOR_SIZE, widthOf, zeros } from "./lanes.js";
import { readVector, writeVector } from "./operands.js";

type ShiftOperator = "shl" | "shr_u" | "shr_s";

/** WebAssembly takes a count modulo the width. x86 takes all 64 bits of it, and shifts everything out. */
function shift(shape: VectorShape, verb: ShiftOperator, vector: Value, count: Value): Value {
  const bits = 8 * widthOf[shape];
  const inRange = ltU(count, bits);
  if (verb === "shr_s") return op(`${shape}.${verb}`, vector, select(inRange, wrap(count), bits - 1));
  return select(inRange, op(`${shape}.${verb}`, vector, wrap(count)), zeros());
}

function byImmediate(change: (vector: Value, count: number) => Value): X86Semantics {
  return ({ b }, target, { imm8 }) => writeVector(b, target, change(readVector(b, target), imm8));
}

const shifts: readonly [
  mnemonic: string,
  byVector: string,
  byImmediate: string,
  shape: VectorShape,
  verb: ShiftOperator,
][] = [
  ["psrlw", "0F D1", "0F 71 /2", "i16x8", "shr_u"],
  ["psrld", "0F D2", "0F 72 /2", "i32x4", "shr_u"],
  ["psrlq", "0F D3", "0F 73 /2", "i64x2", "shr_u"],
  ["psraw", "0F E1", "0F 71 /4", "i16x8", "shr_s"],
  ["psrad", "0F E2", "0F 72 /4", "i32x4", "shr_s"],
  ["psllw", "0F F1", "0F 71 /6", "i16x8", "shl"],
  ["pslld", "0F F2", "0F 72 /6", "i32x4", "shl"],
  ["psllq", "0F F3", "0F 73 /6", "i64x2", "shl"],
];

/** The bytes of `high:low` from `count` on, and then zeros. V8 makes one instruction of a run of bytes like this. */
function bytesFrom(high: Value, low: Value, size: number, count: number): Value {
  if (count >= 2 * size) return zeros();
  if (count >= size) return bytesFrom(zeros(), high, size, count - size);
  return pick("i8x16", low, high, (lane) => lane + count, size);
}

const shiftBytesRight = byImmediate((vector, count) => bytesFrom(zeros(), vector, VECTOR_SIZE, count));
const shiftBytesLeft = byImmediate((vector, count) =>
  bytesFrom(vector, zeros(), VECTOR_SIZE, Math.max(VECTOR_SIZE - count, 0)),
);

export const shiftInstructions = (): X86Definition[] => [
  ...shifts.flatMap(([mnemonic, vectorOpcode, immediateOpcode, shape, verb]) => [
    ...packed(mnemonic, vectorOpcode, (a, b) => shift(shape, verb, a, extract("i64x2", b, 0))),
    ...defineBoth(
      mnemonic,
      immediateOpcode,
      "Nq Ib",
      byImmediate((a, count) => shift(shape, verb, a, i64(count))),
    ),
  ]),
  define("psrldq", "66 0F 73 /3", "Ux Ib", shiftBytesRight),
  define("pslldq", "66 0F 73 /7", "Ux Ib", shiftBytesLeft),
  ...defineBoth("palignr", "0F 3A 0F", "Pq Qq Ib", combining(bytesFrom)),
];
