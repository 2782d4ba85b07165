import type { Value } from "../ir/block.js";
import type { Builder } from "../ir/builder.js";
import { and, extendU, type Operand, or, shl, shrU, wrap } from "../ir/expressions.js";
import { operation } from "../ir/operations.js";
import { integerFormats, resize, sized, unsigned, unsigned64 } from "./sized.js";
import { gpr } from "./slots.js";

export type OperandKind =
  "general" | "high-byte" | "memory" | "immediate" | "xmm" | "mmx" | "x87" | "segment";

const WRAP = operation("i32.wrap_i64");

/**
 * An i32 or an i64 as a general register holds it. In 32-bit mode no register has an upper half to clear, so a copy
 * stays the same value, and keeps the checks that it has passed as an address.
 */
export function wholeRegister({ wordBytes }: Builder, value: Value): Value {
  const source = wordBytes === 4 && value.operation === WRAP ? value.operands[0] : undefined;
  return source?.slot && gpr.includes(source.slot) ? source : resize(8, value);
}

/** An operand of one instruction. `read` and `write` serve integers; other registers go by their `index`. */
export class X86Operand {
  constructor(
    private readonly b: Builder,
    readonly kind: OperandKind,
    /** In bytes. An immediate has the size of the first operand if that is an integer, and is sign-extended to it. */
    readonly size: number,
    /** A register's number. */
    readonly index: number,
    /** A memory operand's address, from the registers as they were before the instruction, or an immediate. */
    private readonly value?: Value,
  ) {}

  get address(): Value {
    if (this.kind !== "memory" || this.value === undefined)
      throw new TypeError(`a ${this.kind} operand has no address`);
    return this.value;
  }

  /** An immediate, signed. Each value then needs its own bytecode, which `read` avoids. */
  get immediate(): bigint {
    return this.b.inspect(this.signExtended);
  }

  /** An immediate as an i64. */
  get signExtended(): Value {
    if (this.kind !== "immediate") throw new TypeError(`a ${this.kind} operand is no immediate`);
    return this.value as Value;
  }

  /** An immediate byte, unsigned. */
  get imm8(): number {
    return Number(this.immediate & 0xffn);
  }

  /** See sized.ts for the type. The bits above the size are zero. A jump distance gives the target. */
  read(): Value {
    const { b, size } = this;
    switch (this.kind) {
      case "general":
        return unsigned(size, resize(size, b.get(gpr[this.index])));
      case "high-byte":
        return unsigned(1, shrU(wrap(b.get(gpr[this.index])), 8));
      case "memory":
        return resize(size, b.load(integerFormats[size], this.address));
      case "immediate":
        return unsigned(size, resize(size, this.signExtended));
      default:
        throw new TypeError(`cannot read a ${this.kind} operand`);
    }
  }

  /** Writes the low `size` bytes of an i32 or an i64. A write of 4 bytes to a register clears its upper half. */
  write(operand: Operand): void {
    const { b, size } = this;
    const value = typeof operand === "object" ? resize(size, operand) : sized(size, operand);
    if (this.kind === "memory")
      return b.store(integerFormats[size], this.address, size < 4 ? extendU(value) : value);
    if (this.kind !== "general" && this.kind !== "high-byte")
      throw new TypeError(`cannot write a ${this.kind} operand`);
    const slot = gpr[this.index];
    if (size >= 4) return b.set(slot, wholeRegister(b, value));
    const shift = this.kind === "high-byte" ? 8 : 0;
    const mask = (2 ** (8 * size) - 1) << shift;
    b.set(slot, or(and(b.get(slot), ~mask), shl(unsigned64(size, value), shift)));
  }
}
