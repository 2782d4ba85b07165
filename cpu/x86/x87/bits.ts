import { extended80, type Float, packFields, unpackFields } from "../../float/format.js";
import { exponents, significands, x87Status } from "../slots.js";
import { TOP_SHIFT } from "./words.js";

/** An 80-bit encoding, which moves copy without looking at it. `head` is the sign and the exponent. */
export interface Float80Bits {
  readonly head: number;
  readonly high: number;
  readonly low: number;
}

export const BITS_SIZE = 10;
export const SIGN = 0x8000;
export const EXPONENT = 0x7fff;

/** The result of a masked invalid operation, as a float and as a packed decimal. */
export const INDEFINITE: Float80Bits = { head: 0xffff, high: 0xc000_0000, low: 0 };

/** In memory, the head follows the significand. */
export function readBits(view: DataView, at: number, headAt = at + 8): Float80Bits {
  return {
    head: view.getUint16(headAt, true),
    high: view.getInt32(at + 4, true),
    low: view.getInt32(at, true),
  };
}

export function writeBits(view: DataView, at: number, bits: Float80Bits, headAt = at + 8): void {
  view.setInt32(at, bits.low, true);
  view.setInt32(at + 4, bits.high, true);
  view.setUint16(headAt, bits.head, true);
}

const topOf = (state: DataView): number => (state.getUint32(x87Status.address, true) >> TOP_SHIFT) & 7;

/** By physical number. */
export function readRegister(state: DataView, n: number): Float80Bits {
  const position = (n - topOf(state)) & 7;
  return readBits(state, significands[position].address, exponents[position].address);
}

export function writeRegister(state: DataView, n: number, bits: Float80Bits): void {
  const position = (n - topOf(state)) & 7;
  writeBits(state, significands[position].address, bits, exponents[position].address);
}

/** If the top changes, the physical registers keep their bits, which therefore move to other slots. */
export function writeStatus(state: DataView, status: number): void {
  const moves = ((status >> TOP_SHIFT) & 7) !== topOf(state);
  const registers = moves ? significands.map((_, n) => readRegister(state, n)) : [];
  state.setUint32(x87Status.address, status, true);
  registers.forEach((bits, n) => writeRegister(state, n, bits));
}

const scratch = new DataView(new ArrayBuffer(8));

export function decode({ head, high, low }: Float80Bits): Float {
  scratch.setInt32(0, low, true);
  scratch.setInt32(4, high, true);
  return unpackFields(extended80, head, scratch.getBigUint64(0, true));
}

export function encode(value: Float): Float80Bits {
  const [head, stored] = packFields(extended80, value);
  scratch.setBigUint64(0, stored, true);
  return { head, high: scratch.getInt32(4, true), low: scratch.getInt32(0, true) };
}

export type FloatClass = "unsupported" | "nan" | "normal" | "infinity" | "zero" | "denormal";

export function classify({ head, high, low }: Float80Bits): FloatClass {
  const exponent = head & EXPONENT;
  if (exponent === 0) return (high | low) === 0 ? "zero" : "denormal";
  if (high >>> 31 === 0) return "unsupported";
  if (exponent !== EXPONENT) return "normal";
  return ((high << 1) | low) === 0 ? "infinity" : "nan";
}
