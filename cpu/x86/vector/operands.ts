import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { op } from "../../ir/expressions.js";
import type { X86Operand } from "../operand.js";
import { xmm } from "../slots.js";
import { readMmx, writeMmx } from "../x87/mmx.js";
import { extract, replace, type VectorShape, VECTOR_SIZE } from "./lanes.js";

/** Floats go between memory and vectors without a stop in a general register, and keep every bit. */
const shapeInMemory: Readonly<Record<number, VectorShape>> = { 2: "i16x8", 4: "f32x4", 8: "f64x2" };
const floatFormats: Readonly<Partial<Record<VectorShape, "f32" | "f64">>> = { f32x4: "f32", f64x2: "f64" };

function isVectorRegister({ kind }: X86Operand): boolean {
  return kind === "xmm" || kind === "mmx";
}

/** A v128. An XMM register comes whole, whatever the operand's size. Anything shorter is repeated to fill it. */
export function readVector(b: Builder, operand: X86Operand): Value {
  if (operand.kind === "xmm") return b.get(xmm[operand.index]);
  if (operand.kind === "mmx") return op("i64x2.splat", readMmx(b, operand.index));
  if (operand.size === VECTOR_SIZE) return b.load("v128", operand.address);
  const shape = shapeInMemory[operand.size];
  return op(`${shape}.splat`, readLane(b, operand, shape));
}

/** An XMM register takes all of the v128, whatever the operand's size. Anything shorter takes its low bytes. */
export function writeVector(b: Builder, operand: X86Operand, vector: Value): void {
  if (operand.kind === "xmm") return b.set(xmm[operand.index], vector);
  if (operand.kind === "mmx") return writeMmx(b, operand.index, extract("i64x2", vector, 0));
  if (operand.size === VECTOR_SIZE) return b.store("v128", operand.address, vector);
  const shape = shapeInMemory[operand.size];
  writeLane(b, operand, shape, extract(shape, vector, 0));
}

/** A scalar: one lane of a vector register, or all of an operand that is as large as a lane. */
export function readLane(b: Builder, operand: X86Operand, shape: VectorShape, lane = 0): Value {
  if (isVectorRegister(operand)) return extract(shape, readVector(b, operand), lane);
  const format = floatFormats[shape];
  return format === undefined ? operand.read() : b.load(format, operand.address);
}

/** The other lanes of a vector register stay as they are. */
export function writeLane(b: Builder, operand: X86Operand, shape: VectorShape, value: Value, lane = 0): void {
  if (isVectorRegister(operand))
    return writeVector(b, operand, replace(shape, readVector(b, operand), lane, value));
  const format = floatFormats[shape];
  if (format === undefined) operand.write(value);
  else b.store(format, operand.address, value);
}
