// Conversions among singles, doubles and integers, and rounding to an integral value.

import { Rounding } from "../../float/environment.js";
import * as inline from "../../float/inline.js";
import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { i32, op } from "../../ir/expressions.js";
import { defineHelper, type Helper } from "../../ir/helper.js";
import { define, type X86Definition } from "../definition.js";
import type { X86Operand } from "../operand.js";
import { permute } from "../vector/lanes.js";
import { readVector, writeLane, writeVector } from "../vector/operands.js";
import { asMmx, switchToMmx } from "../x87/mmx.js";
import { Guard } from "./guard.js";
import * as lanes from "./lanes.js";
import { laneHelper, roundings } from "./mxcsr.js";
import { pd, ps, sd, type SseVariant, ss } from "./variant.js";

/** Two singles or two integers, repeated, so that the upper lanes raise nothing of their own. */
const readPair = (b: Builder, operand: X86Operand): Value =>
  permute("i64x2", readVector(b, operand), () => 0);

/** The switch to MMX stands even if the conversion then traps, when no write of the instruction takes effect. */
function trappingInMmx(helper: Helper): Helper {
  return defineHelper({
    ...helper,
    run(context) {
      try {
        helper.run(context);
      } catch (trap) {
        switchToMmx(context.state);
        throw trap;
      }
    },
  });
}

/** A row that is an MMX instruction only where an operand is an MMX register. */
const defineEither: typeof define = (name, encoding, operands, semantics) =>
  define(name, encoding, operands, (c, ...actual) => {
    const lift = (): void => semantics(c, ...actual);
    return actual.some(({ kind }) => kind === "mmx") ? asMmx(c.b, lift) : lift();
  });

/** Between the two precisions. */
function resize(
  name: string,
  encoding: string,
  source: string,
  from: SseVariant,
  to: SseVariant,
): X86Definition {
  const count = Math.min(from.lanes, to.lanes);
  const helper = laneHelper(name, to.type, count, lanes.convert(from.precision, to.precision));
  const widen = (a: Value): Value => op(from.packed ? "f64x2.promote_low_f32x4" : "f64.promote_f32", a);
  return define(name, encoding, `Vx ${source}`, ({ b }, target, operand) => {
    const a = from === ps ? readPair(b, operand) : from.read(b, operand);
    const guard = new Guard(b, from);
    guard.requireFloor(a, ss.precision.lowest);
    let value: Value;
    if (to.precision.size > from.precision.size) {
      value = widen(a);
      guard.requireNumber(a);
    } else {
      value = op(from.packed ? "f32x4.demote_f64x2_zero" : "f32.demote_f64", a);
      guard.requireFinite(value, to);
      guard.requireHostRoundingUnless(from.host("eq", widen(value), a), "MXCSR's");
    }
    to.write(b, target, guard.chooseNumber({ value, floor: guard.facts(a).floor, variant: to }, helper, a));
  });
}

function fromInteger(variant: SseVariant): X86Definition {
  const name = `cvtsi2${variant.suffix}`;
  const [narrow, wide] = [4, 8].map((size) =>
    variant.helper(name, lanes.fromInteger(variant.precision, size)),
  );
  return define(name, `${variant.prefix} 0F 2A`, "Vx Ey", ({ b }, target, source) => {
    const a = source.read();
    const { value, exact } = inline.fromInteger(variant.precision.type, a, true);
    const guard = new Guard(b, variant);
    guard.requireHostRoundingUnless(exact, "MXCSR's");
    variant.write(b, target, guard.chooseNumber({ value, floor: 0 }, source.size === 4 ? narrow : wide, a));
  });
}

// Toward zero or to nearest, a subnormal number gives zero and is inexact: it needs no check of its own.

function toInteger(variant: SseVariant, truncating: boolean): X86Definition {
  const name = `cvt${truncating ? "t" : ""}${variant.suffix}2si`;
  const [narrow, wide] = ([4, 8] as const).map((size) =>
    laneHelper(name, size === 4 ? "i32" : "i64", 1, lanes.toInteger(variant.precision, size, truncating)),
  );
  const encoding = `${variant.prefix} 0F ${truncating ? "2C" : "2D"}`;
  return define(name, encoding, `Gy ${variant.source}`, ({ b }, target, source) => {
    const a = variant.read(b, source);
    const format = { bits: target.size === 4 ? 32 : 64, signed: true } as const;
    const rounding = truncating ? Rounding.towardZero : Rounding.nearestEven;
    const { ok, exact, value } = inline.toInteger(format, a, rounding);
    const guard = new Guard(b, variant);
    guard.require(ok);
    guard.requireHostRoundingUnless(exact, truncating ? "fixed" : "MXCSR's");
    target.write(guard.choose(value, target.size === 4 ? narrow : wide, a));
  });
}

/** To 32-bit integers. An MMX register takes two. */
function toIntegers(name: string, encoding: string, operands: string, variant: SseVariant): X86Definition {
  const truncating = name.startsWith("cvtt");
  const plain = variant.helper(name, lanes.toInteger(variant.precision, 4, truncating));
  const helper = operands.startsWith("P") ? trappingInMmx(plain) : plain;
  return defineEither(name, encoding, operands, ({ b }, target, source) => {
    const a = source.size === 8 ? readPair(b, source) : readVector(b, source);
    const integral = variant.host(truncating ? "trunc" : "nearest", a);
    const guard = new Guard(b, variant);
    guard.require(variant.host("lt", variant.host("abs", integral), variant.constant(2 ** 31)));
    guard.requireHostRoundingUnless(variant.host("eq", integral, a), truncating ? "fixed" : "MXCSR's");
    const value = op(variant === ps ? "i32x4.trunc_sat_f32x4_s" : "i32x4.trunc_sat_f64x2_s_zero", integral);
    writeVector(b, target, guard.choose(value, helper, a));
  });
}

/** Two integers leave the upper half of the target as it is. */
function singlesFromIntegers(name: string, encoding: string, source: string): X86Definition {
  const plain = ps.helper(name, lanes.fromInteger(ps.precision, 4));
  const fromMmx = trappingInMmx(plain);
  return defineEither(name, encoding, `Vx ${source}`, ({ b }, target, operand) => {
    const a = readVector(b, operand);
    const guard = new Guard(b, ps);
    const exact = op("i32x4.le_u", op("i32x4.abs", a), ps.constant(1n << 24n));
    guard.requireHostRoundingUnless(exact, "MXCSR's");
    const helper = operand.kind === "mmx" ? fromMmx : plain;
    const result = guard.chooseNumber({ value: op("f32x4.convert_i32x4_s", a), floor: 0 }, helper, a);
    if (operand.size === 8) writeLane(b, target, "f64x2", op("f64x2.extract_lane 0", result));
    else writeVector(b, target, result);
  });
}

/** Always exact. */
function doublesFromIntegers(name: string, encoding: string, source: string): X86Definition {
  return defineEither(name, encoding, `Vx ${source}`, ({ b }, target, operand) => {
    writeVector(b, target, op("f64x2.convert_low_i32x4_s", readVector(b, operand)));
  });
}

const hostVerbs: Readonly<Partial<Record<Rounding, string>>> = {
  [Rounding.nearestEven]: "nearest",
  [Rounding.down]: "floor",
  [Rounding.up]: "ceil",
  [Rounding.towardZero]: "trunc",
};

function round(variant: SseVariant, opcode: string): X86Definition {
  const name = `round${variant.suffix}`;
  const helper = variant.helper(name, lanes.roundToIntegral(variant.precision));
  return define(name, `66 0F 3A ${opcode}`, `Vx ${variant.source} Ib`, ({ b }, target, source, { imm8 }) => {
    const a = variant.read(b, source);
    const asMxcsr = (imm8 & lanes.ROUND_AS_MXCSR) !== 0;
    const value = variant.host(hostVerbs[asMxcsr ? Rounding.nearestEven : roundings[imm8 & 3]] as string, a);
    const guard = new Guard(b, variant);
    guard.requireComparable(a);
    if (!(imm8 & lanes.ROUND_QUIETLY))
      guard.requireHostRoundingUnless(variant.host("eq", value, a), asMxcsr ? "MXCSR's" : "fixed");
    else if (asMxcsr) guard.requireNearest();
    variant.write(b, target, guard.chooseNumber({ value, floor: 0 }, helper, a, i32(imm8)));
  });
}

// prettier-ignore
export const convertInstructions = (): X86Definition[] => [
  resize("cvtps2pd", "NP 0F 5A", "Wq", ps, pd),
  resize("cvtpd2ps", "66 0F 5A", "Wx", pd, ps),
  resize("cvtss2sd", "F3 0F 5A", "Wd", ss, sd),
  resize("cvtsd2ss", "F2 0F 5A", "Wq", sd, ss),
  ...[ss, sd].flatMap((variant) => [fromInteger(variant), toInteger(variant, true), toInteger(variant, false)]),
  toIntegers("cvttps2pi", "NP 0F 2C", "Pq Wq", ps),
  toIntegers("cvttpd2pi", "66 0F 2C", "Pq Wx", pd),
  toIntegers("cvtps2pi",  "NP 0F 2D", "Pq Wq", ps),
  toIntegers("cvtpd2pi",  "66 0F 2D", "Pq Wx", pd),
  toIntegers("cvtps2dq",  "66 0F 5B", "Vx Wx", ps),
  toIntegers("cvttps2dq", "F3 0F 5B", "Vx Wx", ps),
  toIntegers("cvttpd2dq", "66 0F E6", "Vx Wx", pd),
  toIntegers("cvtpd2dq",  "F2 0F E6", "Vx Wx", pd),
  singlesFromIntegers("cvtpi2ps", "NP 0F 2A", "Qq"),
  singlesFromIntegers("cvtdq2ps", "NP 0F 5B", "Wx"),
  doublesFromIntegers("cvtpi2pd", "66 0F 2A", "Qq"),
  doublesFromIntegers("cvtdq2pd", "F3 0F E6", "Wq"),
  round(ps, "08"),
  round(pd, "09"),
  round(ss, "0A"),
  round(sd, "0B"),
];
