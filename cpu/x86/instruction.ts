import type { Instruction } from "../instruction-set.js";
import type { Builder } from "../ir/builder.js";
import type { Slot } from "../ir/types.js";
import type { OperandForm, X86Definition } from "./definition.js";
import { NONE, REX } from "./fields.js";
import { LiftContext } from "./lift-context.js";

const fixedSizes = new Map(Object.entries({ b: 1, w: 2, d: 4, q: 8, t: 10, u: 16, x: 16 }));

/** The fields of one instruction. */
export class X86Instruction implements Instruction {
  definition!: X86Definition;
  length = 0;
  lock = false;
  repeat: "F2" | "F3" | undefined = undefined;
  /** The base of an FS or GS override. The other segments have none. */
  segment: Slot | undefined = undefined;
  /** The REX byte, or 0. */
  rex = 0;
  /** In bytes. */
  operandSize = 4;
  addressSize: number;
  opcode = 0;
  modrm = 0;
  base = NONE;
  index = NONE;
  scale = 0;
  displacement = 0;
  /** Signed, in the operands' order. */
  readonly immediates: bigint[] = [];
  /** The bytes of each field. An immediate is one if it is the only one, and has at most 4. */
  displacementSize = 0;
  immediateSize = 0;

  /** 8 in 64-bit mode, and 4 in 32-bit mode. */
  constructor(readonly wordBytes: number) {
    this.addressSize = wordBytes;
  }

  get mnemonic(): string {
    const names = this.definition.mnemonic.split("/");
    if (names[0] === "jrcxz" && this.addressSize < 8) return this.addressSize === 4 ? "jecxz" : "jcxz";
    if (names.length === 3) return names[Math.log2(this.operandSize) - 1];
    return names[names.length === 2 && this.rex & REX.W ? 1 : 0];
  }

  /** Whether the r/m field names memory. */
  get usesMemory(): boolean {
    return this.definition.modrm !== undefined && this.modrm >> 6 !== 3;
  }

  sizeOf({ size }: OperandForm): number {
    if (size === "v") return this.operandSize;
    if (size === "z") return Math.min(this.operandSize, 4);
    if (size === "y") return this.rex & REX.W ? 8 : 4;
    return fixedSizes.get(size) ?? 0;
  }

  lift(b: Builder): void {
    const context = new LiftContext(b, this);
    this.definition.semantics(context, ...context.operands());
  }
}
