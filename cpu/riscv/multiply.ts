import {
  and,
  divS,
  divU,
  eq,
  eqz,
  extendS,
  extendU,
  mul,
  or,
  remS,
  remU,
  select,
  shrU,
} from "../ir/expressions.js";
import { mulHighS, mulHighSU, mulHighU } from "../ir/wide.js";
import { define, type RiscvDefinition, rv64 } from "./definition.js";
import { type Binary, registers, registersW, type Unary } from "./forms.js";

/** The upper half of a product. That of two i32 comes from their product as i64. */
function high(ofI64: Binary, widenFirst: Unary, widenSecond: Unary): Binary {
  return (a, b) => (a.type === "i64" ? ofI64(a, b) : shrU(mul(widenFirst(a), widenSecond(b)), 32));
}

// RISC-V division never traps and WebAssembly's does, so a divisor that would trap is replaced by 1.

const divide: Binary = (a, b) => {
  // The quotient of an overflow is the dividend, which is what dividing by 1 gives.
  const overflows = and(eq(a, a.type === "i32" ? 1n << 31n : 1n << 63n), eq(b, -1));
  const byZero = eqz(b);
  return select(byZero, -1, divS(a, select(or(byZero, overflows), 1, b)));
};

const divideUnsigned: Binary = (a, b) => {
  const byZero = eqz(b);
  return select(byZero, -1, divU(a, select(byZero, 1, b)));
};

function remainder(operation: Binary): Binary {
  return (a, b) => {
    const byZero = eqz(b);
    return select(byZero, a, operation(a, select(byZero, 1, b)));
  };
}

/** The M extension. */
// prettier-ignore
export const multiplyInstructions: readonly RiscvDefinition[] = [
  define("mul",        "0000001 ..... ..... 000 ..... 0110011", registers(mul)),
  define("mulh",       "0000001 ..... ..... 001 ..... 0110011", registers(high(mulHighS, extendS, extendS))),
  define("mulhsu",     "0000001 ..... ..... 010 ..... 0110011", registers(high(mulHighSU, extendS, extendU))),
  define("mulhu",      "0000001 ..... ..... 011 ..... 0110011", registers(high(mulHighU, extendU, extendU))),
  define("div",        "0000001 ..... ..... 100 ..... 0110011", registers(divide)),
  define("divu",       "0000001 ..... ..... 101 ..... 0110011", registers(divideUnsigned)),
  define("rem",        "0000001 ..... ..... 110 ..... 0110011", registers(remainder(remS))),
  define("remu",       "0000001 ..... ..... 111 ..... 0110011", registers(remainder(remU))),
  rv64(define("mulw",  "0000001 ..... ..... 000 ..... 0111011", registersW(mul))),
  rv64(define("divw",  "0000001 ..... ..... 100 ..... 0111011", registersW(divide))),
  rv64(define("divuw", "0000001 ..... ..... 101 ..... 0111011", registersW(divideUnsigned))),
  rv64(define("remw",  "0000001 ..... ..... 110 ..... 0111011", registersW(remainder(remS)))),
  rv64(define("remuw", "0000001 ..... ..... 111 ..... 0111011", registersW(remainder(remU)))),
];
