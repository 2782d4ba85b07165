// 80-bit arithmetic as IR, on integers, for ordinary numbers: those that are zero or normal. Each operation is exact
// if all that it has required holds. If not, its result is never used, but computing it must not trap.

import type { Value } from "../../ir/block.js";
import * as ir from "../../ir/expressions.js";
import { and, eq, eqz, extendU, gtU, i32, i64, ltU, ne, op, or } from "../../ir/expressions.js";
import { select, shl, shrS, shrU, wrap, xor } from "../../ir/expressions.js";
import { divWideU, mulHighU } from "../../ir/wide.js";
import { EXPONENT, SIGN } from "./bits.js";
import { Direction } from "./words.js";

/** Zero has 0 for its exponent and its significand. */
export interface Ordinary {
  /** An i32 that is 0 or `SIGN`. */
  readonly sign: Value;
  /** An i32, biased. */
  readonly exponent: Value;
  /** An i64. */
  readonly significand: Value;
}

/** What an operation needs of the FPU. Each condition is an i32 that is 0 or 1. */
export interface OrdinaryEnvironment {
  require(condition: Value): void;
  /** A `Direction`, as an i32. */
  direction(): Value;
  /** How many bits of a significand the precision control leaves out, as an i64. */
  droppedBits(): Value;
  noteRounding(isInexact: Value, isRoundedUp: Value): void;
}

export type OrdinaryOperation = (env: OrdinaryEnvironment, a: Ordinary, b: Ordinary) => Ordinary;

export const BIAS = 16383;
/** The exponent at which a significand's last bit counts 1. */
export const WHOLE_EXPONENT = BIAS + 63;
/** The integer bit of a significand, and one half as a fraction. */
export const TOP_BIT = 1n << 63n;
const EXPONENT_BITS = 15;
export const SIGN_SHIFT = EXPONENT_BITS;

/** A whole number and a fraction, of 64 bits each. The fraction's last bit stands for all that was cut off. */
type Fixed = readonly [whole: Value, fraction: Value];

export const isZero = (a: Ordinary): Value => eqz(a.significand);
export const isBetween = (a: Value, lowest: number, highest: number): Value =>
  ir.leU(ir.sub(a, lowest), highest - lowest);
const sticky = (lost: Value): Value => extendU(ne(lost, 0));

/** Takes an encoding apart. */
export function unpack(env: OrdinaryEnvironment, head: Value, significand: Value): Ordinary {
  const exponent = and(head, EXPONENT);
  const isNormal = and(isBetween(exponent, 1, EXPONENT - 1), ir.ltS(significand, 0));
  env.require(or(isNormal, eqz(or(extendU(exponent), significand))));
  return { sign: and(head, SIGN), exponent, significand };
}

/** The magnitude as a whole number. */
export function roundWhole(
  env: OrdinaryEnvironment,
  sign: Value,
  [whole, fraction]: Fixed,
  direction: Value,
): Value {
  const isInexact = ne(fraction, 0);
  const isOutward = eq(direction, select(sign, i32(Direction.down), Direction.up));
  // The last bit tips a tie over, and changes nothing else.
  const isNearerAbove = gtU(or(fraction, and(whole, 1)), TOP_BIT);
  const isRoundedUp = select(eq(direction, Direction.nearest), isNearerAbove, and(isInexact, isOutward));
  env.noteRounding(isInexact, isRoundedUp);
  return ir.add(whole, extendU(isRoundedUp));
}

/** `whole` is normalised, or else all is zero. The highest exponent is left out, as rounding may overflow there. */
function round(env: OrdinaryEnvironment, sign: Value, exponent: Value, [whole, fraction]: Fixed): Ordinary {
  const dropped = env.droppedBits();
  const lost = select(eqz(dropped), fraction, or(shl(whole, ir.sub(i64(64), dropped)), sticky(fraction)));
  const rounded = shl(roundWhole(env, sign, [shrU(whole, dropped), lost], env.direction()), dropped);
  const vanishes = eqz(whole);
  env.require(or(vanishes, isBetween(exponent, 1, EXPONENT - 2)));
  return {
    sign,
    // A carry out of the top leaves 0.
    exponent: select(vanishes, 0, ir.add(exponent, eqz(rounded))),
    significand: or(rounded, and(whole, TOP_BIT)),
  };
}

/** Shifted this far, a significand is below a quarter, and rounds as any smaller one would. */
const FARTHEST_SHIFT = 66;

/** `count` is an i32. */
export function shiftRight(significand: Value, count: Value): Fixed {
  const distance = extendU(select(ltU(count, FARTHEST_SHIFT), count, FARTHEST_SHIFT));
  // Counts are modulo 64, so it takes two shifts to lose everything.
  const [kept, lost] = [shrU(significand, distance), shl(shl(significand, 1), ir.not(distance))];
  const isNear = ltU(count, 64);
  return [select(isNear, kept, 0), select(isNear, lost, or(kept, sticky(lost)))];
}

/** `count` is an i64 below 64. */
function shiftLeft([whole, fraction]: Fixed, count: Value): Fixed {
  return [or(shl(whole, count), shrU(shrU(fraction, 1), ir.not(count))), shl(fraction, count)];
}

/** Whether `a` is nearer to zero than `b`. */
const isSmaller = (a: Ordinary, b: Ordinary): Value =>
  ltU(a.exponent, ir.add(b.exponent, ltU(a.significand, b.significand)));

function choose(condition: Value, a: Ordinary, b: Ordinary): Ordinary {
  return {
    sign: select(condition, a.sign, b.sign),
    exponent: select(condition, a.exponent, b.exponent),
    significand: select(condition, a.significand, b.significand),
  };
}

/** The IR has no branches, so this works out both the sum and the difference of the magnitudes. */
export const add: OrdinaryOperation = (env, a, b) => {
  const swaps = isSmaller(a, b);
  const [large, small] = [choose(swaps, b, a), choose(swaps, a, b)];
  const [whole, fraction] = shiftRight(small.significand, ir.sub(large.exponent, small.exponent));

  const sum = ir.add(large.significand, whole);
  const carry = ltU(sum, whole);
  const added: Fixed = [
    select(carry, or(shrU(sum, 1), TOP_BIT), sum),
    select(carry, or(shl(sum, 63), sticky(fraction)), fraction),
  ];

  const difference = ir.sub(ir.sub(large.significand, whole), sticky(fraction));
  const zeros = ir.clz(difference);
  const subtracted = shiftLeft([difference, ir.sub(i64(0), fraction)], zeros);

  const subtracts = ne(a.sign, b.sign);
  const cancels = and(subtracts, eqz(difference));
  // A power of two less its neighbour below leaves only a fraction.
  env.require(eqz(and(cancels, ne(fraction, 0))));
  return round(
    env,
    select(cancels, shl(eq(env.direction(), Direction.down), SIGN_SHIFT), large.sign),
    select(subtracts, ir.sub(large.exponent, wrap(zeros)), ir.add(large.exponent, carry)),
    [select(subtracts, subtracted[0], added[0]), select(subtracts, subtracted[1], added[1])],
  );
};

export const sub: OrdinaryOperation = (env, a, b) => add(env, a, { ...b, sign: xor(b.sign, SIGN) });

export const mul: OrdinaryOperation = (env, a, b) => {
  const upper = mulHighU(a.significand, b.significand);
  const zeros = shrU(ir.not(upper), 63);
  const exponent = ir.sub(ir.sub(ir.add(a.exponent, b.exponent), wrap(zeros)), BIAS - 1);
  const product = shiftLeft([upper, ir.mul(a.significand, b.significand)], zeros);
  return round(env, xor(a.sign, b.sign), exponent, product);
};

export const div: OrdinaryOperation = (env, a, b) => {
  env.require(ne(b.significand, 0));
  const divisor = or(b.significand, TOP_BIT);
  // The dividend is scaled so that the quotient has 64 bits.
  const isBelowOne = ltU(a.significand, divisor);
  const high = select(isBelowOne, a.significand, shrU(a.significand, 1));
  const low = select(isBelowOne, 0, shl(a.significand, 63));
  const quotient = divWideU(high, low, divisor);
  const rest = ir.sub(low, ir.mul(quotient, divisor));
  // It is never exactly a half, which would take a dividend of 65 significant bits.
  const fraction = or(shl(extendU(gtU(rest, ir.sub(divisor, rest))), 63), sticky(rest));
  const exponent = ir.add(ir.sub(ir.sub(a.exponent, b.exponent), isBelowOne), BIAS);
  return round(env, xor(a.sign, b.sign), exponent, [quotient, fraction]);
};

/** The bits that the estimate of a root has after its halves. It is off by less than 2 in the last of them. */
const GUARD_BITS = 16;
const HALF = 2 ** GUARD_BITS;

/**
 * The radicand is the significand times 2^63, or times 2^64 for an odd power of two. The host's root of it gives the
 * first 48 bits, and one step of Newton's method the rest. That finds the nearest multiple of a half. If the root is
 * too close to it for the estimate to tell the side, then the remainder is small enough to be computed in 64 bits.
 */
export function sqrt(env: OrdinaryEnvironment, a: Ordinary): Ordinary {
  env.require(or(eqz(a.sign), isZero(a)));
  const twiceExponent = ir.add(a.exponent, BIAS);
  const odd = extendU(and(twiceExponent, 1));
  const toDouble = (integer: Value): Value => op("f64.convert_i64_s", integer);
  const toWhole = (double: Value): Value => op("i64.trunc_sat_f64_s", double);

  // This is the root over 2^33.
  const rough = op("f64.sqrt", toDouble(shrU(a.significand, ir.sub(i64(3), odd))));
  const first = toWhole(ir.mul(rough, 2 ** 17));
  const shortfall = ir.sub(shl(shl(a.significand, odd), 31), ir.mul(first, first));
  const step = toWhole(op("f64.div", ir.mul(toDouble(shortfall), HALF / 2), rough));
  const halvesOfStep = shrS(ir.add(step, HALF / 2), GUARD_BITS);
  const offset = ir.sub(step, shl(halvesOfStep, GUARD_BITS));
  // This loses the top bit, which is known. Four times the radicand has only zeros in its low 64 bits.
  const halves = ir.add(shl(first, 17), halvesOfStep);
  const excess = select(isBetween(offset, -4, 4), ir.sub(i64(0), ir.mul(halves, halves)), offset);

  const below = ir.sub(halves, shrU(excess, 63));
  const whole = or(shrU(below, 1), and(a.significand, TOP_BIT));
  return round(env, a.sign, shrU(twiceExponent, 1), [whole, or(shl(below, 63), sticky(excess))]);
}

/** a × 2^b, with b cut to an integer. Precision control does not apply. */
export const scale: OrdinaryOperation = (env, a, b) => {
  env.require(ltU(b.exponent, BIAS + EXPONENT_BITS));
  const power = wrap(shiftRight(b.significand, ir.sub(i32(WHOLE_EXPONENT), b.exponent))[0]);
  const exponent = select(b.sign, ir.sub(a.exponent, power), ir.add(a.exponent, power));
  env.require(or(isZero(a), isBetween(exponent, 1, EXPONENT - 1)));
  return { ...a, exponent: select(isZero(a), 0, exponent) };
};

export function compare(a: Ordinary, b: Ordinary): { isLess: Value; isEqual: Value } {
  const isAlike = and(eq(a.sign, b.sign), eq(a.exponent, b.exponent));
  const isEqual = and(eq(a.significand, b.significand), or(isAlike, isZero(a)));
  const isInward = and(eq(a.sign, b.sign), isSmaller(a, b));
  return { isLess: and(eqz(isEqual), ne(ne(a.sign, 0), isInward)), isEqual };
}
