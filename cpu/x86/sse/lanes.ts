// What each operation does to one lane where the inline path does not apply: on the host's doubles if they can, else
// in software. `doubles.ts` declines every result near an end of the range, so it needs to know neither "flush to zero"
// nor the masks.

import * as doubles from "../../float/doubles.js";
import { Flag } from "../../float/environment.js";
import { type Float, leadingExponent } from "../../float/format.js";
import { quantize } from "../../float/round.js";
import * as software from "../../float/software.js";
import type { FloatOrdering } from "../../float/software.js";
import { argument } from "../../ir/helper.js";
import { RESULT } from "../../layout.js";
import { bit } from "../flags.js";
import { env, type LaneOperation, roundings } from "./mxcsr.js";
import type { SsePrecision } from "./precision.js";

export type ArithmeticOperator = "add" | "sub" | "mul" | "div" | "sqrt";

/** The first NaN wins, be it signalling or not. `last` is the last operand's index. */
function propagateNan(p: SsePrecision, state: DataView, lane: number, last: number): void {
  if (p.isSignalling(state, 0, lane) || p.isSignalling(state, last, lane)) env.flags |= Flag.invalid;
  p.returnNan(state, lane, Number.isNaN(p.number(state, 0, lane)) ? 0 : last, true);
}

export function arithmetic(p: SsePrecision, verb: ArithmeticOperator): LaneOperation {
  const quick = doubles[verb];
  const general = software[verb];
  const last = verb === "sqrt" ? 0 : 1;
  return (state, lane) => {
    const a = p.number(state, 0, lane);
    const b = p.number(state, last, lane);
    if (Number.isNaN(a) || Number.isNaN(b)) return propagateNan(p, state, lane, last);
    const value = p.isSubnormal(a) || p.isSubnormal(b) ? NaN : quick(env, p.format, a, b);
    if (!Number.isNaN(value)) return p.returnNumber(state, lane, value);
    p.returnFloat(state, lane, general(env, p.format, p.float(state, 0, lane), p.float(state, last, lane)));
  };
}

/** Subtracts in the even lanes, and adds in the odd ones. */
export function alternating(p: SsePrecision): LaneOperation {
  const operations = [arithmetic(p, "sub"), arithmetic(p, "add")];
  return (state, lane) => operations[lane & 1](state, lane);
}

/** A signalling comparison is invalid for any NaN, a quiet one only for a signalling NaN. */
function order(p: SsePrecision, state: DataView, lane: number, signalling: boolean): FloatOrdering {
  const a = p.number(state, 0, lane);
  const b = p.number(state, 1, lane);
  if (Number.isNaN(a) || Number.isNaN(b)) {
    if (signalling || p.isSignalling(state, 0, lane) || p.isSignalling(state, 1, lane))
      env.flags |= Flag.invalid;
    return "unordered";
  }
  if (p.isSubnormal(a) || p.isSubnormal(b)) env.flags |= Flag.denormal;
  return a < b ? "less" : a > b ? "greater" : "equal";
}

/** The first operand if it is in this order to the second. Otherwise the second, even if that is a signalling NaN. */
export function extreme(p: SsePrecision, wins: FloatOrdering): LaneOperation {
  return (state, lane) => {
    const value = p.number(state, order(p, state, lane, true) === wins ? 0 : 1, lane);
    if (Number.isNaN(value)) p.returnNan(state, lane, 1, false);
    else p.returnNumber(state, lane, value);
  };
}

export interface Predicate {
  /** Undefined for "unordered". */
  readonly relation: "eq" | "lt" | "le" | undefined;
  readonly holdsFor: readonly FloatOrdering[];
  readonly signalling: boolean;
}

/** By the low two bits of the immediate. `NEGATED` gives the opposite, and the other bits are ignored. */
export const predicates: readonly Predicate[] = [
  { relation: "eq", holdsFor: ["equal"], signalling: false },
  { relation: "lt", holdsFor: ["less"], signalling: true },
  { relation: "le", holdsFor: ["less", "equal"], signalling: true },
  { relation: undefined, holdsFor: ["unordered"], signalling: false },
];
export const NEGATED = 4;

/** Takes the immediate as its third argument. */
export function compareToMask(p: SsePrecision): LaneOperation {
  return (state, lane) => {
    const code = state.getUint8(argument(2));
    const { holdsFor, signalling } = predicates[code & 3];
    const holds = holdsFor.includes(order(p, state, lane, signalling));
    p.returnMask(state, lane, code & NEGATED ? !holds : holds);
  };
}

const flagsOfOrder: Readonly<Record<FloatOrdering, number>> = {
  greater: 0,
  less: 1 << bit.CF,
  equal: 1 << bit.ZF,
  unordered: (1 << bit.ZF) | (1 << bit.PF) | (1 << bit.CF),
};

/** Returns an i32 that is laid out as rflags. */
export function compareToFlags(p: SsePrecision, signalling: boolean): LaneOperation {
  return (state, lane) => state.setUint32(RESULT, flagsOfOrder[order(p, state, lane, signalling)], true);
}

/** The bits of a ROUND instruction's immediate, above the two that name a direction. */
export const ROUND_AS_MXCSR = 4;
export const ROUND_QUIETLY = 8;

/** Takes the immediate as its second argument. Neither this nor `toInteger` reports a denormal operand. */
export function roundToIntegral(p: SsePrecision): LaneOperation {
  return (state, lane) => {
    const code = state.getUint8(argument(1));
    const a = p.number(state, 0, lane);
    if (Number.isNaN(a)) return propagateNan(p, state, lane, 0);
    const value = doubles.roundToIntegral(code & ROUND_AS_MXCSR ? env.rounding : roundings[code & 3], a);
    if (value !== a && !(code & ROUND_QUIETLY)) env.flags |= Flag.inexact;
    p.returnNumber(state, lane, value);
  };
}

/** However far out of range a result is, one that traps for it is inexact only if it has too many significant bits. */
function convertInSoftware({ format }: SsePrecision, a: Float): Float {
  const earlier = env.flags;
  env.flags = 0;
  const value = software.convert(env, format, a);
  if (env.flags & env.trapped) {
    const { flags } = quantize(a, leadingExponent(a) - format.precision + 1, env.rounding);
    env.flags = (env.flags & ~Flag.inexact) | flags;
  }
  env.flags |= earlier;
  return value;
}

export function convert(from: SsePrecision, to: SsePrecision): LaneOperation {
  return (state, lane) => {
    const a = from.number(state, 0, lane);
    const value = from.isSubnormal(a) ? NaN : doubles.convert(env, to.format, a);
    if (Number.isNaN(value)) to.returnFloat(state, lane, convertInSoftware(to, from.float(state, 0, lane)));
    else to.returnNumber(state, lane, value);
  };
}

/** From a signed integer of `size` bytes. */
export function fromInteger(p: SsePrecision, size: number): LaneOperation {
  return (state, lane) => {
    const address = argument(0) + size * lane;
    const low = state.getInt32(address, true);
    const high = size === 8 ? state.getInt32(address + 4, true) : low >> 31;
    p.returnNumber(state, lane, doubles.fromInteger(env, p.format, high, low >>> 0));
  };
}

/** To a signed integer of `size` bytes. What does not fit is invalid, and gives the most negative one. */
export function toInteger(p: SsePrecision, size: number, truncating: boolean): LaneOperation {
  const end = 2 ** (8 * size - 1);
  return (state, lane) => {
    const a = p.number(state, 0, lane);
    let value = truncating ? Math.trunc(a) : doubles.roundToIntegral(env.rounding, a);
    if (!(value >= -end && value < end)) {
      env.flags |= Flag.invalid;
      value = -end;
    } else if (value !== a) {
      env.flags |= Flag.inexact;
    }
    state.setUint32(RESULT + size * lane, value >>> 0, true);
    if (size === 8) state.setInt32(RESULT + size * lane + 4, Math.floor(value / 2 ** 32), true);
  };
}
