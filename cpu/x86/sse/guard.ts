// The condition under which the host's operation is the guest's, and leaves MXCSR as it is. No subnormal number
// passes, in or out, so "denormals are zero", "flush to zero" and all masks but one do not matter: programs that are
// built with -ffast-math run inline too. Nor does a NaN, whose bits WebAssembly leaves open.
//
// Translated code goes on only if a guard held, so the rest of the block can rely on it. Each value is checked once,
// and a result inherits a bound from its operands, which often spares the next instruction its check.

import { type ArithmeticAttempt, toBits } from "../../float/inline.js";
import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { and, eq, eqz, geU, i32, op, or, shl, sub } from "../../ir/expressions.js";
import type { Helper } from "../../ir/helper.js";
import { mxcsr } from "../slots.js";
import { INEXACT_SET_AND_MASKED, ROUNDING_CONTROL } from "./mxcsr.js";
import { type SseVariant, variants } from "./variant.js";

/** What holds for every lane of a value. */
export interface LaneFacts {
  /** No magnitude lies between zero and 2 to this power, which is at most 0. */
  readonly floor: number;
  readonly isNumber: boolean;
}

const NOTHING: LaneFacts = { floor: -Infinity, isNumber: false };

const proven = new Map(variants.map((variant) => [variant, new WeakMap<Value, LaneFacts>()]));
/** Values of MXCSR that round to nearest, and have "inexact" set and masked. */
const provenToRound = new WeakSet<Value>();

/** Each read of a register's lowest lane is a new value. This is what they have in common. */
function originOf(value: Value): Value {
  while (/reinterpret|(32x4|64x2)\.extract_lane 0/.test(value.operation?.name ?? ""))
    value = value.operands[0];
  return value;
}

/** Collects the conditions of one operation. `variant` is that of its operands. */
export class Guard {
  private ok = i32(1);
  /** A v128 in which any bit stands for a failure. One test serves for all lanes of all conditions. */
  private failures: Value | undefined;
  private readonly assumed = new Map<Value, LaneFacts>();
  private assumedToRound: Value | undefined;

  constructor(
    private readonly b: Builder,
    readonly variant: SseVariant,
  ) {}

  /** What is known of an operand, given the conditions so far. */
  facts(value: Value): LaneFacts {
    const origin = originOf(value);
    return this.assumed.get(origin) ?? proven.get(this.variant)?.get(origin) ?? NOTHING;
  }

  /** An i32 that must be 1, or a mask that must be set in all lanes. */
  require(condition: Value): void {
    if (condition.type === "v128") this.forbid(op("v128.not", condition));
    else this.ok = and(condition, this.ok);
  }

  /** The host rounds as the guest does, and "inexact" needs no report. */
  requireHostRounding(): void {
    this.require(this.inexactIsHarmless(true));
    this.assumedToRound = this.b.get(mxcsr);
  }

  /** The same, unless the result is `exact`. A `direction` that the instruction fixes needs no rounding mode. */
  requireHostRoundingUnless(exact: Value, direction: "fixed" | "MXCSR's"): void {
    const harmless = this.inexactIsHarmless(direction !== "fixed");
    if (harmless.constant === 1n || exact.constant === 1n) return;
    this.require(or(harmless, exact.type === "v128" ? op("i32x4.all_true", exact) : exact));
  }

  /** One lane's operation raises no flag, or only an "inexact" that needs no report. */
  requireHarmless({ ok, isExact }: ArithmeticAttempt): void {
    this.require(or(and(this.inexactIsHarmless(false), ok), isExact()));
  }

  requireNearest(): void {
    this.require(eqz(and(this.b.get(mxcsr), ROUNDING_CONTROL)));
  }

  /** Zero, or no smaller than 2^`floor`. If that takes a check, it asks for `wanted`, which is no less. */
  requireFloor(value: Value, floor: number, wanted = floor): void {
    const facts = this.facts(value);
    if (facts.floor >= floor) return;
    this.assumed.set(originOf(value), { ...facts, floor: wanted });
    const { variant } = this;
    const limit = variant.constant(2 ** wanted);
    if (variant.packed) {
      const magnitude = variant.host("abs", value);
      return this.forbid(op("v128.and", magnitude, variant.host("lt", magnitude, limit)));
    }
    // The shift drops the sign, and the subtraction takes zero round to the top.
    const rank = (float: Value): Value => sub(shl(toBits(float), 1), 1);
    this.require(geU(rank(value), rank(limit)));
  }

  /** Neither subnormal nor a NaN. */
  requireComparable(value: Value): void {
    this.requireFloor(value, this.variant.precision.lowest);
    this.requireNumber(value);
  }

  requireNumber(value: Value): void {
    if (this.facts(value).isNumber) return;
    this.deduceNumber(value);
    if (this.variant.packed) this.forbid(this.variant.host("ne", value, value));
    else this.require(this.variant.host("ge", value, value));
  }

  /** For an operand that the other conditions show to be no NaN. */
  deduceNumber(value: Value): void {
    this.assumed.set(originOf(value), { ...this.facts(value), isNumber: true });
  }

  /** x − x is +0 or a NaN, and needs no constant. */
  requireFinite(value: Value, variant = this.variant): void {
    const difference = variant.host("sub", value, value);
    if (variant.packed) this.forbid(difference);
    else this.require(variant.host("ge", difference, difference));
  }

  /** `fast` if all conditions hold, and otherwise the helper's result. */
  choose(fast: Value, helper: Helper, ...operands: Value[]): Value {
    if (this.failures !== undefined) this.require(eqz(op("v128.any_true", this.failures)));
    const result = this.b.fastOr(this.ok, fast, helper, ...operands);
    // Otherwise the slow path is inline, and nothing has been proven.
    if (result !== fast) return result;
    for (const [origin, facts] of this.assumed) remember(this.variant, origin, facts);
    if (this.assumedToRound !== undefined) provenToRound.add(this.assumedToRound);
    return result;
  }

  /** The same, where the conditions make `fast` a number with this floor. */
  chooseNumber(
    { value, floor, variant = this.variant }: InlineResult,
    helper: Helper,
    ...operands: Value[]
  ): Value {
    const result = this.choose(value, helper, ...operands);
    if (result === value) remember(variant, originOf(value), { floor, isNumber: true });
    return result;
  }

  private forbid(bits: Value): void {
    this.failures = this.failures === undefined ? bits : op("v128.or", this.failures, bits);
  }

  private inexactIsHarmless(toNearest: boolean): Value {
    const status = this.b.get(mxcsr);
    if (provenToRound.has(status)) return i32(1);
    return eq(
      and(status, INEXACT_SET_AND_MASKED | (toNearest ? ROUNDING_CONTROL : 0)),
      INEXACT_SET_AND_MASKED,
    );
  }
}

/** The host's result, and its floor if the guard holds. */
export interface InlineResult {
  readonly value: Value;
  readonly floor: number;
  /** If it differs from the operands'. */
  readonly variant?: SseVariant;
}

function remember(variant: SseVariant, origin: Value, facts: LaneFacts): void {
  // A constant may be shared with other blocks, which do not come after this guard.
  if (origin.constant === undefined) proven.get(variant)?.set(origin, facts);
}
