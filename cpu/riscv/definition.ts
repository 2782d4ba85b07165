import type { Value } from "../ir/block.js";
import type { Builder } from "../ir/builder.js";
import { i64, type Operand } from "../ir/expressions.js";
import { x } from "./registers.js";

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

export function getX(b: Builder, index: number): Value {
  return index === 0 ? i64(0) : b.get(x[index]);
}

export function setX(b: Builder, index: number, value: Operand): void {
  if (index !== 0) b.set(x[index], value);
}
