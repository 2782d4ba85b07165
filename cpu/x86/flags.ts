import type { Value } from "../ir/block.js";
import type { Builder } from "../ir/builder.js";
import {
  and,
  eq,
  eqz,
  extendU,
  i32,
  i64,
  leS,
  leU,
  ltS,
  ltU,
  ne,
  op,
  type Operand,
  or,
  popcnt,
  select,
  shl,
  shrU,
  sub,
  toValue,
  wrap,
  xor,
} from "../ir/expressions.js";
import { resize, signed, unsigned } from "./sized.js";
import { controlFlags, flagsKind, flagsLeft, flagsRight } from "./slots.js";

// The arithmetic flags are lazy: an instruction leaves two values and a kind, and a flag is worked out where it is
// read. The kind is nearly always a constant there, so a compare and its branch become one comparison, and flags that
// are overwritten unread are never computed. Where it is not, one formula without branches covers every kind.

/** Bit numbers in rflags. */
export const bit = {
  CF: 0,
  PF: 2,
  AF: 4,
  ZF: 6,
  SF: 7,
  TF: 8,
  DF: 10,
  OF: 11,
  NT: 14,
  AC: 18,
  ID: 21,
} as const;
export type Flag = "CF" | "PF" | "AF" | "ZF" | "SF" | "OF";
const FLAGS: readonly Flag[] = ["CF", "PF", "AF", "ZF", "SF", "OF"];

export const ARITHMETIC_FLAGS = FLAGS.reduce((mask, flag) => mask | (1 << bit[flag]), 0);
export const CONTROL_FLAGS = (1 << bit.DF) | (1 << bit.NT) | (1 << bit.AC) | (1 << bit.ID);
/** Bit 1, and the interrupt flag. */
const FIXED_FLAGS = 0x202;

// A kind is a sum of these. With none, the flags are those of the 64-bit subtraction `left - right`.

/** The low six bits say how far to shift both values so that their sign is bit 63. */
const SHIFT_MASK = 63;
/** ZF, SF and PF are those of `left` itself. A sum is stored so: `sum - addend` carries and overflows as it did. */
const LEFT_IS_RESULT = 0x40;
/** CF, AF and OF stand in `right`, as in rflags. */
const CARRIES_GIVEN = 0x80;
/** So do the other three. */
const ALL_GIVEN = 0x100;
/** What was added or subtracted is 1, and `right` holds CF in its place. */
const BY_ONE = 0x200;

/** The kinds in which a flag stands in `right`. */
const givenIn: Readonly<Record<Flag, number>> = {
  CF: CARRIES_GIVEN + BY_ONE,
  AF: CARRIES_GIVEN,
  OF: CARRIES_GIVEN,
  ZF: ALL_GIVEN,
  SF: ALL_GIVEN,
  PF: ALL_GIVEN,
};

function leave(b: Builder, kind: number, left: Value, right: Value): void {
  b.set(flagsKind, kind);
  b.set(flagsLeft, resize(8, left));
  b.set(flagsRight, resize(8, right));
}

export function setFlagsOfSubtraction(b: Builder, size: number, left: Value, right: Value): void {
  leave(b, 64 - 8 * size, left, right);
}

export function setFlagsOfAddition(b: Builder, size: number, sum: Value, addend: Value): void {
  leave(b, 64 - 8 * size + LEFT_IS_RESULT, sum, addend);
}

/** INC and DEC, which keep CF. `higher` is the value after the one, and before the other. */
export function setFlagsOfStep(b: Builder, size: number, higher: Value, up: boolean): void {
  leave(b, 64 - 8 * size + BY_ONE + (up ? LEFT_IS_RESULT : 0), higher, flag(b, "CF"));
}

/** CF, AF and OF are cleared. */
export function setFlagsOfLogic(b: Builder, size: number, result: Value): void {
  setFlagsOfSubtraction(b, size, result, i32(0));
}

/** Flags as i32 that are 0 or 1. One that is left out is cleared. */
export type FlagValues = Partial<Record<Flag, Operand>>;

function pack(values: FlagValues): Value {
  let bits = i32(0);
  for (const flag of FLAGS) {
    const value = values[flag];
    if (value !== undefined) bits = or(bits, shl(toValue("i32", value), bit[flag]));
  }
  return bits;
}

/** ZF, SF and PF follow from the result. */
export function setFlagsOfResult(
  b: Builder,
  size: number,
  result: Value,
  carries: Pick<FlagValues, "CF" | "AF" | "OF">,
): void {
  leave(b, 64 - 8 * size + LEFT_IS_RESULT + CARRIES_GIVEN, result, pack(carries));
}

/** All six from an i32 laid out as rflags. */
export function setFlagBits(b: Builder, bits: Value): void {
  leave(b, CARRIES_GIVEN + ALL_GIVEN, i32(0), bits);
}

export function setFlags(b: Builder, values: FlagValues): void {
  setFlagBits(b, pack(values));
}

/** Sets some flags and keeps the rest. */
export function changeFlags(b: Builder, values: FlagValues): void {
  setFlags(b, Object.fromEntries(FLAGS.map((name) => [name, values[name] ?? flag(b, name)])));
}

/** Undoes the flags that `set` sets, if `condition` is not zero. */
export function setFlagsUnless(b: Builder, condition: Value, set: () => void): void {
  const slots = [flagsKind, flagsLeft, flagsRight];
  const before = slots.map((slot) => b.get(slot));
  set();
  slots.forEach((slot, i) => b.set(slot, select(condition, before[i], b.get(slot))));
}

/** A bit of an i64 that was made by `pack`, taken from its parts if they can be seen. */
function givenBit(bits: Value, index: number): Value {
  return partAt(wrap(bits), index) ?? and(shrU(wrap(bits), index), 1);
}

/** Comparisons are 0 or 1, so one that is shifted and or-ed into a word is that bit of it, and no other. */
function partAt(bits: Value, index: number): Value | undefined {
  if (bits.constant !== undefined) return i32((bits.constant >> BigInt(index)) & 1n);
  const name = bits.operation?.name ?? "";
  const [first, second] = bits.operands;
  if (bits.operation?.isComparison) return index === 0 ? bits : i32(0);
  if (name === "i32.shl" && second.constant !== undefined) {
    const inner = index - Number(second.constant % 32n);
    return inner < 0 ? i32(0) : partAt(first, inner);
  }
  if (name !== "i32.or") return undefined;
  const [a, b] = [partAt(first, index), partAt(second, index)];
  return a && b && or(a, b);
}

/** An i32 that is 0 or 1. */
export function flag(b: Builder, name: Flag): Value {
  const kind = b.get(flagsKind);
  const choose = (mask: number, ifSet: () => Value, otherwise: () => Value): Value => {
    const isSet = and(kind, mask);
    if (isSet.constant === undefined) return select(isSet, ifSet(), otherwise());
    return isSet.constant === 0n ? otherwise() : ifSet();
  };
  const left = (): Value => b.get(flagsLeft);
  const stored = (): Value => b.get(flagsRight);
  const right = (): Value => choose(BY_ONE, () => i64(1), stored);
  const top = (value: Value): Value => shl(value, extendU(and(kind, SHIFT_MASK)));
  const difference = (): Value => sub(left(), right());
  const result = (): Value => choose(LEFT_IS_RESULT, left, difference);
  const computed: Record<Flag, () => Value> = {
    CF: () => ltU(top(left()), top(stored())),
    AF: () => ne(and(xor(xor(left(), right()), difference()), 1 << bit.AF), 0),
    OF: () => ltS(top(and(xor(left(), right()), xor(left(), difference()))), 0),
    ZF: () => eqz(top(result())),
    SF: () => ltS(top(result()), 0),
    PF: () => eqz(and(popcnt(and(wrap(result()), 0xff)), 1)),
  };
  return choose(givenIn[name], () => givenBit(stored(), bit[name]), computed[name]);
}

/** The suffixes of Jcc, SETcc and CMOVcc, by their code. An odd one is the opposite of the one before it. */
export const conditionNames = "o no b ae e ne be a s ns p np l ge le g".split(" ");

/** The even conditions, as comparisons of what was subtracted. */
function comparison(name: string, size: number, left: Value, right: Value): Value | undefined {
  switch (name) {
    case "b":
      return ltU(unsigned(size, left), unsigned(size, right));
    case "e":
      return eq(unsigned(size, left), unsigned(size, right));
    case "be":
      return leU(unsigned(size, left), unsigned(size, right));
    case "s":
      return ltS(signed(size, sub(left, right)), 0);
    case "l":
      return ltS(signed(size, left), signed(size, right));
    case "le":
      return leS(signed(size, left), signed(size, right));
    default:
      return undefined;
  }
}

/** After a comparison of floats, CF or ZF is one comparison too. */
function carryOrZero(carry: Value, zero: Value): Value {
  const { type } = carry.operands.at(0) ?? carry;
  const fuses =
    carry.operation?.name === `${type}.lt` &&
    zero.operation?.name === `${type}.eq` &&
    carry.operands.every((operand, i) => operand === zero.operands[i]);
  return fuses ? op(`${type}.le`, ...carry.operands) : or(carry, zero);
}

const formulas: Readonly<Record<string, (get: (name: Flag) => Value) => Value>> = {
  o: (get) => get("OF"),
  b: (get) => get("CF"),
  e: (get) => get("ZF"),
  be: (get) => carryOrZero(get("CF"), get("ZF")),
  s: (get) => get("SF"),
  p: (get) => get("PF"),
  l: (get) => xor(get("SF"), get("OF")),
  le: (get) => or(xor(get("SF"), get("OF")), get("ZF")),
};

/** Whether the condition with this code holds: an i32 that is 0 or 1. */
export function condition(b: Builder, code: number): Value {
  const name = conditionNames[code & ~1];
  const kind = b.get(flagsKind).constant;
  let holds: Value | undefined;
  if (kind !== undefined && kind <= SHIFT_MASK) {
    const size = (64 - Number(kind)) / 8;
    holds = comparison(name, size, resize(size, b.get(flagsLeft)), resize(size, b.get(flagsRight)));
  }
  holds ??= formulas[name]((which) => flag(b, which));
  return code & 1 ? eqz(holds) : holds;
}

/** All of rflags, as an i32. */
export function rflags(b: Builder): Value {
  const arithmetic = pack(Object.fromEntries(FLAGS.map((name) => [name, flag(b, name)])));
  return or(or(arithmetic, b.get(controlFlags)), FIXED_FLAGS);
}

// The same for the host, on the CPU's state.

export function readRflags(state: DataView): number {
  const kind = state.getUint32(flagsKind.address, true);
  const left = state.getBigUint64(flagsLeft.address, true);
  const stored = state.getBigUint64(flagsRight.address, true);
  const right = kind & BY_ONE ? 1n : stored;
  const top = (value: bigint): bigint => BigInt.asUintN(64, value << BigInt(kind & SHIFT_MASK));
  const isNegative = (value: bigint): boolean => top(value) >> 63n === 1n;
  const result = kind & LEFT_IS_RESULT ? left : left - right;
  const computed: Record<Flag, boolean> = {
    CF: top(left) < top(right),
    AF: ((left ^ right ^ (left - right)) & 0x10n) !== 0n,
    OF: isNegative((left ^ right) & (left ^ (left - right))),
    ZF: top(result) === 0n,
    SF: isNegative(result),
    PF: (result & 0xffn).toString(2).replaceAll("0", "").length % 2 === 0,
  };
  const isSet = (name: Flag): boolean =>
    kind & givenIn[name] ? ((stored >> BigInt(bit[name])) & 1n) === 1n : computed[name];
  const others = state.getUint32(controlFlags.address, true) | FIXED_FLAGS;
  return FLAGS.reduce((all, name) => all | (Number(isSet(name)) << bit[name]), others);
}

export function writeRflags(state: DataView, value: number): void {
  state.setUint32(flagsKind.address, CARRIES_GIVEN + ALL_GIVEN, true);
  state.setBigUint64(flagsRight.address, BigInt(value & ARITHMETIC_FLAGS), true);
  state.setUint32(controlFlags.address, value & CONTROL_FLAGS, true);
}

export function writeFlagsOfSubtraction(state: DataView, size: number, left: bigint, right: bigint): void {
  state.setUint32(flagsKind.address, 64 - 8 * size, true);
  state.setBigUint64(flagsLeft.address, left, true);
  state.setBigUint64(flagsRight.address, right, true);
}
