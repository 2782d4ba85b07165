import type { LiftContext } from "./lift-context.js";
import type { X86Operand } from "./operand.js";

/** States what an instruction does to its operands, which come in the row's order. */
export type X86Semantics = (c: LiftContext, ...operands: X86Operand[]) => void;

/**
 * An operand, written as in the opcode maps of Intel's manual: a letter for where it is, then one for its size.
 *
 *     E  general register or memory (r/m)   G  general register (reg)   R  general register (r/m)   M  memory (r/m)
 *     W  XMM register or memory (r/m)       V  XMM register (reg)       U  XMM register (r/m)
 *     Q  MMX register or memory (r/m)       P  MMX register (reg)       N  MMX register (r/m)
 *     T  x87 register (r/m)                 S  segment register (reg)   Z  general register (opcode)
 *     A  rax      C  rcx      I  immediate      J  jump distance      O  memory at an absolute address
 *
 *     b 1   w 2   d 4   q 8   t 10   u 16   x 16, and aligned if in memory   (none) the semantics know
 *     v  the operand size: 2, 4 or 8      z  the same, but at most 4      y  8 with REX.W, otherwise 4
 */
export interface OperandForm {
  readonly where: string;
  readonly size: string;
}

export type MandatoryPrefix = "NP" | "66" | "F2" | "F3";

/** One row of the instruction table. */
export interface X86Definition {
  /** `a/b/c` depends on the operand size, and `a/b` on REX.W. */
  readonly mnemonic: string;
  /** Undefined if the prefixes are not part of the opcode. A row that has one is tried first. */
  readonly prefix: MandatoryPrefix | undefined;
  /** The escape bytes and the opcode byte, as one number: 0x01, 0x0f10, 0x0f3800. */
  readonly opcode: number;
  /** The ModRM byte must match under this mask. Undefined if there is none. */
  readonly modrm: { readonly mask: number; readonly match: number } | undefined;
  readonly operands: readonly OperandForm[];
  /** Whether LOCK is allowed, given a first operand in memory. */
  readonly lockable: boolean;
  /** The word size of the one mode that has it, if the other lacks it. */
  readonly wordBytes: 4 | 8 | undefined;
  /** Whether, in 64-bit mode, the operand size is 8 unless a 66 prefix makes it 2, or is always 8. */
  readonly wide: "d64" | "f64" | undefined;
  readonly semantics: X86Semantics;
}

const IN_MODRM = "EGRMWVUQPNTS";
export const REGISTER_ONLY = "RUNT";
const MOD_REGISTER = 0xc0;
const REG_FIELD = 0x38;

/**
 * `encoding` is as in the manual: a mandatory prefix if any (`NP` for none), the opcode bytes, and then `/digit` or a
 * fixed ModRM byte after a slash (`D9 /E8`). The word `lock` may follow, and the manual's marks: `d64`, `f64`, `i64`
 * for what 64-bit mode lacks, and `o64` for what only it has. The operands imply the rest: a ModRM byte, a register in the opcode, immediates.
 */
export function define(
  mnemonic: string,
  encoding: string,
  operandList: string,
  semantics: X86Semantics,
): X86Definition {
  const operands =
    operandList === "" ? [] : operandList.split(" ").map((text) => ({ where: text[0], size: text.slice(1) }));
  let prefix: MandatoryPrefix | undefined;
  let opcode = 0;
  let modrm = operands.some(({ where }) => IN_MODRM.includes(where)) ? { mask: 0, match: 0 } : undefined;
  let lockable = false;
  let wordBytes: X86Definition["wordBytes"];
  let wide: X86Definition["wide"];
  encoding.split(" ").forEach((word, index) => {
    if (index === 0 && (word === "NP" || word === "66" || word === "F2" || word === "F3")) prefix = word;
    else if (word === "lock") lockable = true;
    else if (word === "d64" || word === "f64") wide = word;
    else if (word === "i64" || word === "o64") wordBytes = word === "i64" ? 4 : 8;
    else if (word[0] !== "/") opcode = (opcode << 8) | parseInt(word, 16);
    else if (word.length === 2) modrm = { mask: REG_FIELD, match: Number(word[1]) << 3 };
    else modrm = { mask: 0xff, match: parseInt(word.slice(1), 16) };
  });
  if (modrm !== undefined && operands.some(({ where }) => REGISTER_ONLY.includes(where))) {
    modrm = { mask: modrm.mask | MOD_REGISTER, match: modrm.match | MOD_REGISTER };
  }
  return { mnemonic, prefix, opcode, modrm, operands, lockable, wordBytes, wide, semantics };
}

/** An opcode byte for an encoding that is worked out, such as `0F ${byte(0x40 + code)}`. */
export function byte(value: number): string {
  return value.toString(16).toUpperCase().padStart(2, "0");
}
