import type { Value } from "../ir/block.js";
import type { Builder } from "../ir/builder.js";
import { add, and, extendU, i64, ne, type Operand, or, shl, shrU, sub, wrap } from "../ir/expressions.js";
import { type Decoded, DISPLACEMENT, IMMEDIATE, NONE, REX, RIP } from "./decoder.js";
import type { OperandForm } from "./definition.js";
import { integerFormats, resize, sized, unsigned, unsigned64 } from "./sized.js";
import { gpr, rsp } from "./slots.js";

export type PlaceKind = "general" | "high-byte" | "memory" | "immediate" | "xmm" | "mmx" | "x87" | "segment";

/** An operand of one instruction. `read` and `write` serve integers; other registers go by their `index`. */
export class Place {
  constructor(
    private readonly b: Builder,
    readonly kind: PlaceKind,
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
    if (size >= 4) return b.set(slot, resize(8, value));
    const shift = this.kind === "high-byte" ? 8 : 0;
    const mask = (2 ** (8 * size) - 1) << shift;
    b.set(slot, or(and(b.get(slot), ~mask), shl(unsigned64(size, value), shift)));
  }
}

const registerKinds: ReadonlyMap<string, PlaceKind> = new Map([
  ["W", "xmm"],
  ["V", "xmm"],
  ["U", "xmm"],
  ["Q", "mmx"],
  ["P", "mmx"],
  ["N", "mmx"],
  ["T", "x87"],
  ["S", "segment"],
]);

/** What a meaning works with: the builder, the instruction's fields, and the ways that x86 reaches its operands. */
export class Context {
  /** The operand size, in bytes. */
  readonly size: number;

  constructor(
    readonly b: Builder,
    readonly instruction: Decoded,
  ) {
    this.size = instruction.operandSize;
  }

  operands(): Place[] {
    const { b, instruction } = this;
    const places: Place[] = [];
    let immediates = 0;
    const forms = instruction.definition.operands;
    for (let i = 0; i < forms.length; i++) {
      const form = forms[i];
      const size = instruction.sizeOf(form);
      if (form.where === "I") {
        const first = i === 0 ? undefined : places[0];
        const isInteger = first !== undefined && first.size <= 8 && holdsInteger(first);
        places.push(
          new Place(b, "immediate", isInteger ? first.size : size, 0, this.immediate(immediates++)),
        );
      } else if (form.where === "J") {
        const target = b.address(instruction.length, IMMEDIATE, Number(instruction.immediates[0]));
        places.push(new Place(b, "immediate", 8, 0, target));
      } else if (form.where === "O") {
        places.push(this.memory(size, this.inSegment(this.narrow(this.immediate(immediates++)))));
      } else {
        places.push(this.registerOrMemory(form, size));
      }
    }
    return places;
  }

  /** A general register by number. Bytes 4 to 7 are spl to dil. */
  register(index: number, size: number): Place {
    return new Place(this.b, "general", size, index);
  }

  get ah(): Place {
    return new Place(this.b, "high-byte", 1, 0);
  }

  memory(size: number, address: Value): Place {
    return new Place(this.b, "memory", size, 0, address);
  }

  /** The ModRM address without its segment, from the registers as they are now. */
  effectiveAddress(): Value {
    const { b } = this;
    const { base, index, scale, displacement, displacementSize, length } = this.instruction;
    if (base === RIP) return this.narrow(b.address(length, DISPLACEMENT, displacement));
    let address = base >= 0 ? b.get(gpr[base]) : i64(0);
    if (index !== NONE) address = add(address, shl(b.get(gpr[index]), scale));
    return this.narrow(displacementSize === 0 ? address : add(address, b.field(DISPLACEMENT, displacement)));
  }

  /** An i64, cut to the address size. */
  narrow(address: Value): Value {
    return this.instruction.addressSize === 8 ? address : extendU(wrap(address));
  }

  /** Adds the base of a segment override. */
  inSegment(address: Value): Value {
    const { segment } = this.instruction;
    return segment === undefined ? address : add(this.b.get(segment), address);
  }

  requireAligned(address: Value): void {
    this.b.trapIf(ne(and(wrap(address), 15), 0), "protection", "an operand is not aligned to 16 bytes");
  }

  push(size: number, value: Operand): void {
    const top = sub(this.b.get(rsp), size);
    this.memory(size, top).write(value);
    this.b.set(rsp, top);
  }

  pop(size: number): Value {
    const top = this.b.get(rsp);
    this.b.set(rsp, add(top, size));
    return this.memory(size, top).read();
  }

  private immediate(index: number): Value {
    const { immediates, immediateSize } = this.instruction;
    return immediateSize === 0 ? i64(immediates[index]) : this.b.field(IMMEDIATE, Number(immediates[index]));
  }

  private registerOrMemory(form: OperandForm, size: number): Place {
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
    if (kind !== undefined) return new Place(b, kind, size, kind === "xmm" ? index : low);
    return size === 1 && rex === 0 && index >= 4
      ? new Place(b, "high-byte", 1, index - 4)
      : this.register(index, size);
  }
}

function holdsInteger({ kind }: Place): boolean {
  return kind === "general" || kind === "high-byte" || kind === "memory";
}
