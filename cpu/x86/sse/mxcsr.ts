// MXCSR: its fields, and how a helper obeys it and reports to it.

import { Trap } from "../../fault.js";
import { FloatEnvironment, Flag, Rounding } from "../../float/environment.js";
import { quietNan } from "../../float/format.js";
import { defineHelper, type Helper } from "../../ir/helper.js";
import type { Type } from "../../ir/types.js";
import { CELL_SIZE, RESULT } from "../../layout.js";
import { mxcsr } from "../slots.js";

/** By bit number. Each has its mask `MASK_SHIFT` bits higher. */
const exceptions: readonly (readonly [flag: number, name: string])[] = [
  [Flag.invalid, "invalid operation"],
  [Flag.denormal, "denormal operand"],
  [Flag.divideByZero, "division by zero"],
  [Flag.overflow, "overflow"],
  [Flag.underflow, "underflow"],
  [Flag.inexact, "inexact result"],
];
/** The first three are found before anything is computed. */
const OPERAND_EXCEPTIONS = 0x07;
const OVERFLOW = 1 << 3;
const UNDERFLOW = 1 << 4;
const INEXACT = 1 << 5;
const DENORMALS_ARE_ZERO = 1 << 6;
export const MASK_SHIFT = 7;
const ROUNDING_SHIFT = 13;
const FLUSH_TO_ZERO = 1 << 15;

export const ROUNDING_CONTROL = 3 << ROUNDING_SHIFT;
/** With both bits set, one more inexact result changes nothing. */
export const INEXACT_SET_AND_MASKED = INEXACT | (INEXACT << MASK_SHIFT);
export const RESERVED_BITS = 0xffff_0000;

/** By their code, in MXCSR and in an immediate. */
export const roundings: readonly Rounding[] = [
  Rounding.nearestEven,
  Rounding.down,
  Rounding.up,
  Rounding.towardZero,
];

/** The modes of the instruction that a helper is running, and the flags of all its lanes. */
class SseEnvironment extends FloatEnvironment {
  denormalsAreZero = false;

  load(status: number): void {
    const unmasked = ~status >> MASK_SHIFT;
    this.flags = 0;
    this.rounding = roundings[(status & ROUNDING_CONTROL) >> ROUNDING_SHIFT];
    this.flushToZero = (status & FLUSH_TO_ZERO) !== 0;
    this.denormalsAreZero = (status & DENORMALS_ARE_ZERO) !== 0;
    this.trapped = (unmasked & OVERFLOW ? Flag.overflow : 0) | (unmasked & UNDERFLOW ? Flag.underflow : 0);
  }

  /** The flags, in MXCSR's order. */
  get raised(): number {
    let bits = 0;
    for (let bit = 0; bit < exceptions.length; bit++) if (this.flags & exceptions[bit][0]) bits |= 1 << bit;
    return bits;
  }
}

export const env = new SseEnvironment({ default: quietNan(true), choose: ([first]) => first });

/** Computes one lane of the result from that lane of the arguments. */
export type LaneOperation = (state: DataView, lane: number) => void;

function report(name: string, state: DataView, status: number): void {
  const unmasked = ~status >> MASK_SHIFT;
  let { raised } = env;
  // A trap on an operand of any lane comes before the results of all.
  if (raised & unmasked & OPERAND_EXCEPTIONS) raised &= OPERAND_EXCEPTIONS;
  state.setUint32(mxcsr.address, status | raised, true);
  if ((raised & unmasked) === 0) return;
  const [, first] = exceptions.filter((_, bit) => raised & unmasked & (1 << bit))[0];
  throw new Trap("floating-point", `${first} in ${name}, which MXCSR does not mask`);
}

/** An unmasked exception sets its flag, as on hardware, and changes nothing else. The result's other lanes are zero. */
export function laneHelper(name: string, result: Type, lanes: number, operation: LaneOperation): Helper {
  return defineHelper({
    name,
    result,
    writes: [mxcsr],
    run({ state }) {
      const status = state.getUint32(mxcsr.address, true);
      env.load(status);
      for (let offset = 0; offset < CELL_SIZE; offset += 8) state.setFloat64(RESULT + offset, 0, true);
      for (let lane = 0; lane < lanes; lane++) operation(state, lane);
      if (env.flags !== 0) report(name, state, status);
    },
  });
}
