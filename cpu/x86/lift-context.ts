import type { Value } from "../ir/block.js";
import { type Builder, MAX_OFFSET } from "../ir/builder.js";
import { add, and, eqz, extendU, i32, i64, ne, type Operand, or, shl, sub, wrap } from "../ir/expressions.js";
import type { OperandForm } from "./definition.js";
import { DISPLACEMENT, IMMEDIATE, NONE, REX, RIP } from "./fields.js";
import type { X86Instruction } from "./instruction.js";
import { type OperandKind, wholeRegister, X86Operand } from "./operand.js";
import { unsigned64 } from "./sized.js";
import { FS, fsBase, gpr, GS, RSP, rsp, selectors } from "./slots.js";

const registerKinds: ReadonlyMap<string, OperandKind> = new Map([
  ["W", "xmm"],
  ["V", "xmm"],
  ["U", "xmm"],
  ["Q", "mmx"],
  ["P", "mmx"],
  ["N", "mmx"],
  ["T", "x87"],
  ["S", "segment"],
]);

const FIRST_X87_OPCODE = 0xd8;
const STATE_OPCODE = 0x0fae;

/** These have a memory operand, but do not touch it. */
const WITHOUT_ACCESS = /^(lea|nop|reservednop|prefetch.*)$/;

/** What semantics work with: the builder, the instruction's fields, and the ways that x86 reaches its operands. */
export class LiftContext {
  /** The operand size, in bytes. */
  readonly size: number;

  constructor(
    readonly b: Builder,
    readonly instruction: X86Instruction,
  ) {
    this.size = instruction.operandSize;
  }

  operands(): X86Operand[] {
    const { b, instruction } = this;
    const operands: X86Operand[] = [];
    let immediates = 0;
    const forms = instruction.definition.operands;
    for (let i = 0; i < forms.length; i++) {
      const form = forms[i];
      const size = instruction.sizeOf(form);
      if (form.where === "I") {
        const first = i === 0 ? undefined : operands[0];
        const isInteger = first !== undefined && first.size <= 8 && holdsInteger(first);
        operands.push(
          new X86Operand(b, "immediate", isInteger ? first.size : size, 0, this.immediate(immediates++)),
        );
      } else if (form.where === "J") {
        const target = b.address(instruction.length, IMMEDIATE, Number(instruction.immediates[0]));
        operands.push(new X86Operand(b, "immediate", 8, 0, this.size === 2 ? and(target, 0xffff) : target));
      } else if (form.where === "O") {
        operands.push(this.memory(size, this.inSegment(this.narrow(this.immediate(immediates++)))));
      } else {
        operands.push(this.registerOrMemory(form, size));
      }
    }
    return operands;
  }

  /** A general register by number. Bytes 4 to 7 are spl to dil. */
  register(index: number, size: number): X86Operand {
    return new X86Operand(this.b, "general", size, index);
  }

  get ah(): X86Operand {
    return new X86Operand(this.b, "high-byte", 1, 0);
  }

  memory(size: number, address: Value): X86Operand {
    return new X86Operand(this.b, "memory", size, 0, address);
  }

  /** The ModRM address without its segment, from the registers as they are now. */
  effectiveAddress(): Value {
    const { b } = this;
    const { base, index, scale, displacement, displacementSize, length, addressSize } = this.instruction;
    if (base === RIP) return this.narrow(b.address(length, DISPLACEMENT, displacement));
    let address = base >= 0 ? b.get(gpr[base]) : i64(0);
    if (index !== NONE) address = add(address, shl(b.get(gpr[index]), scale));
    const offset = displacementSize === 0 ? i64(0) : b.field(DISPLACEMENT, displacement);
    // The engine wraps an address of 32-bit mode itself, slowly. One that is near its base does not need that.
    const isNear = displacementSize <= 1 || (offset.constant !== undefined && this.mayShareCheck);
    const isPlain = b.wordBytes === 4 && addressSize === 4 && base >= 0 && index === NONE && isNear;
    if (!isPlain) return this.narrow(add(address, offset));
    // The builder finds the base in either sum.
    return this.mayUseHelper ? wholeRegister(b, add(wrap(address), wrap(offset))) : add(address, offset);
  }

  /** An i64, cut to the address size. */
  narrow(address: Value): Value {
    const { addressSize } = this.instruction;
    return addressSize === 8 ? address : unsigned64(addressSize, wrap(address));
  }

  /** Adds the base of a segment override. In 32-bit mode, an access through a null selector faults. */
  inSegment(address: Value, isAccessed?: () => Value): Value {
    const { b } = this;
    const { segment, definition } = this.instruction;
    if (segment === undefined) return address;
    const base = b.get(segment);
    if (b.wordBytes === 8) return add(base, address);
    if (!WITHOUT_ACCESS.test(definition.mnemonic)) {
      const selector = selectors[segment === fsBase ? FS : GS];
      // The host may give a segment a base, and leave its selector alone.
      const isNull = eqz(or(and(b.get(selector), ~3), wrap(base)));
      b.trapIf(and(isNull, isAccessed?.() ?? i32(1)), "protection", `${selector.name} holds a null selector`);
    }
    return extendU(wrap(add(base, address)));
  }

  requireAligned(address: Value): void {
    this.b.trapIf(ne(and(wrap(address), 15), 0), "protection", "an operand is not aligned to 16 bytes");
  }

  push(size: number, value: Operand): void {
    this.memory(size, sub(this.b.get(rsp), size)).write(value);
    this.moveStack(-size);
  }

  pop(size: number): Value {
    const top = this.b.get(rsp);
    this.moveStack(size);
    return this.memory(size, top).read();
  }

  moveStack(bytes: number): void {
    const top = this.b.get(rsp);
    this.b.set(rsp, this.b.wordBytes === 8 ? add(top, bytes) : wholeRegister(this.b, add(wrap(top), bytes)));
  }

  /**
   * For a displacement of 32 bits. A check covers the base too, and position-independent code stores to its data from
   * the address of the GOT, which is read-only. Such a store would fail its check every time.
   */
  private get mayShareCheck(): boolean {
    const { base, displacement, definition } = this.instruction;
    const mayStore = "EMWQ".includes(definition.operands[0].where);
    return Math.abs(displacement) <= MAX_OFFSET && (base === RSP || !mayStore);
  }

  /** Whether a helper may make the access, as for the x87 and FXSAVE. A helper does not wrap an address. */
  private get mayUseHelper(): boolean {
    const { opcode } = this.instruction;
    return opcode >> 3 === FIRST_X87_OPCODE >> 3 || opcode === STATE_OPCODE;
  }

  private immediate(index: number): Value {
    const { immediates, immediateSize } = this.instruction;
    return immediateSize === 0 ? i64(immediates[index]) : this.b.field(IMMEDIATE, Number(immediates[index]));
  }

  private registerOrMemory(form: OperandForm, size: number): X86Operand {
    const { b, instruction } = this;
    const { where } = form;
    const { modrm, rex, opcode } = instruction;
    if (where === "A" || where === "C") return this.register(where === "A" ? 0 : 1, size);
    const inRegField = where === "G" || where === "V" || where === "P" || where === "S";
    if (!inRegField && where !== "Z" && instruction.usesMemory) {
      const address = this.inSegment(this.effectiveAddress());
      if (form.size === "x") this.requireAligned(address);
      return this.memory(size, address);
    }
    const low = (inRegField ? modrm >> 3 : where === "Z" ? opcode : modrm) & 7;
    const index = low | (rex & (inRegField ? REX.R : REX.B) ? 8 : 0);
    const kind = registerKinds.get(where);
    if (kind !== undefined) return new X86Operand(b, kind, size, kind === "xmm" ? index : low);
    return size === 1 && rex === 0 && index >= 4
      ? new X86Operand(b, "high-byte", 1, index - 4)
      : this.register(index, size);
  }
}

function holdsInteger({ kind }: X86Operand): boolean {
  return kind === "general" || kind === "high-byte" || kind === "memory";
}
