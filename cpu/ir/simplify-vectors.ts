import type { Value } from "./block.js";
import { type PureOperation, operation } from "./operations.js";
import { sizeOf, type Type } from "./types.js";

// A scalar that lives in a vector register should stay a scalar from one instruction to the next, and the idioms for
// all zeros and all ones should not read their operands. V8 finds neither.

/** How a rule makes values, which are simplified in their turn. */
export interface ValueFactory {
  apply(op: PureOperation, operands: readonly Value[]): Value;
  constant(type: Type, bits: bigint): Value;
}

/** The bytes of a vector that an operation reads or writes. Those of a splat repeat. */
interface Lane {
  readonly verb: string;
  readonly shape: string;
  readonly offset: number;
  readonly width: number;
}

const SHUFFLE = operation("i8x16.shuffle");
const lanes = new Map<PureOperation | undefined, Lane | undefined>();

function laneOf(op: PureOperation | undefined): Lane | undefined {
  if (!lanes.has(op)) {
    const [, shape, bits, verb, index] =
      /^(.(\d+)x\d+)\.(splat|extract_lane|replace_lane) ?(\d*)$/.exec(op?.name ?? "") ?? [];
    const width = Number(bits) / 8;
    lanes.set(op, shape === undefined ? undefined : { verb, shape, offset: Number(index) * width, width });
  }
  return lanes.get(op);
}

function indicesOf(pattern: Value): number[] {
  const bits = pattern.constant as bigint;
  return Array.from({ length: sizeOf.v128 }, (_, i) => Number((bits >> BigInt(8 * i)) & 0xffn));
}

/** Where a shuffle takes a lane from, if it takes it whole. */
function origin(indices: readonly number[], offset: number, width: number): number | undefined {
  const first = indices[offset];
  const isWhole =
    first % width === 0 && indices.slice(offset, offset + width).every((index, i) => index === first + i);
  return isWhole ? first : undefined;
}

/** A scalar as it comes out of a lane that it was put in. */
function throughLane(make: ValueFactory, scalar: Value, type: Type, width: number): Value {
  if (width < 4)
    return make.apply(operation("i32.and"), [scalar, make.constant("i32", (1n << BigInt(8 * width)) - 1n)]);
  return scalar.type === type
    ? scalar
    : make.apply(operation(`${type}.reinterpret_${scalar.type}`), [scalar]);
}

function extractLane(
  make: ValueFactory,
  op: PureOperation,
  { shape, offset, width }: Lane,
  vector: Value,
): Value | undefined {
  if (vector.constant !== undefined)
    return make.constant(op.result, BigInt.asUintN(8 * width, vector.constant >> BigInt(8 * offset)));
  const { operands } = vector;
  if (vector.operation === SHUFFLE) {
    const from = origin(indicesOf(operands[2]), offset, width);
    if (from === undefined) return undefined;
    const extract = operation(`${shape}.extract_lane ${(from % sizeOf.v128) / width}`);
    return make.apply(extract, [operands[from < sizeOf.v128 ? 0 : 1]]);
  }
  const written = laneOf(vector.operation);
  if (written === undefined) return undefined;
  if (
    written.verb === "replace_lane" &&
    (offset >= written.offset + written.width || written.offset >= offset + width)
  )
    return make.apply(op, [operands[0]]);
  return written.width === width
    ? throughLane(make, operands[operands.length - 1], op.result, width)
    : undefined;
}

function replaceLane(
  make: ValueFactory,
  op: PureOperation,
  lane: Lane,
  vector: Value,
  scalar: Value,
): Value | undefined {
  const isSameLane = (value: Value, verb: string): boolean => {
    const other = laneOf(value.operation);
    return other?.verb === verb && other.offset === lane.offset && other.width === lane.width;
  };
  if (isSameLane(vector, "replace_lane")) return make.apply(op, [vector.operands[0], scalar]);
  return isSameLane(scalar, "extract_lane") && scalar.operands[0] === vector ? vector : undefined;
}

/** What an operation makes of two operands that are the same. A float may differ from itself. */
function ofEqualOperands(make: ValueFactory, { name }: PureOperation, a: Value): Value | undefined {
  if (/^v128\.(and|or)$/.test(name)) return a;
  if (/^[vi].*\.(xor|andnot|sub|gt_s)$/.test(name)) return make.constant("v128", 0n);
  return /^i.*\.eq$/.test(name) ? make.constant("v128", -1n) : undefined;
}

/** A simpler value for a vector operation, if there is one. */
export function simplifyVector(
  make: ValueFactory,
  op: PureOperation,
  operands: readonly Value[],
): Value | undefined {
  const [a, b] = operands;
  const lane = laneOf(op);
  if (lane?.verb === "extract_lane") return extractLane(make, op, lane, a);
  if (lane?.verb === "replace_lane") return replaceLane(make, op, lane, a, b);
  if (op !== SHUFFLE) return operands.length === 2 && a === b ? ofEqualOperands(make, op, a) : undefined;
  const whole = origin(indicesOf(operands[2]), 0, sizeOf.v128);
  return whole === undefined ? undefined : operands[whole / sizeOf.v128];
}
