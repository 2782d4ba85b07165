// Addition to square root, across and along the lanes.

import * as scalar from "../../float/inline.js";
import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { op, or } from "../../ir/expressions.js";
import { define, type Definition } from "../definition.js";
import { extract, permute, pick, vectorOf } from "../vector/lanes.js";
import { Guard, type Outcome } from "./guard.js";
import * as lanes from "./lanes.js";
import type { LaneOperation } from "./mxcsr.js";
import { pd, ps, type Shape, shapes } from "./shape.js";

/** States the conditions of the host's operation. Each of these needs the host's rounding too. */
type Inline = (guard: Guard, a: Value, b: Value) => Outcome;

/**
 * A check on a double asks for this floor, about 10^−102: few programs go below it, and a product of three such
 * numbers needs no further check. Singles have no range to spare.
 */
const ROOMY_FLOOR = -340;

function requireFloor(guard: Guard, value: Value, floor: number): number {
  guard.requireFloor(value, floor, Math.max(floor, ROOMY_FLOOR));
  return guard.facts(value).floor;
}

/** A sum is a multiple of the lower of its terms' last places. */
function sumFloor(guard: Guard, a: Value, b: Value): number {
  const { lowest, format } = guard.shape.precision;
  const floors = [a, b].map((term) => requireFloor(guard, term, lowest + format.fractionBits));
  return Math.min(...floors) - format.fractionBits;
}

function finite(guard: Guard, value: Value, floor: number): Outcome {
  guard.requireFinite(value);
  return { value, floor };
}

const inline: Readonly<Record<lanes.Verb, Inline>> = {
  add: (guard, a, b) => finite(guard, guard.shape.host("add", a, b), sumFloor(guard, a, b)),
  sub: (guard, a, b) => finite(guard, guard.shape.host("sub", a, b), sumFloor(guard, a, b)),
  mul(guard, a, b) {
    const { lowest } = guard.shape.precision;
    const floor = (): number => guard.facts(a).floor + guard.facts(b).floor;
    const weakerFirst = guard.facts(a).floor < guard.facts(b).floor ? [a, b] : [b, a];
    for (const factor of weakerFirst) if (floor() < lowest) requireFloor(guard, factor, lowest / 2);
    return finite(guard, guard.shape.host("mul", a, b), floor());
  },
  div(guard, a, b) {
    const { shape } = guard;
    const { lowest } = shape.precision;
    for (const operand of [a, b]) requireFloor(guard, operand, lowest);
    const value = shape.host("div", a, b);
    // Strictly above, as a tiny quotient can round up to the smallest normal number.
    const floor = Math.max(lowest, ROOMY_FLOOR);
    const isLarge = shape.host("gt", shape.host("abs", value), shape.constant(2 ** floor));
    const isZero = shape.host("eq", a, shape.constant(0));
    guard.require(shape.packed ? op("v128.or", isLarge, isZero) : or(isLarge, isZero));
    return finite(guard, value, floor);
  },
  sqrt(guard, a) {
    const { shape } = guard;
    const floor = requireFloor(guard, a, shape.precision.lowest);
    guard.require(shape.host("ge", a, shape.constant(0)));
    return { value: shape.host("sqrt", a), floor: Math.floor(floor / 2) };
  },
};

type Operation = (b: Builder, ...operands: Value[]) => Value;

/**
 * For an instruction that has kept failing the usual guard: its results are all exact so far, or infinite, or very
 * small. This one looks at each lane's own result, and so leaves only subnormal numbers and new flags to the helper.
 */
function thoroughly(guard: Guard, verb: lanes.Verb, operands: Value[]): Value {
  const { shape } = guard;
  const attempt: (...operands: Value[]) => scalar.Arithmetic = scalar[verb];
  const value = shape.host(verb, ...operands);
  for (const number of [...operands, value]) guard.requireFloor(number, shape.precision.lowest);
  guard.requireNearest();
  for (let lane = 0; lane < shape.lanes; lane++)
    guard.requireHarmless(
      attempt(...operands.map((a) => (shape.packed ? extract(shape.vector, a, lane) : a))),
    );
  return value;
}

function operation(
  name: string,
  shape: Shape,
  compute: Inline,
  lane: LaneOperation,
  verb?: lanes.Verb,
): Operation {
  const helper = shape.helper(name, lane);
  return (b, ...operands) => {
    const guard = new Guard(b, shape);
    if (b.isSlow && verb !== undefined)
      return guard.choose(thoroughly(guard, verb, operands), helper, ...operands);
    guard.requireHostRounding();
    // A NaN would show in the result.
    for (const operand of operands) guard.deduceNumber(operand);
    return guard.chooseNumber(compute(guard, operands[0], operands[1]), helper, ...operands);
  };
}

function plain(name: string, shape: Shape, verb: lanes.Verb): Operation {
  return operation(name, shape, inline[verb], lanes.arithmetic(shape.precision, verb), verb);
}

function binary(name: string, encoding: string, shape: Shape, compute: Operation): Definition {
  return define(name, encoding, `Vx ${shape.source}`, ({ b }, target, source) =>
    shape.write(b, target, compute(b, shape.read(b, target), shape.read(b, source))),
  );
}

function squareRoot(shape: Shape): Definition {
  const name = `sqrt${shape.suffix}`;
  const root = plain(name, shape, "sqrt");
  return define(name, `${shape.prefix} 0F 51`, `Vx ${shape.source}`, ({ b }, target, source) =>
    shape.write(b, target, root(b, shape.read(b, source))),
  );
}

/** `bits` in the lanes that `chosen` has a bit for, and zero in the others. */
function inLanes(shape: Shape, chosen: number, bits: bigint): Value {
  return vectorOf(shape.vector, (lane) => ((chosen >> lane) & 1 ? bits : 0));
}

const EVEN_LANES = 0b0101;

function addAndSubtract(name: string, shape: Shape): Operation {
  const sign = 1n << BigInt(8 * shape.precision.size - 1);
  const compute: Inline = (guard, a, b) => {
    const signed = op("v128.xor", b, inLanes(shape, EVEN_LANES, sign));
    return finite(guard, shape.host("add", a, signed), sumFloor(guard, a, b));
  };
  return operation(name, shape, compute, lanes.alternating(shape.precision));
}

function horizontal(verb: "add" | "sub"): (name: string, shape: Shape) => Operation {
  return (name, shape) => {
    const combine = plain(name, shape, verb);
    return (builder, a, b) =>
      combine(builder, ...[0, 1].map((side) => pick(shape.vector, a, b, (lane) => 2 * lane + side)));
  };
}

/**
 * The immediate's high half says which products count, and its low half which lanes get their sum. The products and
 * each level of sums raise their exceptions in turn. Which of several NaNs comes out differs among CPUs.
 */
function dotProduct(shape: Shape, opcode: string): Definition {
  const name = `dp${shape.suffix}`;
  const multiply = plain(name, shape, "mul");
  const add = plain(name, shape, "add");
  return define(name, `66 0F 3A ${opcode}`, "Vx Wx Ib", ({ b }, target, source, { imm8 }) => {
    const keep = (chosen: number, value: Value): Value => op("v128.and", value, inLanes(shape, chosen, -1n));
    let sums = multiply(b, ...[target, source].map((place) => keep(imm8 >> 4, shape.read(b, place))));
    for (let distance = 1; distance < shape.lanes; distance *= 2) {
      const lower = permute(shape.vector, sums, (lane) => lane & ~distance);
      const upper = permute(shape.vector, sums, (lane) => lane | distance);
      sums = add(b, lower, upper);
    }
    shape.write(b, target, keep(imm8, sums));
  });
}

const opcodes: readonly [verb: lanes.Verb, opcode: string][] = [
  ["add", "58"],
  ["mul", "59"],
  ["sub", "5C"],
  ["div", "5E"],
];

const sse3: readonly [stem: string, opcode: string, make: (name: string, shape: Shape) => Operation][] = [
  ["addsub", "D0", addAndSubtract],
  ["hadd", "7C", horizontal("add")],
  ["hsub", "7D", horizontal("sub")],
];

export const arithmeticInstructions = (): Definition[] => [
  ...shapes.flatMap((shape) => [
    ...opcodes.map(([verb, opcode]) => {
      const name = verb + shape.suffix;
      return binary(name, `${shape.prefix} 0F ${opcode}`, shape, plain(name, shape, verb));
    }),
    squareRoot(shape),
  ]),
  ...[ps, pd].flatMap((shape) =>
    sse3.map(([stem, opcode, make]) => {
      const name = stem + shape.suffix;
      return binary(name, `${shape === ps ? "F2" : "66"} 0F ${opcode}`, shape, make(name, shape));
    }),
  ),
  dotProduct(ps, "40"),
  dotProduct(pd, "41"),
];
