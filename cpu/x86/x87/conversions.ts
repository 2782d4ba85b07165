// Between ordinary numbers and the other formats, as IR. The rules are those of ordinary.ts. Bits are an i64.

import type { Value } from "../../ir/block.js";
import { add, and, clz, eqz, extendU, geS, i32, i64, ltS, ltU, or } from "../../ir/expressions.js";
import { select, shl, shrU, sub, wrap } from "../../ir/expressions.js";
import { SIGN } from "./bits.js";
import { BIAS, isBetween, isZero, type Ordinary, type OrdinaryEnvironment } from "./ordinary.js";
import { roundWhole, shiftRight, SIGN_SHIFT, TOP_BIT, WHOLE_EXPONENT } from "./ordinary.js";

/** By their size in bytes. */
const floats: Readonly<Record<number, { precision: number; bias: number }>> = {
  4: { precision: 24, bias: 127 },
  8: { precision: 53, bias: 1023 },
};

/** From the sign of a number of this many bytes down to that of an `Ordinary`. */
const signDistance = (size: number): number => 8 * size - 1 - SIGN_SHIFT;

export function fromFloat(env: OrdinaryEnvironment, size: number, bits: Value): Ordinary {
  const { precision, bias } = floats[size];
  const exponent = and(wrap(shrU(bits, precision - 1)), 2 * bias + 1);
  const vanishes = eqz(shl(bits, 65 - 8 * size));
  env.require(or(vanishes, isBetween(exponent, 1, 2 * bias)));
  return {
    sign: and(wrap(shrU(bits, signDistance(size))), SIGN),
    exponent: select(vanishes, 0, add(exponent, BIAS - bias)),
    significand: select(vanishes, 0, or(shl(bits, 64 - precision), TOP_BIT)),
  };
}

/** The highest exponent is left out, as rounding may overflow there. */
export function toFloat(env: OrdinaryEnvironment, size: number, a: Ordinary): Value {
  const { precision, bias } = floats[size];
  const { sign, significand } = a;
  // It is one too small, as the integer bit is added to it, and any carry of the rounding with that.
  const exponent = select(isZero(a), 0, add(a.exponent, bias - BIAS - 1));
  env.require(ltU(exponent, 2 * bias - 1));
  const cut = [shrU(significand, 64 - precision), shl(significand, precision)] as const;
  const magnitude = add(shl(extendU(exponent), precision - 1), roundWhole(env, sign, cut, env.direction()));
  return or(magnitude, shl(extendU(sign), signDistance(size)));
}

function fromMagnitude(sign: Value, magnitude: Value): Ordinary {
  const zeros = clz(magnitude);
  const exponent = select(eqz(magnitude), 0, sub(i32(WHOLE_EXPONENT), wrap(zeros)));
  return { sign, exponent, significand: shl(magnitude, zeros) };
}

function toMagnitude(env: OrdinaryEnvironment, a: Ordinary, direction: Value): Value {
  const fractionBits = sub(i32(WHOLE_EXPONENT), a.exponent);
  env.require(geS(fractionBits, 0));
  return roundWhole(env, a.sign, shiftRight(a.significand, fractionBits), direction);
}

const negatedIf = (condition: Value, a: Value): Value => select(condition, sub(i64(0), a), a);

export function fromInteger(integer: Value): Ordinary {
  const isNegative = ltS(integer, 0);
  return fromMagnitude(shl(isNegative, SIGN_SHIFT), negatedIf(isNegative, integer));
}

/** The lowest integer of the size is declined too. */
export function toInteger(env: OrdinaryEnvironment, size: number, a: Ordinary, direction: Value): Value {
  const magnitude = toMagnitude(env, a, direction);
  env.require(eqz(shrU(magnitude, 8 * size - 1)));
  return negatedIf(a.sign, magnitude);
}

export function roundToIntegral(env: OrdinaryEnvironment, a: Ordinary): Ordinary {
  return fromMagnitude(a.sign, toMagnitude(env, a, env.direction()));
}
