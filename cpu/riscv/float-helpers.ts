// The F and D instructions where the inline path does not apply: on the host's doubles if they can, else in software.

import { Trap } from "../fault.js";
import * as doubles from "../float/doubles.js";
import { FloatEnvironment, Flag, Rounding } from "../float/environment.js";
import { binary32, binary64, type Float, type FloatFormat, pack, quietNan, unpack } from "../float/format.js";
import type { FloatType, IntegerFormat } from "../float/inline.js";
import * as software from "../float/software.js";
import { argument, defineHelper, type Helper } from "../ir/helper.js";
import type { Type } from "../ir/types.js";
import { RESULT } from "../layout.js";
import { fcsr } from "./registers.js";

/** The `rm` field that defers to `frm`. The modes themselves are numbered as `Rounding`, and the flags as `Flag`. */
export const DYNAMIC = 7;
export const FRM_SHIFT = 5;
const FFLAGS = 0x1f;

export const CANONICAL_SINGLE = 0x7fc0_0000;
const CANONICAL_DOUBLE_HIGH = 0x7ff8_0000;

const canonicalNan = quietNan(false);
const env = new FloatEnvironment({ default: canonicalNan, choose: () => canonicalNan });

/** How one of the two formats travels to and from a helper. */
export class RiscvPrecision {
  readonly format: FloatFormat;
  private readonly single: boolean;

  constructor(readonly type: FloatType) {
    this.single = type === "f32";
    this.format = this.single ? binary32 : binary64;
  }

  number(state: DataView, index: number): number {
    return this.single ? state.getFloat32(argument(index), true) : state.getFloat64(argument(index), true);
  }

  float(state: DataView, index: number): Float {
    // A single ignores the bits above its own.
    return unpack(this.format, state.getBigUint64(argument(index), true));
  }

  /** Whether any of the first `count` arguments is a NaN. A signalling one raises "invalid". */
  screenNans(state: DataView, count: number): boolean {
    let found = false;
    for (let i = 0; i < count; i++) {
      if (!Number.isNaN(this.number(state, i))) continue;
      found = true;
      const head = state.getUint32(argument(i) + (this.single ? 0 : 4), true);
      const quiet = this.single ? CANONICAL_SINGLE : CANONICAL_DOUBLE_HIGH;
      if ((head & quiet) !== quiet) env.flags |= Flag.invalid;
    }
    return found;
  }

  /** Any NaN becomes the canonical one. */
  returnNumber(state: DataView, value: number): void {
    if (Number.isNaN(value)) returnWords(state, CANONICAL_DOUBLE_HIGH, this.single ? CANONICAL_SINGLE : 0);
    else if (this.single) state.setFloat32(RESULT, value, true);
    else state.setFloat64(RESULT, value, true);
  }

  returnFloat(state: DataView, value: Float): void {
    state.setBigUint64(RESULT, pack(this.format, value), true);
  }
}

export const single = new RiscvPrecision("f32");
export const double = new RiscvPrecision("f64");

function returnWords(state: DataView, high: number, low: number): void {
  state.setUint32(RESULT, low, true);
  state.setUint32(RESULT + 4, high, true);
}

/** A helper that accrues flags. If it rounds, argument number `rmIndex` is the instruction's `rm` field. */
function floatHelper(
  name: string,
  result: Type,
  rmIndex: number | undefined,
  body: (state: DataView) => void,
): Helper {
  return defineHelper({
    name,
    result,
    writes: [fcsr],
    run({ state }) {
      const status = state.getUint32(fcsr.address, true);
      if (rmIndex !== undefined) {
        const rm = state.getUint32(argument(rmIndex), true);
        const mode = rm === DYNAMIC ? status >>> FRM_SHIFT : rm;
        if (mode > Rounding.nearestAway)
          throw new Trap("illegal-instruction", `${name} with the reserved rounding mode ${mode} in frm`);
        env.rounding = mode as Rounding;
      }
      env.flags = 0;
      body(state);
      state.setUint32(fcsr.address, status | (env.flags & FFLAGS), true);
    },
  });
}

type FloatOperation<T> = (env: FloatEnvironment, format: FloatFormat, a: T, b: T, c: T) => T;

/** Takes `count` operands of one precision and `rm`. */
function roundingHelper(
  name: string,
  from: RiscvPrecision,
  to: RiscvPrecision,
  count: number,
  quick: FloatOperation<number>,
  general: FloatOperation<Float>,
): Helper {
  return floatHelper(name, to.type, count, (state) => {
    // An operation ignores the arguments beyond its own.
    const value = quick(env, to.format, from.number(state, 0), from.number(state, 1), from.number(state, 2));
    if (!Number.isNaN(value) || from.screenNans(state, count)) to.returnNumber(state, value);
    else
      to.returnFloat(
        state,
        general(env, to.format, from.float(state, 0), from.float(state, 1), from.float(state, 2)),
      );
  });
}

export function arithmeticHelper(
  name: string,
  p: RiscvPrecision,
  verb: "add" | "sub" | "mul" | "div" | "sqrt",
): Helper {
  return roundingHelper(name, p, p, verb === "sqrt" ? 1 : 2, doubles[verb], software[verb]);
}

export function fusedHelper(name: string, p: RiscvPrecision): Helper {
  const quick: FloatOperation<number> = (env, format, a, b, c) => {
    // On RISC-V, 0 × ∞ is invalid even when the addend is a quiet NaN.
    if ((a === 0 && Math.abs(b) === Infinity) || (b === 0 && Math.abs(a) === Infinity))
      env.flags |= Flag.invalid;
    return doubles.fma(env, format, a, b, c);
  };
  return roundingHelper(name, p, p, 3, quick, software.fma);
}

export function convertHelper(name: string, from: RiscvPrecision, to: RiscvPrecision): Helper {
  return roundingHelper(name, from, to, 1, doubles.convert, software.convert);
}

/** For a comparison with a NaN, which is false. */
export function unorderedHelper(name: string, p: RiscvPrecision, signalling: boolean): Helper {
  return floatHelper(name, "i32", undefined, (state) => {
    if (p.screenNans(state, 2) && signalling) env.flags |= Flag.invalid;
    returnWords(state, 0, 0);
  });
}

/** For a minimum or maximum with a NaN, which is the other operand. */
export function otherOperandHelper(name: string, p: RiscvPrecision): Helper {
  return floatHelper(name, p.type, undefined, (state) => {
    p.screenNans(state, 2);
    p.returnNumber(state, p.number(state, Number.isNaN(p.number(state, 0)) ? 1 : 0));
  });
}

/** Takes the integer, extended to an i64, and `rm`. */
export function fromIntegerHelper(name: string, p: RiscvPrecision, { signed }: IntegerFormat): Helper {
  return floatHelper(name, p.type, 1, (state) => {
    const high = state.getInt32(argument(0) + 4, true);
    const low = state.getUint32(argument(0), true);
    p.returnNumber(state, doubles.fromInteger(env, p.format, signed ? high : high >>> 0, low));
  });
}

/** Takes the operand and `rm`. What is out of range is invalid and saturates; a NaN counts as too large. */
export function toIntegerHelper(name: string, p: RiscvPrecision, { bits, signed }: IntegerFormat): Helper {
  const end = 2 ** (signed ? bits - 1 : bits);
  const min = signed ? -end : 0;
  const returnInteger = (state: DataView, value: number): void =>
    returnWords(state, Math.floor(value / 2 ** 32), value >>> 0);

  return floatHelper(name, `i${bits}`, 1, (state) => {
    const operand = p.number(state, 0);
    const value = doubles.roundToIntegral(env.rounding, operand);
    if (value >= min && value < end) {
      if (value !== operand) env.flags |= Flag.inexact;
      returnInteger(state, value);
      return;
    }
    env.flags |= Flag.invalid;
    if (value < min) returnInteger(state, min);
    else if (bits === 32) returnInteger(state, end - 1);
    // No double is the largest 64-bit integer.
    else returnWords(state, end / 2 ** 32 - 1, 0xffff_ffff);
  });
}
