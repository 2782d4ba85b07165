import {
  biasOf,
  binary32,
  binary64,
  type Float,
  type FloatFormat,
  flushSubnormal,
  pack,
  unpack,
} from "../../float/format.js";
import type { FloatType } from "../../float/inline.js";
import { argument } from "../../ir/helper.js";
import { sizeOf } from "../../ir/types.js";
import { RESULT } from "../../layout.js";
import { env } from "./mxcsr.js";

/** One of the two formats, and how its lanes travel to and from a helper. `index` is an argument's number. */
export class SsePrecision {
  readonly size: number;
  /** The exponent of the smallest normal number. */
  readonly lowest: number;
  private readonly smallestNormal: number;
  /** The bit that makes a NaN quiet, within the word that holds the sign. */
  private readonly quietBit: number;

  constructor(
    readonly type: FloatType,
    readonly format: FloatFormat,
  ) {
    this.size = sizeOf[type];
    this.lowest = 1 - biasOf(format);
    this.smallestNormal = 2 ** this.lowest;
    this.quietBit = 1 << ((format.fractionBits - 1) % 32);
  }

  /** Obeys "denormals are zero", as `float` does. */
  number(state: DataView, index: number, lane: number): number {
    const address = this.address(index, lane);
    const value = this.size === 4 ? state.getFloat32(address, true) : state.getFloat64(address, true);
    return env.denormalsAreZero && this.isSubnormal(value) ? value * 0 : value;
  }

  float(state: DataView, index: number, lane: number): Float {
    // A single ignores the bits above its own.
    const value = unpack(this.format, state.getBigUint64(this.address(index, lane), true));
    return env.denormalsAreZero ? flushSubnormal(value) : value;
  }

  isSubnormal(value: number): boolean {
    return Math.abs(value) < this.smallestNormal && value !== 0;
  }

  isSignalling(state: DataView, index: number, lane: number): boolean {
    const head = state.getInt32(this.address(index, lane) + this.size - 4, true);
    return (head & this.quietBit) === 0 && Number.isNaN(this.number(state, index, lane));
  }

  /** Not for a NaN, whose bits JavaScript leaves open. */
  returnNumber(state: DataView, lane: number, value: number): void {
    if (this.size === 4) state.setFloat32(RESULT + 4 * lane, value, true);
    else state.setFloat64(RESULT + 8 * lane, value, true);
  }

  returnFloat(state: DataView, lane: number, value: Float): void {
    const bits = pack(this.format, value);
    if (this.size === 4) state.setUint32(RESULT + 4 * lane, Number(bits), true);
    else state.setBigUint64(RESULT + 8 * lane, bits, true);
  }

  /** Returns an argument that is a NaN, bit for bit or made quiet. */
  returnNan(state: DataView, lane: number, index: number, quiet: boolean): void {
    for (let offset = 0; offset < this.size; offset += 4) {
      const word = state.getInt32(this.address(index, lane) + offset, true);
      const extra = quiet && offset === this.size - 4 ? this.quietBit : 0;
      state.setInt32(RESULT + this.size * lane + offset, word | extra, true);
    }
  }

  returnMask(state: DataView, lane: number, holds: boolean): void {
    for (let offset = 0; offset < this.size; offset += 4)
      state.setInt32(RESULT + this.size * lane + offset, holds ? -1 : 0, true);
  }

  private address(index: number, lane: number): number {
    return argument(index) + this.size * lane;
  }
}

export const single = new SsePrecision("f32", binary32);
export const double = new SsePrecision("f64", binary64);
