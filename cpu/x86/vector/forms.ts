import type { Value } from "../../ir/block.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { asMmx } from "../x87/mmx.js";
import { readVector, writeVector } from "./operands.js";

/**
 * The new value of the first operand, from both. Only the low `size` bytes of each mean anything: 8 in an MMX form, and
 * otherwise 16.
 */
export type Combine = (a: Value, b: Value, size: number, imm8: number) => Value;

export function combining(combine: Combine): X86Semantics {
  return ({ b }, target, source, immediate?) =>
    writeVector(
      b,
      target,
      combine(readVector(b, target), readVector(b, source), target.size, immediate?.imm8 ?? 0),
    );
}

/** A row that names an MMX register. */
export function defineMmx(
  mnemonic: string,
  encoding: string,
  operands: string,
  semantics: X86Semantics,
): X86Definition {
  return define(mnemonic, encoding, operands, (c, ...actual) => asMmx(c.b, () => semantics(c, ...actual)));
}

const xmmOperands: Readonly<Record<string, string>> = { P: "Vx", Q: "Wx", N: "Ux" };

/** An MMX row, and the row that a 66 prefix makes of it: the same on XMM registers. */
export function defineBoth(
  mnemonic: string,
  opcode: string,
  operands: string,
  semantics: X86Semantics,
): X86Definition[] {
  const widened = operands.replace(/([PQN])[dq]/g, (_, where: string) => xmmOperands[where]);
  return [
    defineMmx(mnemonic, `NP ${opcode}`, operands, semantics),
    define(mnemonic, `66 ${opcode}`, widened, semantics),
  ];
}

/** A row of two vectors, in both forms. */
export function packed(mnemonic: string, opcode: string, combine: Combine): X86Definition[] {
  return defineBoth(mnemonic, opcode, "Pq Qq", combining(combine));
}

/** A row of two vectors that has no MMX form. */
export function sse(mnemonic: string, encoding: string, combine: Combine, operands = "Vx Wx"): X86Definition {
  return define(mnemonic, encoding, operands, combining(combine));
}

/** `stem`ps, and with a 66 prefix `stem`pd, where the two do the same to the bits. */
export function singleAndDouble(
  stem: string,
  opcode: string,
  operands: string,
  semantics: X86Semantics,
): X86Definition[] {
  return [
    define(`${stem}ps`, `NP ${opcode}`, operands, semantics),
    define(`${stem}pd`, `66 ${opcode}`, operands, semantics),
  ];
}
