import {
  add,
  and,
  byteSwap,
  clz,
  ctz,
  extendU,
  ltS,
  ltU,
  mul,
  not,
  op,
  or,
  popcnt,
  rotl,
  rotr,
  select,
  shl,
  shrU,
  toValue,
  wrap,
  xor,
} from "../ir/expressions.js";
import { define, type RiscvDefinition, rv32, rv64, shifting } from "./definition.js";
import { type Binary, registers, registersW, shift, shiftW, type Unary, unary, unaryW } from "./forms.js";

export const min: Binary = (a, b) => select(ltS(a, b), a, b);
export const max: Binary = (a, b) => select(ltS(a, b), b, a);
export const minU: Binary = (a, b) => select(ltU(a, b), a, b);
export const maxU: Binary = (a, b) => select(ltU(a, b), b, a);

const unsignedHalf: Unary = (a) => and(a, 0xffff);
const unsignedWord: Unary = (a) => extendU(wrap(a));
const shiftAdd =
  (bits: number): Binary =>
  (a, b) =>
    add(shl(a, bits), b);
const shiftAddWord =
  (bits: number): Binary =>
  (a, b) =>
    add(shl(unsignedWord(a), bits), b);
const shiftWord: Binary = (a, b) => shl(unsignedWord(a), b);
const bit: Unary = (index) => shl(toValue(index.type, 1), index);
const clearBit: Binary = (a, b) => and(a, not(bit(b)));
const extractBit: Binary = (a, b) => and(shrU(a, b), 1);
const invertBit: Binary = (a, b) => xor(a, bit(b));
const setBit: Binary = (a, b) => or(a, bit(b));

const LOW_SEVEN_BITS = 0x7f7f_7f7f_7f7f_7f7fn;

/** Adding 0x7f to a byte's low seven bits carries into its top bit unless they are all zero. */
const orCombineBytes: Unary = (a) => {
  const topBits = and(or(add(and(a, LOW_SEVEN_BITS), LOW_SEVEN_BITS), a), ~LOW_SEVEN_BITS);
  return mul(shrU(topBits, 7), 0xff);
};

// prettier-ignore
export const bitManipulationInstructions: readonly RiscvDefinition[] = [
  // Zba
  define("sh1add",         "0010000 ..... ..... 010 ..... 0110011", registers(shiftAdd(1))),
  define("sh2add",         "0010000 ..... ..... 100 ..... 0110011", registers(shiftAdd(2))),
  define("sh3add",         "0010000 ..... ..... 110 ..... 0110011", registers(shiftAdd(3))),
  rv64(define("add.uw",    "0000100 ..... ..... 000 ..... 0111011", registers(shiftAddWord(0)))),
  rv64(define("sh1add.uw", "0010000 ..... ..... 010 ..... 0111011", registers(shiftAddWord(1)))),
  rv64(define("sh2add.uw", "0010000 ..... ..... 100 ..... 0111011", registers(shiftAddWord(2)))),
  rv64(define("sh3add.uw", "0010000 ..... ..... 110 ..... 0111011", registers(shiftAddWord(3)))),
  rv64(define("slli.uw",   "000010. ..... ..... 001 ..... 0011011", shift(shiftWord))),

  // Zbb
  define("andn",           "0100000 ..... ..... 111 ..... 0110011", registers((a, b) => and(a, not(b)))),
  define("orn",            "0100000 ..... ..... 110 ..... 0110011", registers((a, b) => or(a, not(b)))),
  define("xnor",           "0100000 ..... ..... 100 ..... 0110011", registers((a, b) => not(xor(a, b)))),
  define("clz",            "0110000 00000 ..... 001 ..... 0010011", unary(clz)),
  define("ctz",            "0110000 00001 ..... 001 ..... 0010011", unary(ctz)),
  define("cpop",           "0110000 00010 ..... 001 ..... 0010011", unary(popcnt)),
  rv64(define("clzw",      "0110000 00000 ..... 001 ..... 0011011", unaryW(clz))),
  rv64(define("ctzw",      "0110000 00001 ..... 001 ..... 0011011", unaryW(ctz))),
  rv64(define("cpopw",     "0110000 00010 ..... 001 ..... 0011011", unaryW(popcnt))),
  define("min",            "0000101 ..... ..... 100 ..... 0110011", registers(min)),
  define("minu",           "0000101 ..... ..... 101 ..... 0110011", registers(minU)),
  define("max",            "0000101 ..... ..... 110 ..... 0110011", registers(max)),
  define("maxu",           "0000101 ..... ..... 111 ..... 0110011", registers(maxU)),
  define("sext.b",         "0110000 00100 ..... 001 ..... 0010011", unary((a) => op(`${a.type}.extend8_s`, a))),
  define("sext.h",         "0110000 00101 ..... 001 ..... 0010011", unary((a) => op(`${a.type}.extend16_s`, a))),
  rv64(define("zext.h",    "0000100 00000 ..... 100 ..... 0111011", unary(unsignedHalf))),
  rv32(define("zext.h",    "0000100 00000 ..... 100 ..... 0110011", unary(unsignedHalf))),
  define("rol",            "0110000 ..... ..... 001 ..... 0110011", registers(rotl)),
  define("ror",            "0110000 ..... ..... 101 ..... 0110011", registers(rotr)),
  ...shifting("rori",      "011000. ..... ..... 101 ..... 0010011", shift(rotr)),
  rv64(define("rolw",      "0110000 ..... ..... 001 ..... 0111011", registersW(rotl))),
  rv64(define("rorw",      "0110000 ..... ..... 101 ..... 0111011", registersW(rotr))),
  rv64(define("roriw",     "0110000 ..... ..... 101 ..... 0011011", shiftW(rotr))),
  define("orc.b",          "0010100 00111 ..... 101 ..... 0010011", unary(orCombineBytes)),
  rv64(define("rev8",      "0110101 11000 ..... 101 ..... 0010011", unary(byteSwap))),
  rv32(define("rev8",      "0110100 11000 ..... 101 ..... 0010011", unary(byteSwap))),

  // Zbs
  define("bclr",           "0100100 ..... ..... 001 ..... 0110011", registers(clearBit)),
  ...shifting("bclri",     "010010. ..... ..... 001 ..... 0010011", shift(clearBit)),
  define("bext",           "0100100 ..... ..... 101 ..... 0110011", registers(extractBit)),
  ...shifting("bexti",     "010010. ..... ..... 101 ..... 0010011", shift(extractBit)),
  define("binv",           "0110100 ..... ..... 001 ..... 0110011", registers(invertBit)),
  ...shifting("binvi",     "011010. ..... ..... 001 ..... 0010011", shift(invertBit)),
  define("bset",           "0010100 ..... ..... 001 ..... 0110011", registers(setBit)),
  ...shifting("bseti",     "001010. ..... ..... 001 ..... 0010011", shift(setBit)),
];
