import type { Value } from "../ir/block.js";
import type { Builder } from "../ir/builder.js";
import { add, and, eq, eqz, extendS, extendU, ne, or, select, wrap, xor } from "../ir/expressions.js";
import { formats } from "../ir/types.js";
import { max, maxU, min, minU } from "./bit-manipulation.js";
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
import type { Binary } from "./forms.js";
import { reservation, reservedValue } from "./registers.js";

// Guest threads take turns between instructions, so a load and a store in one instruction are atomic.

type Width = "i32" | "i64";

const narrow = (width: Width, value: Value): Value => (width === "i32" ? lowWord(value) : value);
const widen = (value: Value): Value => (value.type === "i32" ? extendS(value) : value);

function alignedAddress(b: Builder, rs1: number, width: Width): Value {
  const address = getWide(b, rs1);
  b.trapIf(ne(and(wrap(address), formats[width].size - 1), 0), "misaligned", "misaligned atomic access");
  return address;
}

function loadReserved(width: Width): RiscvSemantics {
  return (b, { rd, rs1 }) => {
    const address = alignedAddress(b, rs1, width);
    const value = widen(b.load(width, address));
    b.set(reservation, add(address, 1));
    b.set(reservedValue, value);
    setX(b, rd, value);
  };
}

/**
 * Succeeds if the reserved address still holds the value that `lr` read, so that ordinary stores need not look for
 * reservations. A failure stores the old value back; the manual lets it count as a store for memory protection.
 */
function storeConditional(width: Width): RiscvSemantics {
  return (b, { rd, rs1, rs2 }) => {
    const address = alignedAddress(b, rs1, width);
    const old = b.load(width, address);
    const held = and(eq(b.get(reservation), add(address, 1)), eq(b.get(reservedValue), widen(old)));
    b.store(width, address, select(held, narrow(width, getX(b, rs2)), old));
    b.set(reservation, 0);
    setX(b, rd, extendU(eqz(held)));
  };
}

function modify(width: Width, operation: Binary): RiscvSemantics {
  return (b, { rd, rs1, rs2 }) => {
    const address = alignedAddress(b, rs1, width);
    const old = b.load(width, address);
    b.store(width, address, operation(old, narrow(width, getX(b, rs2))));
    setX(b, rd, widen(old));
  };
}

const swap: Binary = (_old, operand) => operand;

/** The A extension. The two free bits after the function are `aq` and `rl`. */
// prettier-ignore
export const atomicInstructions: readonly RiscvDefinition[] = [
  define("lr.w",           "00010 .. 00000 ..... 010 ..... 0101111", loadReserved("i32")),
  define("sc.w",           "00011 .. ..... ..... 010 ..... 0101111", storeConditional("i32")),
  define("amoswap.w",      "00001 .. ..... ..... 010 ..... 0101111", modify("i32", swap)),
  define("amoadd.w",       "00000 .. ..... ..... 010 ..... 0101111", modify("i32", add)),
  define("amoxor.w",       "00100 .. ..... ..... 010 ..... 0101111", modify("i32", xor)),
  define("amoand.w",       "01100 .. ..... ..... 010 ..... 0101111", modify("i32", and)),
  define("amoor.w",        "01000 .. ..... ..... 010 ..... 0101111", modify("i32", or)),
  define("amomin.w",       "10000 .. ..... ..... 010 ..... 0101111", modify("i32", min)),
  define("amomax.w",       "10100 .. ..... ..... 010 ..... 0101111", modify("i32", max)),
  define("amominu.w",      "11000 .. ..... ..... 010 ..... 0101111", modify("i32", minU)),
  define("amomaxu.w",      "11100 .. ..... ..... 010 ..... 0101111", modify("i32", maxU)),

  rv64(define("lr.d",      "00010 .. 00000 ..... 011 ..... 0101111", loadReserved("i64"))),
  rv64(define("sc.d",      "00011 .. ..... ..... 011 ..... 0101111", storeConditional("i64"))),
  rv64(define("amoswap.d", "00001 .. ..... ..... 011 ..... 0101111", modify("i64", swap))),
  rv64(define("amoadd.d",  "00000 .. ..... ..... 011 ..... 0101111", modify("i64", add))),
  rv64(define("amoxor.d",  "00100 .. ..... ..... 011 ..... 0101111", modify("i64", xor))),
  rv64(define("amoand.d",  "01100 .. ..... ..... 011 ..... 0101111", modify("i64", and))),
  rv64(define("amoor.d",   "01000 .. ..... ..... 011 ..... 0101111", modify("i64", or))),
  rv64(define("amomin.d",  "10000 .. ..... ..... 011 ..... 0101111", modify("i64", min))),
  rv64(define("amomax.d",  "10100 .. ..... ..... 011 ..... 0101111", modify("i64", max))),
  rv64(define("amominu.d", "11000 .. ..... ..... 011 ..... 0101111", modify("i64", minU))),
  rv64(define("amomaxu.d", "11100 .. ..... ..... 011 ..... 0101111", modify("i64", maxU))),
];
