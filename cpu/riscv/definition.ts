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

export type Meaning = (b: Builder, fields: Fields) => void;

/** One row of the instruction table. A word is this instruction if `word & mask` equals `match`. */
export interface Definition {
  readonly mnemonic: string;
  readonly mask: number;
  readonly match: number;
  readonly meaning: Meaning;
}

/** `pattern` is the manual's encoding from bit 31 down: 0 and 1 are fixed, `.` is an operand, spaces are ignored. */
export function define(mnemonic: string, pattern: string, meaning: Meaning): Definition {
  const bits = pattern.replaceAll(" ", "");
  if (bits.length !== 32) throw new TypeError(`the pattern of ${mnemonic} has ${bits.length} bits`);
  const mask = parseInt(bits.replaceAll("0", "1").replaceAll(".", "0"), 2) | 0;
  return { mnemonic, mask, match: parseInt(bits.replaceAll(".", "0"), 2) | 0, meaning };
}

export function getX(b: Builder, index: number): Value {
  return index === 0 ? i64(0) : b.get(x[index]);
}

export function setX(b: Builder, index: number, value: Operand): void {
  if (index !== 0) b.set(x[index], value);
}
