import { Trap } from "../fault.js";
import { type CodeReader, MAX_INSTRUCTION_BYTES } from "../instruction-set.js";
import type { MandatoryPrefix, OperandForm, X86Definition } from "./definition.js";
import { NONE, REX, RIP } from "./fields.js";
import { illegalInstruction } from "./illegal.js";
import { X86Instruction } from "./instruction.js";
import { fsBase, gsBase, RBP, RBX, RDI, RSI } from "./slots.js";

const NOP = 0x90;

/** Reads the bytes of one instruction in order, and none beyond it. */
class ByteCursor {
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
function readPrefixes(cursor: ByteCursor, decoded: X86Instruction): boolean {
  for (let sizePrefix = false; ; cursor.next()) {
    const prefix = cursor.peek();
    if (prefix >> 4 === 4 && decoded.wordBytes === 8) {
      decoded.rex = prefix;
      continue;
    }
    if (prefix === 0x66) sizePrefix = true;
    else if (prefix === 0x67) decoded.addressSize = decoded.wordBytes / 2;
    else if (prefix === 0xf0) decoded.lock = true;
    else if (prefix === 0xf2 || prefix === 0xf3) decoded.repeat = prefix === 0xf2 ? "F2" : "F3";
    else if (prefix === 0x64 || prefix === 0x65) decoded.segment = prefix === 0x64 ? fsBase : gsBase;
    else if (prefix !== 0x26 && prefix !== 0x2e && prefix !== 0x36 && prefix !== 0x3e) return sizePrefix;
    // 64-bit mode ignores an override with a flat segment.
    else if (decoded.wordBytes === 4) decoded.segment = undefined;
    // REX counts only right before the opcode.
    decoded.rex = 0;
  }
}

function readOpcode(cursor: ByteCursor): number {
  let opcode = cursor.next();
  if (opcode === 0x0f) opcode = (opcode << 8) | cursor.next();
  if (opcode === 0x0f38 || opcode === 0x0f3a) opcode = (opcode << 8) | cursor.next();
  return opcode;
}

function readAddress(cursor: ByteCursor, decoded: X86Instruction): void {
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
  else if (!hasSib && decoded.wordBytes === 8) decoded.base = RIP;
  if (mod === 0 && hasBase) return;
  decoded.displacementSize = mod === 1 ? 1 : 4;
  decoded.displacement = cursor.signed(decoded.displacementSize);
}

/** The base and the index of each r/m field, for an address of 16 bits. */
// prettier-ignore
const SHORT_ADDRESSES = [[RBX, RSI], [RBX, RDI], [RBP, RSI], [RBP, RDI], [RSI, NONE], [RDI, NONE], [RBP, NONE], [RBX, NONE]];

function readShortAddress(cursor: ByteCursor, decoded: X86Instruction): void {
  const [mod, rm] = [decoded.modrm >> 6, decoded.modrm & 7];
  const isAbsolute = mod === 0 && rm === 6;
  if (!isAbsolute) [decoded.base, decoded.index] = SHORT_ADDRESSES[rm];
  decoded.displacementSize = isAbsolute ? 2 : mod;
  if (decoded.displacementSize > 0) decoded.displacement = cursor.signed(decoded.displacementSize);
}

const isMemoryOnly = ({ where }: OperandForm): boolean => where === "M";

export class X86Decoder {
  private readonly byOpcode = new Map<number, X86Definition[]>();

  /** Among the rows of one opcode, those with a mandatory prefix go first, and then the earlier. */
  constructor(
    definitions: readonly X86Definition[],
    private readonly wordBytes: number,
  ) {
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

  decode(code: CodeReader): X86Instruction {
    const cursor = new ByteCursor(code);
    const decoded = new X86Instruction(this.wordBytes);
    const sizePrefix = readPrefixes(cursor, decoded);
    decoded.opcode = readOpcode(cursor);
    const definition = this.find(decoded, decoded.repeat ?? (sizePrefix ? "66" : "NP"), cursor);
    if (definition === undefined) throw illegalInstruction(code, cursor.position);
    decoded.definition = definition;

    const wide = this.wordBytes === 8 ? definition.wide : undefined;
    if (decoded.rex & REX.W || wide === "f64") decoded.operandSize = 8;
    else if (sizePrefix && definition.prefix !== "66") decoded.operandSize = 2;
    else if (wide === "d64") decoded.operandSize = 8;

    if (definition.modrm !== undefined) decoded.modrm = cursor.next();
    if (decoded.usesMemory) (decoded.addressSize === 2 ? readShortAddress : readAddress)(cursor, decoded);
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

  private find(
    { opcode, rex }: X86Instruction,
    prefix: MandatoryPrefix,
    cursor: ByteCursor,
  ): X86Definition | undefined {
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
