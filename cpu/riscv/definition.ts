import type { Value } from "../ir/block.js";
import type { Builder } from "../ir/builder.js";
import { extendS, extendU, i64, wrap } from "../ir/expressions.js";
import { x, x32, type Xlen } from "./registers.js";

/** The fields of a 32-bit instruction word. Which of them mean anything depends on the instruction. */
export class Fields {
  constructor(readonly word: number) {}

  get rd(): number {
    return (this.word >>> 7) & 31;
  }

  get rs1(): number {
    return (this.word >>> 15) & 31;
  }

  get rs2(): number {
    return (this.word >>> 20) & 31;
  }

  get rs3(): number {
    return this.word >>> 27;
  }

  /** The rounding mode. */
  get rm(): number {
    return (this.word >>> 12) & 7;
  }

  get shamt(): number {
    return (this.word >>> 20) & 63;
  }

  get csr(): number {
    return this.word >>> 20;
  }

  get immI(): number {
    return this.word >> 20;
  }

  get immS(): number {
    return ((this.word >> 25) << 5) | this.rd;
  }

  get immB(): number {
    const { word } = this;
    return ((word >> 31) << 12) | ((word << 4) & 0x800) | ((word >>> 20) & 0x7e0) | ((word >>> 7) & 0x1e);
  }

  get immU(): number {
    return this.word & ~0xfff;
  }

  get immJ(): number {
    const { word } = this;
    return ((word >> 31) << 20) | (word & 0xff000) | ((word >>> 9) & 0x800) | ((word >>> 20) & 0x7fe);
  }
}

/** Its field in a shape. */
export const IMMEDIATE = 0;

export type RiscvSemantics = (b: Builder, fields: Fields) => void;

/** A word has this encoding if `word & mask` equals `match`. */
export interface Encoding {
  readonly mask: number;
  readonly match: number;
  /** The one width that has it, if the other lacks it. */
  readonly xlen?: Xlen;
}

/** Marks a row of one width. */
export const rv32 = <Row extends Encoding>(row: Row): Row => ({ ...row, xlen: 32 });
export const rv64 = <Row extends Encoding>(row: Row): Row => ({ ...row, xlen: 64 });

export function rowsOf<Row extends Encoding>(xlen: Xlen, rows: readonly Row[]): Row[] {
  return rows.filter((row) => (row.xlen ?? xlen) === xlen);
}

/** One row of the instruction table. */
export interface RiscvDefinition extends Encoding {
  readonly mnemonic: string;
  readonly semantics: RiscvSemantics;
}

/** `pattern` is the manual's encoding from the top bit down: 0 and 1 are fixed, `.` is an operand, spaces are ignored. */
export function encoding(pattern: string, width = 32): Encoding {
  const bits = pattern.replaceAll(" ", "");
  if (bits.length !== width) throw new TypeError(`the pattern ${pattern} has ${bits.length} bits`);
  const mask = parseInt(bits.replaceAll("0", "1").replaceAll(".", "0"), 2) | 0;
  return { mask, match: parseInt(bits.replaceAll(".", "0"), 2) | 0 };
}

export function define(mnemonic: string, pattern: string, semantics: RiscvSemantics): RiscvDefinition {
  const { mask, match } = encoding(pattern);
  return { mnemonic, mask, match, semantics };
}

/** The bit of a shift amount that RV32 reserves. */
const SHAMT_5 = 1 << 25;

/** The rows of an instruction that has a shift amount. `pattern` is RV64's. */
export function shifting(mnemonic: string, pattern: string, semantics: RiscvSemantics): RiscvDefinition[] {
  const row = define(mnemonic, pattern, semantics);
  return [rv64(row), rv32({ ...row, mask: row.mask | SHAMT_5 })];
}

// Semantics compute in the width of a register: on i32 for RV32, and on i64 for RV64.

export const isRv32 = (b: Builder): boolean => b.wordBytes === 4;

/** An integer in that width. An i32 is sign-extended, as every 32-bit result of RV64 is. */
export function toXlen(b: Builder, value: Value): Value {
  if (isRv32(b)) return value.type === "i32" ? value : wrap(value);
  return value.type === "i32" ? extendS(value) : value;
}

/** The low 32 bits of an integer. */
export const lowWord = (value: Value): Value => (value.type === "i32" ? value : wrap(value));

/** A register as an i64, for a store or as the base of an address, which the engine wraps. */
export function getWide(b: Builder, index: number): Value {
  return index === 0 ? i64(0) : b.get((isRv32(b) ? x32 : x)[index]);
}

export function getX(b: Builder, index: number): Value {
  return toXlen(b, getWide(b, index));
}

export function setX(b: Builder, index: number, value: Value): void {
  setWide(b, index, isRv32(b) ? extendU(lowWord(value)) : toXlen(b, value));
}

/** Takes an i64 that fits the register as it is. */
export function setWide(b: Builder, index: number, value: Value): void {
  if (index !== 0) b.set((isRv32(b) ? x32 : x)[index], value);
}
