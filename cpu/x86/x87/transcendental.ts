// The transcendental instructions and the constants: their special cases, around the numbers of `float/elementary.ts`.

import * as elementary from "../../float/elementary.js";
import { type FloatEnvironment, Flag } from "../../float/environment.js";
import {
  biasOf,
  extended80,
  finite,
  type Float,
  infinity,
  leadingExponent,
  negate,
  zero,
} from "../../float/format.js";
import { round } from "../../float/round.js";
import { exactSum, invalid, mul, noteSubnormals, propagateNan } from "../../float/software.js";
import type { X86Definition } from "../definition.js";
import { split } from "./arithmetic.js";
import { encode } from "./bits.js";
import { load, loadWhole } from "./move.js";
import { type FpuAction, row } from "./row.js";
import type { Fpu } from "./fpu.js";
import { C2 } from "./words.js";

const { ONE, times } = elementary;

/** Half of the 66-bit π by which the hardware reduces angles. The error in it shows in results near a multiple of π. */
const QUARTER_TURN = finite(false, 0xc90f_daa2_2168_c234_cn, -67);
/** An angle of 2 to this power or more is left for the program to reduce. */
const ANGLE_LIMIT = 63;

/** Rounds a computed value. The hardware calls it inexact even where it happens not to be. */
function approximate(env: FloatEnvironment, value: Float): Float {
  const result = round(env, extended80, value);
  env.flags |= Flag.inexact;
  if (result.kind === "finite" && leadingExponent(result) < 1 - biasOf(extended80))
    env.flags |= Flag.underflow;
  return result;
}

/** Whether a finite value is more than 1 in magnitude. */
const exceedsOne = (a: Float): boolean => elementary.exceeds(a, ONE);

function powerOfTwoLessOne(env: FloatEnvironment, x: Float): Float {
  if (x.kind === "infinity" && x.negative) return negate(ONE);
  if (x.kind !== "finite") return propagateNan(env, x) ?? x;
  noteSubnormals(env, x);
  // Beyond ±1 the manuals define no result, and the hardware returns the operand.
  return approximate(env, exceedsOne(x) ? x : elementary.exp2m1(x));
}

/** y × log2(x), for numbers. */
function scaledLogarithm(env: FloatEnvironment, y: Float, x: Float): Float {
  if (x.kind === "zero") {
    if (y.kind === "finite") env.flags |= Flag.divideByZero;
    return y.kind === "zero" ? invalid(env) : infinity(!y.negative);
  }
  if (x.negative) return invalid(env);
  const logarithm = x.kind === "infinity" ? x : elementary.log2(x);
  noteSubnormals(env, x);
  if (y.kind !== "finite" || logarithm.kind !== "finite") return mul(env, extended80, y, logarithm);
  noteSubnormals(env, y);
  return approximate(env, times(y, logarithm));
}

/** y × log2(x + 1), for numbers. */
function scaledLogarithmOfSum(env: FloatEnvironment, y: Float, x: Float): Float {
  if (x.kind === "infinity" && x.negative) return invalid(env);
  if (x.kind !== "finite" || y.kind !== "finite") return mul(env, extended80, y, x);
  noteSubnormals(env, x, y);
  const sum = exactSum(x, ONE, env.rounding) as Float;
  // The manuals define no result this far out, and the hardware returns the operand.
  if (sum.negative || sum.kind === "zero") return approximate(env, x);
  return scaledLogarithm(env, y, sum);
}

/** The angle of the point (x, y), for numbers. */
function angle(env: FloatEnvironment, y: Float, x: Float): Float {
  noteSubnormals(env, x, y);
  const result = elementary.atan2(y, x);
  return result.kind === "zero" ? result : approximate(env, result);
}

/** Replaces st(1) by a function of st(1) and st(0), and pops. */
function combine(compute: (env: FloatEnvironment, y: Float, x: Float) => Float): FpuAction {
  return (fpu) => {
    const [x, y] = [fpu.value(0), fpu.value(1)];
    if (fpu.deliver(1, propagateNan(fpu.env, x, y) ?? compute(fpu.env, y, x))) fpu.pop();
  };
}

type Circular = (env: FloatEnvironment, x: Float) => Float;

function circular(compute: (x: Float, quarterTurn: Float) => Float, atZero?: Float): Circular {
  return (env, x) => {
    if (x.kind === "zero") return atZero ?? x;
    if (x.kind !== "finite") return propagateNan(env, x) ?? invalid(env);
    noteSubnormals(env, x);
    // Of two results, C1 tells of the later.
    env.flags &= ~Flag.roundedUp;
    return approximate(env, compute(x, QUARTER_TURN));
  };
}

const sine = circular(elementary.sin);
const cosine = circular(elementary.cos, ONE);
const tangent = circular(elementary.tan);

/** Sets C2 if it is not. */
function isInRange(fpu: Fpu, x: Float): boolean {
  const inRange = x.kind !== "finite" || leadingExponent(x) < ANGLE_LIMIT;
  fpu.setCodes(C2, inRange ? 0 : C2);
  return inRange;
}

function ofAngle(compute: Circular): FpuAction {
  return (fpu) => {
    const x = fpu.value(0);
    if (isInRange(fpu, x)) fpu.deliver(0, compute(fpu.env, x));
    else fpu.accept();
  };
}

function twoOfAngle(first: Circular, second: Circular): FpuAction {
  return (fpu) => {
    fpu.setCodes(C2, 0);
    split(fpu, (x) => {
      if (!isInRange(fpu, x)) return undefined;
      const result = first(fpu.env, x);
      return [result, result.kind === "nan" ? result : second(fpu.env, x)];
    });
  };
}

/** A constant is rounded in the current direction, but raises nothing. */
function constant(value: () => Float): FpuAction {
  return load(({ env }) => {
    const rounded = round(env, extended80, value());
    env.flags = 0;
    return encode(rounded);
  });
}

export const transcendentalInstructions = (): X86Definition[] => [
  row(
    "fld1",
    "D9 /E8",
    "",
    constant(() => ONE),
    loadWhole(1),
  ),
  row(
    "fldl2t",
    "D9 /E9",
    "",
    constant(() => elementary.constants().log2Of10),
  ),
  row(
    "fldl2e",
    "D9 /EA",
    "",
    constant(() => elementary.constants().log2OfE),
  ),
  row(
    "fldpi",
    "D9 /EB",
    "",
    constant(() => elementary.constants().pi),
  ),
  row(
    "fldlg2",
    "D9 /EC",
    "",
    constant(() => elementary.constants().log10Of2),
  ),
  row(
    "fldln2",
    "D9 /ED",
    "",
    constant(() => elementary.constants().ln2),
  ),
  row(
    "fldz",
    "D9 /EE",
    "",
    constant(() => zero(false)),
    loadWhole(0),
  ),
  row("f2xm1", "D9 /F0", "", (fpu) => fpu.deliver(0, powerOfTwoLessOne(fpu.env, fpu.value(0)))),
  row("fyl2x", "D9 /F1", "", combine(scaledLogarithm)),
  row("fyl2xp1", "D9 /F9", "", combine(scaledLogarithmOfSum)),
  row("fpatan", "D9 /F3", "", combine(angle)),
  row("fsin", "D9 /FE", "", ofAngle(sine)),
  row("fcos", "D9 /FF", "", ofAngle(cosine)),
  row("fsincos", "D9 /FB", "", twoOfAngle(sine, cosine)),
  row(
    "fptan",
    "D9 /F2",
    "",
    twoOfAngle(tangent, () => ONE),
  ),
];
