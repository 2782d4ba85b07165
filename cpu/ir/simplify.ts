import { Value } from "./block.js";
import { type PureOperation, operation, operations, SCALAR_OPERATIONS } from "./operations.js";
import { type ValueFactory, simplifyVector } from "./simplify-vectors.js";
import { sizeOf, type Type } from "./types.js";

// Only the simplifications that a back end or a front end depends on, or that V8 does not find: constant jump
// targets and flags, addresses as base + offset, and conversions that cancel.

export function constant(type: Type, bits: bigint): Value {
  return Value.ofConstant(type, BigInt.asUintN(sizeOf[type] * 8, bits));
}

type Fold = (a: bigint, b: bigint, bits: number) => bigint | boolean;
const signed = BigInt.asIntN;

const folds: Readonly<Record<string, Fold | undefined>> = {
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  shl: (a, b, bits) => a << (b % BigInt(bits)),
  shr_u: (a, b, bits) => a >> (b % BigInt(bits)),
  shr_s: (a, b, bits) => signed(bits, a) >> (b % BigInt(bits)),
  eqz: (a) => a === 0n,
  eq: (a, b) => a === b,
  ne: (a, b) => a !== b,
  lt_u: (a, b) => a < b,
  ge_u: (a, b) => a >= b,
  gt_u: (a, b) => a > b,
  le_u: (a, b) => a <= b,
  lt_s: (a, b, bits) => signed(bits, a) < signed(bits, b),
  ge_s: (a, b, bits) => signed(bits, a) >= signed(bits, b),
  popcnt: (a) => BigInt(a.toString(2).replaceAll("0", "").length),
  wrap_i64: (a) => a,
  extend_i32_u: (a) => a,
  extend_i32_s: (a) => signed(32, a),
  extend8_s: (a) => signed(8, a),
  extend16_s: (a) => signed(16, a),
  extend32_s: (a) => signed(32, a),
  reinterpret_i32: (a) => a,
  reinterpret_i64: (a) => a,
  reinterpret_f32: (a) => a,
  reinterpret_f64: (a) => a,
};

type Rule = (op: PureOperation, a: Value, b: Value, c: Value) => Value | undefined;

const rightZeroIsIdentity: Rule = (_, a, b) => (b.constant === 0n ? a : undefined);
const zeroIsIdentity: Rule = (_, a, b) => (b.constant === 0n ? a : a.constant === 0n ? b : undefined);

function undoes(...names: string[]): Rule {
  const inverses: (PureOperation | undefined)[] = names.map(operation);
  return (_, a) => (inverses.includes(a.operation) ? a.operands[0] : undefined);
}

const WRAP = operation("i32.wrap_i64");
const ADD_32 = operation("i32.add");
const ADD_64 = operation("i64.add");

const add: Rule = (op, a, b) => {
  if (a.constant !== undefined) return apply(op, [b, a]);
  if (b.constant === undefined) return undefined;
  const inner = a.operation === op ? a.operands[1].constant : undefined;
  if (inner !== undefined) return apply(op, [a.operands[0], constant(a.type, inner + b.constant)]);
  return b.constant === 0n ? a : undefined;
};

const rules: Readonly<Record<string, Rule | undefined>> = {
  add,
  sub: (_, a, b) =>
    b.constant === undefined
      ? undefined
      : apply(a.type === "i32" ? ADD_32 : ADD_64, [a, constant(a.type, -b.constant)]),
  and: (_, a, b) => {
    if (
      a.constant === 0n ||
      a === b ||
      b.constant === (a.type === "i32" ? 0xffff_ffffn : 0xffff_ffff_ffff_ffffn)
    )
      return a;
    return b.constant === 0n ? b : undefined;
  },
  or: zeroIsIdentity,
  xor: (op, a, b, c) => (a === b ? constant(a.type, 0n) : zeroIsIdentity(op, a, b, c)),
  shl: rightZeroIsIdentity,
  shr_u: rightZeroIsIdentity,
  shr_s: rightZeroIsIdentity,
  wrap_i64: undoes("i64.extend_i32_s", "i64.extend_i32_u"),
  extend_i32_u: (_, a) => (a.operation === WRAP && a.operands[0].slot?.isNarrow ? a.operands[0] : undefined),
  reinterpret_i32: undoes("i32.reinterpret_f32"),
  reinterpret_i64: undoes("i64.reinterpret_f64"),
  reinterpret_f32: undoes("f32.reinterpret_i32"),
  reinterpret_f64: undoes("f64.reinterpret_i64"),
  select: (_, a, b, condition) => {
    if (condition.constant === undefined) return a === b ? a : undefined;
    return condition.constant === 0n ? b : a;
  },
};

/** The table's entry for each scalar operation, by index. Float arithmetic is never simplified. */
function byOperation<T>(table: Readonly<Record<string, T | undefined>>): (T | undefined)[] {
  return operations.slice(0, SCALAR_OPERATIONS).map(({ name }) => {
    const [prefix, verb] = name.split(".");
    return prefix === "i32" || prefix === "i64" || /^(select|reinterpret)/.test(verb)
      ? table[verb]
      : undefined;
  });
}

const foldOf = byOperation(folds);
const ruleOf = byOperation(rules);
const maker: ValueFactory = { apply, constant };

/** The value of an operation, simplified where that is cheap. */
export function apply(op: PureOperation, operands: readonly Value[]): Value {
  if (op.index >= SCALAR_OPERATIONS)
    return simplifyVector(maker, op, operands) ?? Value.ofOperation(op, operands);
  const a = operands[0];
  const b = operands.length > 1 ? operands[1] : a;
  const fold = foldOf[op.index];
  if (fold !== undefined && a.constant !== undefined && b.constant !== undefined) {
    return constant(op.result, BigInt(fold(a.constant, b.constant, sizeOf[a.type] * 8)));
  }
  return ruleOf[op.index]?.(op, a, b, operands[operands.length - 1]) ?? Value.ofOperation(op, operands);
}
