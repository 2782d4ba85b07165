import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { and, op } from "../../ir/expressions.js";
import type { Place } from "../place.js";
import { exponents, significands, x87Status, x87Tags, xmm } from "../slots.js";
import { waitForX87 } from "../x87/row.js";
import { TOP } from "../x87/words.js";
import { extract, replace, type Shape, VECTOR_SIZE } from "./lanes.js";

const ALL_TAGS = 0xff;
/** The sign and exponent that a write to an MMX register leaves in the x87 register around it. */
const MMX_EXPONENT = 0xffff;

function resetX87Stack(b: Builder, tags: number): void {
  waitForX87(b);
  b.set(x87Status, and(b.get(x87Status), ~TOP));
  b.set(x87Tags, tags);
}

/** An instruction that names an MMX register does this before anything else. */
export function enterMmx(b: Builder): void {
  resetX87Stack(b, ALL_TAGS);
}

export function leaveMmx(b: Builder): void {
  resetX87Stack(b, 0);
}

/** Floats go between memory and vectors without a stop in a general register, and keep every bit. */
const shapeInMemory: Readonly<Record<number, Shape>> = { 2: "i16x8", 4: "f32x4", 8: "f64x2" };
const floatFormats: Readonly<Partial<Record<Shape, "f32" | "f64">>> = { f32x4: "f32", f64x2: "f64" };

function isVectorRegister({ kind }: Place): boolean {
  return kind === "xmm" || kind === "mmx";
}

/** A v128. An XMM register comes whole, whatever the operand's size. Anything shorter is repeated to fill it. */
export function readVector(b: Builder, place: Place): Value {
  if (place.kind === "xmm") return b.get(xmm[place.index]);
  if (place.kind === "mmx") return op("i64x2.splat", b.get(significands[place.index]));
  if (place.size === VECTOR_SIZE) return b.load("v128", place.address);
  const shape = shapeInMemory[place.size];
  return op(`${shape}.splat`, readLane(b, place, shape));
}

/** An XMM register takes all of the v128, whatever the operand's size. Anything shorter takes its low bytes. */
export function writeVector(b: Builder, place: Place, vector: Value): void {
  if (place.kind === "xmm") return b.set(xmm[place.index], vector);
  if (place.kind === "mmx") {
    b.set(significands[place.index], extract("i64x2", vector, 0));
    return b.set(exponents[place.index], MMX_EXPONENT);
  }
  if (place.size === VECTOR_SIZE) return b.store("v128", place.address, vector);
  const shape = shapeInMemory[place.size];
  writeLane(b, place, shape, extract(shape, vector, 0));
}

/** A scalar: one lane of a vector register, or all of an operand that is as large as a lane. */
export function readLane(b: Builder, place: Place, shape: Shape, lane = 0): Value {
  if (isVectorRegister(place)) return extract(shape, readVector(b, place), lane);
  const format = floatFormats[shape];
  return format === undefined ? place.read() : b.load(format, place.address);
}

/** The other lanes of a vector register stay as they are. */
export function writeLane(b: Builder, place: Place, shape: Shape, value: Value, lane = 0): void {
  if (isVectorRegister(place))
    return writeVector(b, place, replace(shape, readVector(b, place), lane, value));
  const format = floatFormats[shape];
  if (format === undefined) place.write(value);
  else b.store(format, place.address, value);
}
