// The F and D extensions.

import { Flag, Rounding } from "../float/environment.js";
import * as inline from "../float/inline.js";
import {
  abs,
  type ArithmeticAttempt,
  copySign,
  fromBits,
  type IntegerFormat,
  neg,
  toBits,
} from "../float/inline.js";
import type { Value } from "../ir/block.js";
import type { Builder } from "../ir/builder.js";
import {
  add,
  and,
  eq,
  extendS,
  extendU,
  geU,
  gtU,
  i32,
  ltS,
  ltU,
  ne,
  or,
  select,
  shl,
  wrap,
  xor,
} from "../ir/expressions.js";
import { operation } from "../ir/operations.js";
import {
  define,
  type RiscvDefinition,
  getWide,
  getX,
  lowWord,
  type RiscvSemantics,
  rv64,
  setX,
} from "./definition.js";
import {
  arithmeticHelper,
  CANONICAL_SINGLE,
  convertHelper,
  double,
  DYNAMIC,
  FRM_SHIFT,
  fromIntegerHelper,
  fusedHelper,
  otherOperandHelper,
  type RiscvPrecision,
  single,
  toIntegerHelper,
  unorderedHelper,
} from "./float-helpers.js";
import { f, fcsr } from "./registers.js";

// Registers.

const BOX = 0xffff_ffff_0000_0000n;
const OR = operation("i64.or");

/** The single that an earlier instruction of this block boxed into these bits, as an i32. */
function knownSingle(bits: Value): Value | undefined {
  return bits.operation === OR && bits.operands[1].constant === BOX ? wrap(bits.operands[0]) : undefined;
}

/** A register as stores and moves read it, which is without regard to the box. */
function getRaw(b: Builder, p: RiscvPrecision, index: number): Value {
  if (p === double) return b.get(f[index]);
  const bits = toBits(b.get(f[index]));
  return fromBits(knownSingle(bits) ?? wrap(bits));
}

/** A single that is not properly boxed reads as the canonical NaN. */
function getF(b: Builder, p: RiscvPrecision, index: number): Value {
  if (p === double) return b.get(f[index]);
  const bits = toBits(b.get(f[index]));
  return fromBits(knownSingle(bits) ?? select(geU(bits, BOX), wrap(bits), CANONICAL_SINGLE));
}

function setF(b: Builder, index: number, value: Value): void {
  b.set(f[index], value.type === "f64" ? value : fromBits(or(extendU(toBits(value)), BOX)));
}

// Rounding modes. A reserved mode in `frm` fails each of these conditions, and the helper then traps.

const FRM = 7 << FRM_SHIFT;

/** Whether the host's arithmetic will do: rounding is to nearest even, and "inexact" is already set. */
function hostRounds(b: Builder, rm: number): Value {
  if (rm === DYNAMIC) return eq(and(b.get(fcsr), FRM | Flag.inexact), Flag.inexact);
  return rm === Rounding.nearestEven ? inexactIsSet(b) : i32(0);
}

function inexactIsSet(b: Builder): Value {
  return and(b.get(fcsr), Flag.inexact);
}

function isLegalMode(b: Builder, rm: number): Value {
  return rm === DYNAMIC ? ltU(b.get(fcsr), (Rounding.nearestAway + 1) << FRM_SHIFT) : i32(1);
}

/** The semantics of an instruction with an `rm` field. */
function rounded(name: string, semantics: RiscvSemantics): RiscvSemantics {
  return (b, fields) => {
    const { rm } = fields;
    if (rm <= Rounding.nearestAway || rm === DYNAMIC) semantics(b, fields);
    else b.trap("illegal-instruction", `${name} with the reserved rounding mode ${rm}`);
  };
}

/** Code whose results are all exact never sets "inexact", and so turns out slow. It then proves them exact. */
function hostComputes(b: Builder, rm: number, { ok, isExact }: ArithmeticAttempt): Value {
  const usual = and(hostRounds(b, rm), ok);
  if (!b.isSlow) return usual;
  const toNearest = rm === DYNAMIC ? eq(and(b.get(fcsr), FRM), 0) : i32(Number(rm === Rounding.nearestEven));
  return or(usual, and(toNearest, isExact()));
}

/** Whether a conversion to a float can be left to the host. */
function hostConverts(b: Builder, rm: number, { ok, exact }: inline.Conversion): Value {
  return or(and(hostRounds(b, rm), ok), and(isLegalMode(b, rm), exact));
}

// Semantics. Each takes the mnemonic, for messages, and the precision.

type SemanticsByPrecision = (name: string, p: RiscvPrecision) => RiscvSemantics;

const load: SemanticsByPrecision =
  (_, p) =>
  (b, { rd, rs1, immI }) =>
    setF(b, rd, b.load(p.type, add(getWide(b, rs1), immI)));

const store: SemanticsByPrecision =
  (_, p) =>
  (b, { rs1, rs2, immS }) =>
    b.store(p.type, add(getWide(b, rs1), immS), getRaw(b, p, rs2));

function arithmetic(verb: "add" | "sub" | "mul" | "div" | "sqrt"): SemanticsByPrecision {
  const attempt: (...operands: Value[]) => ArithmeticAttempt = inline[verb];
  return (name, p) => {
    const helper = arithmeticHelper(name, p, verb);
    return rounded(name, (b, { rd, rs1, rs2, rm }) => {
      const operands = (verb === "sqrt" ? [rs1] : [rs1, rs2]).map((index) => getF(b, p, index));
      const result = attempt(...operands);
      setF(b, rd, b.fastOr(hostComputes(b, rm, result), result.value, helper, ...operands, i32(rm)));
    });
  };
}

type Sign = (a: Value) => Value;
const keep: Sign = (a) => a;

function fused(productSign: Sign, addendSign: Sign): SemanticsByPrecision {
  return (name, p) => {
    const helper = fusedHelper(name, p);
    return rounded(name, (b, { rd, rs1, rs2, rs3, rm }) => {
      const operands = [productSign(getF(b, p, rs1)), getF(b, p, rs2), addendSign(getF(b, p, rs3))] as const;
      const result = inline.fma(...operands);
      setF(b, rd, b.fastOr(hostComputes(b, rm, result), result.value, helper, ...operands, i32(rm)));
    });
  };
}

/** With one register as both sources, the three injections are a move, a negation and an absolute value. */
function injectSign(sign: (a: Value, b: Value) => Value, ofItself: Sign): SemanticsByPrecision {
  return (_, p) =>
    (b, { rd, rs1, rs2 }) => {
      const a = getF(b, p, rs1);
      setF(b, rd, rs1 === rs2 ? ofItself(a) : copySign(a, sign(a, getF(b, p, rs2))));
    };
}

function extreme(which: "min" | "max"): SemanticsByPrecision {
  return (name, p) => {
    const helper = otherOperandHelper(name, p);
    return (b, { rd, rs1, rs2 }) => {
      const operands = [getF(b, p, rs1), getF(b, p, rs2)] as const;
      const { ok, value } = inline.extreme(which, ...operands);
      setF(b, rd, b.fastOr(ok, value, helper, ...operands));
    };
  };
}

function compare(relation: "eq" | "lt" | "le"): SemanticsByPrecision {
  return (name, p) => {
    const helper = unorderedHelper(name, p, relation !== "eq");
    return (b, { rd, rs1, rs2 }) => {
      const operands = [getF(b, p, rs1), getF(b, p, rs2)] as const;
      const { ok, value } = inline.compare(relation, ...operands);
      setX(b, rd, extendU(b.fastOr(ok, value, helper, ...operands)));
    };
  };
}

/** Bits 0 to 7 are −∞, negative normal, negative subnormal, −0 and their mirror; 8 and 9 a signalling and a quiet NaN. */
const classify: SemanticsByPrecision =
  (_, p) =>
  (b, { rd, rs1 }) => {
    const a = getF(b, p, rs1);
    const magnitude = toBits(abs(a));
    const normal = 1n << BigInt(p.format.fractionBits);
    const infinity = normal * BigInt(2 ** p.format.exponentBits - 1);
    const rank = add(add(ne(magnitude, 0), geU(magnitude, normal)), geU(magnitude, infinity));
    const ofNumber = select(ltS(toBits(a), 0), xor(rank, 3), add(rank, 4));
    const ofNan = add(geU(magnitude, infinity + normal / 2n), 8);
    setX(b, rd, extendU(shl(i32(1), select(gtU(magnitude, infinity), ofNan, ofNumber))));
  };

const convert: SemanticsByPrecision = (name, to) => {
  const from = to === single ? double : single;
  const helper = convertHelper(name, from, to);
  return rounded(name, (b, { rd, rs1, rm }) => {
    const a = getF(b, from, rs1);
    const conversion = inline.convert(a);
    setF(b, rd, b.fastOr(hostConverts(b, rm, conversion), conversion.value, helper, a, i32(rm)));
  });
};

function fromInteger(format: IntegerFormat): SemanticsByPrecision {
  return (name, p) => {
    const helper = fromIntegerHelper(name, p, format);
    return rounded(name, (b, { rd, rs1, rm }) => {
      const a = format.bits === 32 ? lowWord(getX(b, rs1)) : getX(b, rs1);
      const wide = format.bits === 64 ? a : format.signed ? extendS(a) : extendU(a);
      const conversion = inline.fromInteger(p.type, a, format.signed);
      setF(b, rd, b.fastOr(hostConverts(b, rm, conversion), conversion.value, helper, wide, i32(rm)));
    });
  };
}

function toInteger(format: IntegerFormat): SemanticsByPrecision {
  return (name, p) => {
    const helper = toIntegerHelper(name, p, format);
    return rounded(name, (b, { rd, rs1, rm }) => {
      const a = getF(b, p, rs1);
      const dynamic = rm === DYNAMIC;
      const { ok, exact, value } = inline.toInteger(
        format,
        a,
        dynamic ? Rounding.nearestEven : (rm as Rounding),
      );
      const settled = or(dynamic ? hostRounds(b, rm) : inexactIsSet(b), and(isLegalMode(b, rm), exact));
      setX(b, rd, b.fastOr(and(ok, settled), value, helper, a, i32(rm)));
    });
  };
}

const moveToInteger: SemanticsByPrecision =
  (_, p) =>
  (b, { rd, rs1 }) =>
    setX(b, rd, toBits(getRaw(b, p, rs1)));

const moveFromInteger: SemanticsByPrecision =
  (_, p) =>
  (b, { rd, rs1 }) =>
    setF(b, rd, fromBits(p === single ? lowWord(getX(b, rs1)) : getX(b, rs1)));

const W: IntegerFormat = { bits: 32, signed: true };
const WU: IntegerFormat = { bits: 32, signed: false };
const L: IntegerFormat = { bits: 64, signed: true };
const LU: IntegerFormat = { bits: 64, signed: false };

function only(
  p: RiscvPrecision,
  mnemonic: string,
  pattern: string,
  family: SemanticsByPrecision,
): RiscvDefinition {
  return define(mnemonic, pattern, family(mnemonic, p));
}

/** A row for each precision: `?` in the mnemonic is its suffix, and `ff` in the pattern its `fmt` field. */
function both(mnemonic: string, pattern: string, family: SemanticsByPrecision): RiscvDefinition[] {
  return [
    only(single, mnemonic.replace("?", "s"), pattern.replace("ff", "00"), family),
    only(double, mnemonic.replace("?", "d"), pattern.replace("ff", "01"), family),
  ];
}

const productOfSigns = (a: Value, b: Value): Value => fromBits(xor(toBits(a), toBits(b)));

// prettier-ignore
export const floatInstructions: readonly RiscvDefinition[] = [
  only(single, "flw",          "....... .....  ..... 010 ..... 0000111", load),
  only(double, "fld",          "....... .....  ..... 011 ..... 0000111", load),
  only(single, "fsw",          "....... .....  ..... 010 ..... 0100111", store),
  only(double, "fsd",          "....... .....  ..... 011 ..... 0100111", store),
  both("fmadd.?",              "..... ff ..... ..... ... ..... 1000011", fused(keep, keep)),
  both("fmsub.?",              "..... ff ..... ..... ... ..... 1000111", fused(keep, neg)),
  both("fnmsub.?",             "..... ff ..... ..... ... ..... 1001011", fused(neg, keep)),
  both("fnmadd.?",             "..... ff ..... ..... ... ..... 1001111", fused(neg, neg)),
  both("fadd.?",               "00000 ff ..... ..... ... ..... 1010011", arithmetic("add")),
  both("fsub.?",               "00001 ff ..... ..... ... ..... 1010011", arithmetic("sub")),
  both("fmul.?",               "00010 ff ..... ..... ... ..... 1010011", arithmetic("mul")),
  both("fdiv.?",               "00011 ff ..... ..... ... ..... 1010011", arithmetic("div")),
  both("fsqrt.?",              "01011 ff 00000 ..... ... ..... 1010011", arithmetic("sqrt")),
  both("fsgnj.?",              "00100 ff ..... ..... 000 ..... 1010011", injectSign((_, b) => b, keep)),
  both("fsgnjn.?",             "00100 ff ..... ..... 001 ..... 1010011", injectSign((_, b) => neg(b), neg)),
  both("fsgnjx.?",             "00100 ff ..... ..... 010 ..... 1010011", injectSign(productOfSigns, abs)),
  both("fmin.?",               "00101 ff ..... ..... 000 ..... 1010011", extreme("min")),
  both("fmax.?",               "00101 ff ..... ..... 001 ..... 1010011", extreme("max")),
  both("fle.?",                "10100 ff ..... ..... 000 ..... 1010011", compare("le")),
  both("flt.?",                "10100 ff ..... ..... 001 ..... 1010011", compare("lt")),
  both("feq.?",                "10100 ff ..... ..... 010 ..... 1010011", compare("eq")),
  both("fclass.?",             "11100 ff 00000 ..... 001 ..... 1010011", classify),
  only(single, "fcvt.s.d",     "01000 00 00001 ..... ... ..... 1010011", convert),
  only(double, "fcvt.d.s",     "01000 01 00000 ..... ... ..... 1010011", convert),
  both("fcvt.w.?",             "11000 ff 00000 ..... ... ..... 1010011", toInteger(W)),
  both("fcvt.wu.?",            "11000 ff 00001 ..... ... ..... 1010011", toInteger(WU)),
  both("fcvt.l.?",             "11000 ff 00010 ..... ... ..... 1010011", toInteger(L)).map(rv64),
  both("fcvt.lu.?",            "11000 ff 00011 ..... ... ..... 1010011", toInteger(LU)).map(rv64),
  both("fcvt.?.w",             "11010 ff 00000 ..... ... ..... 1010011", fromInteger(W)),
  both("fcvt.?.wu",            "11010 ff 00001 ..... ... ..... 1010011", fromInteger(WU)),
  both("fcvt.?.l",             "11010 ff 00010 ..... ... ..... 1010011", fromInteger(L)).map(rv64),
  both("fcvt.?.lu",            "11010 ff 00011 ..... ... ..... 1010011", fromInteger(LU)).map(rv64),
  only(single, "fmv.x.w",      "11100 00 00000 ..... 000 ..... 1010011", moveToInteger),
  rv64(only(double, "fmv.x.d", "11100 01 00000 ..... 000 ..... 1010011", moveToInteger)),
  only(single, "fmv.w.x",      "11110 00 00000 ..... 000 ..... 1010011", moveFromInteger),
  rv64(only(double, "fmv.d.x", "11110 01 00000 ..... 000 ..... 1010011", moveFromInteger)),
].flat();
