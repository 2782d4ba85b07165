import { Trap } from "../fault.js";
import { type CodeReader, type Instruction, MAX_INSTRUCTION_BYTES } from "../instruction-set.js";
import type { Builder } from "../ir/builder.js";
import type { Slot } from "../ir/types.js";
import type { Definition, MandatoryPrefix, OperandForm } from "./definition.js";
import { illegalInstruction } from "./illegal.js";
import { Context } from "./place.js";
import { fsBase, gsBase } from "./slots.js";

export const REX = { B: 1, X: 2, R: 4, W: 8 } as const;
/** In place of a base or an index register. */
export const NONE = -1;
export const RIP = -2;
const NOP = 0x90;

/** The fields of a shape. */
export const DISPLACEMENT = 0;
export const IMMEDIATE = 1;

const fixedSizes = new Map(Object.entries({ b: 1, w: 2, d: 4, q: 8, t: 10, u: 16, x: 16 }));

/** The fields of one instruction. */
export class Decoded implements Instruction {
  definition!: Definition;
  length = 0;
  lock = false;
  repeat: "F2" | "F3" | undefined = undefined;
  /** The base of an FS or GS override. The other segments have none in 64-bit mode. */
  segment: Slot | undefined = undefined;
  /** The REX byte, or 0. */
  rex = 0;
  /** In bytes. */
  operandSize = 4;
  addressSize = 8;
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

  get mnemonic(): string {
    const names = this.definition.mnemonic.split("/");
    if (names[0] === "jrcxz" && this.addressSize === 4) return "jecxz";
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
    const context = new Context(b, this);
    this.definition.meaning(context, ...context.operands());
  }
}

/** Reads the bytes of one instruction in order, and none beyond it. */
class Cursor {
  position = 0;

  constructor(private readonly code: CodeReader) {}

  peek(): number {
    if (this.position >= MAX_INSTRUCTION_BYTES)
      throw new Trap("protection", `an instruction is longer than ${MAX_INSTRUCTION_BYTES} bytes`);
    return this.code.byte(this.position);
  }

  next(): number {
    const value = this.peek();
    this.position++;
    return value;
  }

  /** Of up to 4 bytes. */
  signed(size: number): number {
    let value = 0;
    for (let i = 0; i < size; i++) value |= this.next() << (8 * i);
    return (value << (32 - 8 * size)) >> (32 - 8 * size);
  }

  immediate(size: number): bigint {
    if (size < 8) return BigInt(this.signed(size));
    return BigInt(this.signed(4) >>> 0) | (BigInt(this.signed(4)) << 32n);
  }
}

/** Returns whether there was a 66 prefix. */
function readPrefixes(cursor: Cursor, decoded: Decoded): boolean {
  for (let sizePrefix = false; ; cursor.next()) {
    const prefix = cursor.peek();
    if (prefix >> 4 === 4) {
      decoded.rex = prefix;
      continue;
    }
    if (prefix === 0x66) sizePrefix = true;
    else if (prefix === 0x67) decoded.addressSize = 4;
    else if (prefix === 0xf0) decoded.lock = true;
    else if (prefix === 0xf2 || prefix === 0xf3) decoded.repeat = prefix === 0xf2 ? "F2" : "F3";
    else if (prefix === 0x64 || prefix === 0x65) decoded.segment = prefix === 0x64 ? fsBase : gsBase;
    else if (prefix !== 0x26 && prefix !== 0x2e && prefix !== 0x36 && prefix !== 0x3e) return sizePrefix;
    // REX counts only right before the opcode.
    decoded.rex = 0;
  }
}

function readOpcode(cursor: Cursor): number {
  let opcode = cursor.next();
  if (opcode === 0x0f) opcode = (opcode << 8) | cursor.next();
  if (opcode === 0x0f38 || opcode === 0x0f3a) opcode = (opcode << 8) | cursor.next();
  return opcode;
}

function readAddress(cursor: Cursor, decoded: Decoded): void {
  const { modrm, rex } = decoded;
  const mod = modrm >> 6;
  const hasSib = (modrm & 7) === 4;
  const sib = hasSib ? cursor.next() : 0;
  const base = (hasSib ? sib : modrm) & 7;
  if (hasSib) {
    const index = ((sib >> 3) & 7) | (rex & REX.X ? 8 : 0);
    decoded.index = index === 4 ? NONE : index;
    decoded.scale = sib >> 6;
  }
  const hasBase = mod !== 0 || base !== 5;
  if (hasBase) decoded.base = base | (rex & REX.B ? 8 : 0);
  else if (!hasSib) decoded.base = RIP;
  if (mod === 0 && hasBase) return;
  decoded.displacementSize = mod === 1 ? 1 : 4;
  decoded.displacement = cursor.signed(decoded.displacementSize);
}

const isMemoryOnly = ({ where }: OperandForm): boolean => where === "M";

export class Decoder {
  private readonly byOpcode = new Map<number, Definition[]>();

  /** Among the rows of one opcode, those with a mandatory prefix go first, and then the earlier. */
  constructor(definitions: readonly Definition[]) {
    for (const definition of definitions) {
      const count = definition.operands.some(({ where }) => where === "Z") ? 8 : 1;
      for (let opcode = definition.opcode; opcode < definition.opcode + count; opcode++) {
        const rows = this.byOpcode.get(opcode) ?? [];
        const firstPlain =
          definition.prefix === undefined ? -1 : rows.findIndex((row) => row.prefix === undefined);
        rows.splice(firstPlain < 0 ? rows.length : firstPlain, 0, definition);
        this.byOpcode.set(opcode, rows);
      }
    }
  }

  decode(code: CodeReader): Decoded {
    const cursor = new Cursor(code);
    const decoded = new Decoded();
    const sizePrefix = readPrefixes(cursor, decoded);
    decoded.opcode = readOpcode(cursor);
    const definition = this.find(decoded, decoded.repeat ?? (sizePrefix ? "66" : "NP"), cursor);
    if (definition === undefined) throw illegalInstruction(code, cursor.position);
    decoded.definition = definition;

    if (decoded.rex & REX.W || definition.wide === "f64") decoded.operandSize = 8;
    else if (sizePrefix && definition.prefix !== "66") decoded.operandSize = 2;
    else if (definition.wide === "d64") decoded.operandSize = 8;

    if (definition.modrm !== undefined) decoded.modrm = cursor.next();
    if (decoded.usesMemory) readAddress(cursor, decoded);
    const fieldStart = cursor.position;
    for (let i = 0; i < definition.operands.length; i++) {
      const form = definition.operands[i];
      if (form.where === "I" || form.where === "J")
        decoded.immediates.push(cursor.immediate(decoded.sizeOf(form)));
      else if (form.where === "O") decoded.immediates.push(cursor.immediate(decoded.addressSize));
    }
    decoded.length = cursor.position;
    if (decoded.immediates.length === 1 && decoded.length - fieldStart <= 4)
      decoded.immediateSize = decoded.length - fieldStart;
    if (decoded.lock && !(definition.lockable && decoded.usesMemory)) {
      throw new Trap("illegal-instruction", `LOCK is not allowed on this form of ${decoded.mnemonic}`);
    }
    return decoded;
  }

  private find({ opcode, rex }: Decoded, prefix: MandatoryPrefix, cursor: Cursor): Definition | undefined {
    const rows = this.byOpcode.get(opcode) ?? [];
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (row.prefix !== undefined && row.prefix !== prefix) continue;
      // With REX.B, this opcode is the exchange that it looks like. PAUSE stays what it is.
      if (opcode === NOP && row.mnemonic === "nop" && rex & REX.B) continue;
      if (row.modrm === undefined) return row;
      const modrm = cursor.peek();
      if ((modrm & row.modrm.mask) !== row.modrm.match) continue;
      if (modrm >> 6 !== 3 || !row.operands.some(isMemoryOnly)) return row;
    }
    return undefined;
  }
}
