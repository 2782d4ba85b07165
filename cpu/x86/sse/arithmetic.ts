// Addition to square root, across and along the lanes.

import * as scalar from "../../float/inline.js";
import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { op, or } from "../../ir/expressions.js";
import { define, type X86Definition } from "../definition.js";
import { extract, permute, pick, vectorOf } from "../vector/lanes.js";
import { Guard, type InlineResult } from "./guard.js";
import * as lanes from "./lanes.js";
import type { LaneOperation } from "./mxcsr.js";
import { pd, ps, type SseVariant, variants } from "./variant.js";

/** States the conditions of the host's operation. Each of these needs the host's rounding too. */
type Inline = (guard: Guard, a: Value, b: Value) => InlineResult;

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
  const { lowest, format } = guard.variant.precision;
  const floors = [a, b].map((term) => requireFloor(guard, term, lowest + format.fractionBits));
  return Math.min(...floors) - format.fractionBits;
}

function finite(guard: Guard, value: Value, floor: number): InlineResult {
  guard.requireFinite(value);
  return { value, floor };
}

const inline: Readonly<Record<lanes.ArithmeticOperator, Inline>> = {
  add: (guard, a, b) => finite(guard, guard.variant.host("add", a, b), sumFloor(guard, a, b)),
  sub: (guard, a, b) => finite(guard, guard.variant.host("sub", a, b), sumFloor(guard, a, b)),
  mul(guard, a, b) {
    const { lowest } = guard.variant.precision;
    const floor = (): number => guard.facts(a).floor + guard.facts(b).floor;
    const weakerFirst = guard.facts(a).floor < guard.facts(b).floor ? [a, b] : [b, a];
    for (const factor of weakerFirst) if (floor() < lowest) requireFloor(guard, factor, lowest / 2);
    return finite(guard, guard.variant.host("mul", a, b), floor());
  },
  div(guard, a, b) {
    const { variant } = guard;
    const { lowest } = variant.precision;
    for (const operand of [a, b]) requireFloor(guard, operand, lowest);
    const value = variant.host("div", a, b);
    // Strictly above, as a tiny quotient can round up to the smallest normal number.
    const floor = Math.max(lowest, ROOMY_FLOOR);
    const isLarge = variant.host("gt", variant.host("abs", value), variant.constant(2 ** floor));
    const isZero = variant.host("eq", a, variant.constant(0));
    guard.require(variant.packed ? op("v128.or", isLarge, isZero) : or(isLarge, isZero));
    return finite(guard, value, floor);
  },
  sqrt(guard, a) {
    const { variant } = guard;
    const floor = requireFloor(guard, a, variant.precision.lowest);
    guard.require(variant.host("ge", a, variant.constant(0)));
    return { value: variant.host("sqrt", a), floor: Math.floor(floor / 2) };
  },
};

type SseOperation = (b: Builder, ...operands: Value[]) => Value;

/**
 * For an instruction that has kept failing the usual guard: its results are all exact so far, or infinite, or very
 * small. This one looks at each lane's own result, and so leaves only subnormal numbers and new flags to the helper.
 */
function thoroughly(guard: Guard, verb: lanes.ArithmeticOperator, operands: Value[]): Value {
  const { variant } = guard;
  const attempt: (...operands: Value[]) => scalar.ArithmeticAttempt = scalar[verb];
  const value = variant.host(verb, ...operands);
  for (const number of [...operands, value]) guard.requireFloor(number, variant.precision.lowest);
  guard.requireNearest();
  for (let lane = 0; lane < variant.lanes; lane++)
    guard.requireHarmless(
      attempt(...operands.map((a) => (variant.packed ? extract(variant.vector, a, lane) : a))),
    );
  return value;
}

function operation(
  name: string,
  variant: SseVariant,
  compute: Inline,
  lane: LaneOperation,
  verb?: lanes.ArithmeticOperator,
): SseOperation {
  const helper = variant.helper(name, lane);
  return (b, ...operands) => {
    const guard = new Guard(b, variant);
    if (b.isSlow && verb !== undefined)
      return guard.choose(thoroughly(guard, verb, operands), helper, ...operands);
    guard.requireHostRounding();
    // A NaN would show in the result.
    for (const operand of operands) guard.deduceNumber(operand);
    return guard.chooseNumber(compute(guard, operands[0], operands[1]), helper, ...operands);
  };
}

function plain(name: string, variant: SseVariant, verb: lanes.ArithmeticOperator): SseOperation {
  return operation(name, variant, inline[verb], lanes.arithmetic(variant.precision, verb), verb);
}

function binary(name: string, encoding: string, variant: SseVariant, compute: SseOperation): X86Definition {
  return define(name, encoding, `Vx ${variant.source}`, ({ b }, target, source) =>
    variant.write(b, target, compute(b, variant.read(b, target), variant.read(b, source))),
  );
}

function squareRoot(variant: SseVariant): X86Definition {
  const name = `sqrt${variant.suffix}`;
  const root = plain(name, variant, "sqrt");
  return define(name, `${variant.prefix} 0F 51`, `Vx ${variant.source}`, ({ b }, target, source) =>
    variant.write(b, target, root(b, variant.read(b, source))),
  );
}

/** `bits` in the lanes that `chosen` has a bit for, and zero in the others. */
function inLanes(variant: SseVariant, chosen: number, bits: bigint): Value {
  return vectorOf(variant.vector, (lane) => ((chosen >> lane) & 1 ? bits : 0));
}

const EVEN_LANES = 0b0101;

function addAndSubtract(name: string, variant: SseVariant): SseOperation {
  const sign = 1n << BigInt(8 * variant.precision.size - 1);
  const compute: Inline = (guard, a, b) => {
    const signed = op("v128.xor", b, inLanes(variant, EVEN_LANES, sign));
    return finite(guard, variant.host("add", a, signed), sumFloor(guard, a, b));
  };
  return operation(name, variant, compute, lanes.alternating(variant.precision));
}

function horizontal(verb: "add" | "sub"): (name: string, variant: SseVariant) => SseOperation {
  return (name, variant) => {
    const combine = plain(name, variant, verb);
    return (builder, a, b) =>
      combine(builder, ...[0, 1].map((side) => pick(variant.vector, a, b, (lane) => 2 * lane + side)));
  };
}

/**
 * The immediate's high half says which products count, and its low half which lanes get their sum. The products and
 * each level of sums raise their exceptions in turn. Which of several NaNs comes out differs among CPUs.
 */
function dotProduct(variant: SseVariant, opcode: string): X86Definition {
  const name = `dp${variant.suffix}`;
  const multiply = plain(name, variant, "mul");
  const add = plain(name, variant, "add");
  return define(name, `66 0F 3A ${opcode}`, "Vx Wx Ib", ({ b }, target, source, { imm8 }) => {
    const keep = (chosen: number, value: Value): Value =>
      op("v128.and", value, inLanes(variant, chosen, -1n));
    let sums = multiply(b, ...[target, source].map((operand) => keep(imm8 >> 4, variant.read(b, operand))));
    for (let distance = 1; distance < variant.lanes; distance *= 2) {
      const lower = permute(variant.vector, sums, (lane) => lane & ~distance);
      const upper = permute(variant.vector, sums, (lane) => lane | distance);
      sums = add(b, lower, upper);
    }
    variant.write(b, target, keep(imm8, sums));
  });
}

const opcodes: readonly [verb: lanes.ArithmeticOperator, opcode: string][] = [
  ["add", "58"],
  ["mul", "59"],
  ["sub", "5C"],
  ["div", "5E"],
];

const sse3: readonly [
  stem: string,
  opcode: string,
  make: (name: string, variant: SseVariant) => SseOperation,
][] = [
  ["addsub", "D0", addAndSubtract],
  ["hadd", "7C", horizontal("add")],
  ["hsub", "7D", horizontal("sub")],
];

export const arithmeticInstructions = (): X86Definition[] => [
  ...variants.flatMap((variant) => [
    ...opcodes.map(([verb, opcode]) => {
      const name = verb + variant.suffix;
      return binary(name, `${variant.prefix} 0F ${opcode}`, variant, plain(name, variant, verb));
    }),
    squareRoot(variant),
  ]),
  ...[ps, pd].flatMap((variant) =>
    sse3.map(([stem, opcode, make]) => {
      const name = stem + variant.suffix;
      return binary(name, `${variant === ps ? "F2" : "66"} 0F ${opcode}`, variant, make(name, variant));
    }),
  ),
  dotProduct(ps, "40"),
  dotProduct(pd, "41"),
];
