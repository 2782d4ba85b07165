import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { op, type Operand, toValue } from "../../ir/expressions.js";
import type { Helper } from "../../ir/helper.js";
import type { Type } from "../../ir/types.js";
import type { MandatoryPrefix } from "../definition.js";
import type { X86Operand } from "../operand.js";
import { extract, type VectorShape, VECTOR_SIZE, vectorOf } from "../vector/lanes.js";
import { readLane, readVector, writeLane, writeVector } from "../vector/operands.js";
import { laneHelper, type LaneOperation } from "./mxcsr.js";
import { double, type SsePrecision, single } from "./precision.js";

/** PS, PD, SS or SD. An instruction computes on the lowest lane, as an f32 or an f64, or all lanes, as a v128. */
export class SseVariant {
  readonly packed: boolean;
  readonly lanes: number;
  readonly type: Type;
  /** WebAssembly's name for a vector of this precision. */
  readonly vector: VectorShape;

  constructor(
    /** The end of a mnemonic. */
    readonly suffix: string,
    readonly prefix: MandatoryPrefix,
    /** The form of the source operand. */
    readonly source: string,
    readonly precision: SsePrecision,
  ) {
    this.packed = suffix[0] === "p";
    this.lanes = this.packed ? VECTOR_SIZE / precision.size : 1;
    this.type = this.packed ? "v128" : precision.type;
    this.vector = precision === single ? "f32x4" : "f64x2";
  }

  read(b: Builder, operand: X86Operand): Value {
    return this.packed ? readVector(b, operand) : readLane(b, operand, this.vector);
  }

  /** A scalar leaves the other lanes as they are. */
  write(b: Builder, operand: X86Operand, value: Value): void {
    if (this.packed) writeVector(b, operand, value);
    else writeLane(b, operand, this.vector, value);
  }

  /** The host's operation. A comparison gives an i32 for a scalar, and a mask otherwise. */
  host(verb: string, ...operands: Operand[]): Value {
    return op(`${this.packed ? this.vector : this.type}.${verb}`, ...operands);
  }

  /** For what the host can do without a branch only on vectors. */
  onVectors(compute: (...vectors: Value[]) => Value, ...operands: Value[]): Value {
    if (this.packed) return compute(...operands);
    const vectors = operands.map((operand) => op(`${this.vector}.splat`, operand));
    return extract(this.vector, compute(...vectors), 0);
  }

  /** In every lane. A bigint is a bit pattern. */
  constant(value: number | bigint): Value {
    const lane = toValue(this.precision.type, value);
    return this.packed ? vectorOf(this.vector, () => lane.constant as bigint) : lane;
  }

  /** A helper whose result has this variant's type. */
  helper(name: string, operation: LaneOperation): Helper {
    return laneHelper(name, this.type, this.lanes, operation);
  }
}

export const ps = new SseVariant("ps", "NP", "Wx", single);
export const pd = new SseVariant("pd", "66", "Wx", double);
export const ss = new SseVariant("ss", "F3", "Wd", single);
export const sd = new SseVariant("sd", "F2", "Wq", double);
export const variants: readonly SseVariant[] = [ps, pd, ss, sd];
