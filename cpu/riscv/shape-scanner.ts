import { FIRST_REGISTER, NO_REGISTER, type InstructionShape } from "../instruction-set.js";
import type { RiscvDecoder } from "./decoder.js";
import { Fields, IMMEDIATE } from "./definition.js";
import { x } from "./registers.js";

interface InstructionFormat {
  /** The bits that are not its immediate. */
  readonly kept: number;
  readonly immediate: (fields: Fields) => number;
  /** The bits that name integer registers, if its instructions treat all of them but x0 alike. */
  readonly registers: number;
}

const [RD, RS1, RS2] = [31 << 7, 31 << 15, 31 << 20];
const format = (
  kept: number,
  registers: number,
  immediate: InstructionFormat["immediate"],
): InstructionFormat => ({
  kept,
  immediate,
  registers,
});

const typeR = format(-1, RD | RS1 | RS2, () => 0);
const typeI = format(0x000f_ffff, RD | RS1, (fields) => fields.immI);
const shift = format(-1, RD | RS1, () => 0);
const typeU = format(0x0000_0fff, RD, (fields) => fields.immU);
const other = format(-1, 0, () => 0);

/** By major opcode. A jump's registers tell a call from a return, so they stay in its key. */
const byOpcode: Readonly<Record<number, InstructionFormat>> = {
  0x03: typeI, // LOAD
  0x13: typeI, // OP-IMM
  0x17: typeU, // AUIPC
  0x1b: typeI, // OP-IMM-32
  0x23: format(0x01ff_f07f, RS1 | RS2, (fields) => fields.immS), // STORE
  0x33: typeR, // OP
  0x37: typeU, // LUI
  0x3b: typeR, // OP-32
  0x63: format(0x01ff_f07f, RS1 | RS2, (fields) => fields.immB), // BRANCH
  0x67: format(0x000f_ffff, 0, (fields) => fields.immI), // JALR
  0x6f: format(0x0000_0fff, 0, (fields) => fields.immJ), // JAL
};

/** OP-IMM and OP-IMM-32 with funct3 001 or 101, where the immediate's bits choose the instruction. */
const isShift = (word: number): boolean => (word & 0x3077) === 0x1013;

/** An instruction's key is its word without its immediate, and with its registers numbered 1 to 3 as they come. */
export class RiscvShapeScanner {
  /** The word of each compressed instruction seen so far. */
  private readonly expansions = new Int32Array(2 ** 16);
  private readonly addresses = x.map(({ address }, n) => (n === 0 ? NO_REGISTER : address));

  constructor(private readonly decoder: RiscvDecoder) {}

  scan(bytes: Uint8Array, at: number, shape: InstructionShape): void {
    const half = bytes[at] | (bytes[at + 1] << 8);
    const isFull = (half & 3) === 3;
    const word = isFull
      ? half | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)
      : (this.expansions[half] ||= this.decoder.expand(half).fields.word);
    const { kept, immediate, registers } = isShift(word) ? shift : (byOpcode[word & 0x7f] ?? other);
    const named = word & registers;
    const rd = (named >> 7) & 31;
    const rs1 = (named >> 15) & 31;
    const rs2 = named >> 20;
    const first = rd === 0 ? 0 : 1;
    const second = rs1 === 0 ? 0 : rs1 === rd ? 1 : 2;
    const third = rs2 === 0 ? 0 : rs2 === rd ? 1 : rs2 === rs1 ? 2 : 3;
    const key = (word & kept & ~registers) | (first << 7) | (second << 15) | (third << 20);
    // The low bits of a key tell the length, as those of an instruction do.
    shape.key = isFull ? key : key & ~3;
    shape.length = isFull ? 4 : 2;
    const { fields } = shape;
    const { addresses } = this;
    fields[IMMEDIATE] = immediate(new Fields(word));
    fields[FIRST_REGISTER] = addresses[rd];
    fields[FIRST_REGISTER + 1] = addresses[rs1];
    fields[FIRST_REGISTER + 2] = addresses[rs2];
  }
}
