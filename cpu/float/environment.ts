import type { Float } from "./format.js";

/** The rounding directions of IEEE 754. */
export const Rounding = { nearestEven: 0, towardZero: 1, down: 2, up: 3, nearestAway: 4 } as const;
export type Rounding = (typeof Rounding)[keyof typeof Rounding];

/** What an operation reports: the five exceptions of IEEE 754, and two facts that x86 records. */
export const Flag = {
  inexact: 1,
  underflow: 2,
  overflow: 4,
  divideByZero: 8,
  invalid: 16,
  /** An operand was subnormal, and no NaN, invalid operation or division by zero came first. */
  denormal: 32,
  /** Rounding made the magnitude larger. */
  roundedUp: 64,
} as const;

/** IEEE 754 leaves it to the architecture which NaN a result is. Results are always made quiet. */
export interface NanPolicy {
  /** The result of an invalid operation. */
  readonly default: Float;
  /** The result when the operands include these NaNs, which are in the operands' order. */
  choose(nans: readonly Float[]): Float;
}

/** The modes that operations obey, and the flags that they accrue. Tininess is detected after rounding. */
export class FloatEnvironment {
  rounding: Rounding = Rounding.nearestEven;
  flags = 0;
  /** A tiny result becomes zero, and is an inexact underflow. */
  flushToZero = false;
  /**
   * `Flag.overflow` and `Flag.underflow`, where the guest has a handler for them. Every tiny result then underflows,
   * exact or not, and a result out of range has its exponent wrapped into range, as in IEEE 754-1985.
   */
  trapped = 0;

  constructor(readonly nans: NanPolicy) {}
}
