import { type Encoding, encoding, rv32, rv64 } from "./definition.js";
import { RA, SP } from "./registers.js";

/** The operand fields of the 32-bit instruction that a compressed one stands for, each in its place in the word. */
type Operands = (half: number) => number;

/** One row of the C extension. A row without `expansion` is reserved. */
export interface CompressedDefinition extends Encoding {
  readonly mnemonic: string;
  readonly expansion: { readonly mnemonic: string; readonly operands: Operands } | undefined;
}

function define(mnemonic: string, pattern: string, full: string, operands: Operands): CompressedDefinition {
  const { mask, match } = encoding(pattern, 16);
  return { mnemonic, mask, match, expansion: { mnemonic: full, operands } };
}

function reserved(pattern: string): CompressedDefinition {
  const { mask, match } = encoding(pattern, 16);
  return { mnemonic: "reserved", mask, match, expansion: undefined };
}

// The formats of 32-bit instructions.

const typeR = (rd: number, rs1: number, rs2: number): number => (rs2 << 20) | (rs1 << 15) | (rd << 7);
const typeI = (rd: number, rs1: number, imm: number): number => (imm << 20) | (rs1 << 15) | (rd << 7);
const typeS = (rs2: number, rs1: number, imm: number): number =>
  ((imm >> 5) << 25) | typeR(imm & 31, rs1, rs2);
const typeB = (rs1: number, imm: number): number =>
  typeS(0, rs1, (imm & 0x7fe) | move(imm, 11, 11, 0) | move(imm, 12, 12, 11));
const typeU = (rd: number, imm: number): number => (imm << 12) | (rd << 7);
const typeJ = (imm: number): number =>
  move(imm, 20, 20, 31) | move(imm, 10, 1, 21) | move(imm, 11, 11, 20) | (imm & 0xff000);

// The fields of compressed instructions. A three-bit register field names x8 to x15, or f8 to f15.

/** Bits `high` down to `low` of `value`, moved so that the lowest is bit `to`. */
function move(value: number, high: number, low: number, to: number): number {
  return ((value >>> low) & ((2 << (high - low)) - 1)) << to;
}

/** Bit 12 is the sign of every signed immediate. This fills the bits from `to` upwards with it. */
const sign = (h: number, to: number): number => ((h << 19) >> 31) << to;

const rd = (h: number): number => move(h, 11, 7, 0);
const rs2 = (h: number): number => move(h, 6, 2, 0);
const rs1Short = (h: number): number => 8 + move(h, 9, 7, 0);
const rs2Short = (h: number): number => 8 + move(h, 4, 2, 0);
const imm = (h: number): number => sign(h, 5) | move(h, 6, 2, 0);
const shamt = (h: number): number => imm(h) & 63;
const wordOffset = (h: number): number => move(h, 12, 10, 3) | move(h, 6, 6, 2) | move(h, 5, 5, 6);
const doubleOffset = (h: number): number => move(h, 12, 10, 3) | move(h, 6, 5, 6);

// Operands, by the instructions that share them.

const loadWord: Operands = (h) => typeI(rs2Short(h), rs1Short(h), wordOffset(h));
const loadDouble: Operands = (h) => typeI(rs2Short(h), rs1Short(h), doubleOffset(h));
const storeWord: Operands = (h) => typeS(rs2Short(h), rs1Short(h), wordOffset(h));
const storeDouble: Operands = (h) => typeS(rs2Short(h), rs1Short(h), doubleOffset(h));
const loadStackWord: Operands = (h) =>
  typeI(rd(h), SP, move(h, 12, 12, 5) | move(h, 6, 4, 2) | move(h, 3, 2, 6));
const loadStackDouble: Operands = (h) =>
  typeI(rd(h), SP, move(h, 12, 12, 5) | move(h, 6, 5, 3) | move(h, 4, 2, 6));
const storeStackWord: Operands = (h) => typeS(rs2(h), SP, move(h, 12, 9, 2) | move(h, 8, 7, 6));
const storeStackDouble: Operands = (h) => typeS(rs2(h), SP, move(h, 12, 10, 3) | move(h, 9, 7, 6));
const stackAddress: Operands = (h) =>
  typeI(rs2Short(h), SP, move(h, 12, 11, 4) | move(h, 10, 7, 6) | move(h, 6, 6, 2) | move(h, 5, 5, 3));
const adjustStack: Operands = (h) =>
  typeI(SP, SP, sign(h, 9) | move(h, 6, 6, 4) | move(h, 5, 5, 6) | move(h, 4, 3, 7) | move(h, 2, 2, 5));
const addImmediate: Operands = (h) => typeI(rd(h), rd(h), imm(h));
const shiftRight: Operands = (h) => typeI(rs1Short(h), rs1Short(h), shamt(h));
const arithmetic: Operands = (h) => typeR(rs1Short(h), rs1Short(h), rs2Short(h));
const branch: Operands = (h) =>
  typeB(
    rs1Short(h),
    sign(h, 8) | move(h, 11, 10, 3) | move(h, 6, 5, 6) | move(h, 4, 3, 1) | move(h, 2, 2, 5),
  );
const jump: Operands = (h) => {
  const high = sign(h, 11) | move(h, 8, 8, 10) | move(h, 10, 9, 8) | move(h, 6, 6, 7) | move(h, 7, 7, 6);
  return typeJ(high | move(h, 2, 2, 5) | move(h, 11, 11, 4) | move(h, 5, 3, 1));
};

/** RV32C and RV64C. The first match counts. HINTs need no rows, as what they expand to changes nothing. */
// prettier-ignore
export const compressedInstructions: readonly CompressedDefinition[] = [
  reserved(              "000 0 00000 00... 00"),
  define("c.addi4spn",   "000 . ..... ..... 00", "addi",   stackAddress),
  define("c.fld",        "001 . ..... ..... 00", "fld",    loadDouble),
  define("c.lw",         "010 . ..... ..... 00", "lw",     loadWord),
  rv64(define("c.ld",    "011 . ..... ..... 00", "ld",     loadDouble)),
  rv32(define("c.flw",   "011 . ..... ..... 00", "flw",    loadWord)),
  define("c.fsd",        "101 . ..... ..... 00", "fsd",    storeDouble),
  define("c.sw",         "110 . ..... ..... 00", "sw",     storeWord),
  rv64(define("c.sd",    "111 . ..... ..... 00", "sd",     storeDouble)),
  rv32(define("c.fsw",   "111 . ..... ..... 00", "fsw",    storeWord)),

  define("c.addi",       "000 . ..... ..... 01", "addi",   addImmediate),
  rv32(define("c.jal",   "001 . ..... ..... 01", "jal",    (h) => jump(h) | typeR(RA, 0, 0))),
  reserved(              "001 . 00000 ..... 01"),
  rv64(define("c.addiw", "001 . ..... ..... 01", "addiw",  addImmediate)),
  define("c.li",         "010 . ..... ..... 01", "addi",   (h) => typeI(rd(h), 0, imm(h))),
  reserved(              "011 0 ..... 00000 01"),
  define("c.addi16sp",   "011 . 00010 ..... 01", "addi",   adjustStack),
  define("c.lui",        "011 . ..... ..... 01", "lui",    (h) => typeU(rd(h), imm(h))),
  rv32(reserved(         "100 1 0.... ..... 01")),
  define("c.srli",       "100 . 00... ..... 01", "srli",   shiftRight),
  define("c.srai",       "100 . 01... ..... 01", "srai",   shiftRight),
  define("c.andi",       "100 . 10... ..... 01", "andi",   (h) => typeI(rs1Short(h), rs1Short(h), imm(h))),
  define("c.sub",        "100 0 11... 00... 01", "sub",    arithmetic),
  define("c.xor",        "100 0 11... 01... 01", "xor",    arithmetic),
  define("c.or",         "100 0 11... 10... 01", "or",     arithmetic),
  define("c.and",        "100 0 11... 11... 01", "and",    arithmetic),
  rv64(define("c.subw",  "100 1 11... 00... 01", "subw",   arithmetic)),
  rv64(define("c.addw",  "100 1 11... 01... 01", "addw",   arithmetic)),
  define("c.j",          "101 . ..... ..... 01", "jal",    jump),
  define("c.beqz",       "110 . ..... ..... 01", "beq",    branch),
  define("c.bnez",       "111 . ..... ..... 01", "bne",    branch),

  rv32(reserved(         "000 1 ..... ..... 10")),
  define("c.slli",       "000 . ..... ..... 10", "slli",   (h) => typeI(rd(h), rd(h), shamt(h))),
  define("c.fldsp",      "001 . ..... ..... 10", "fld",    loadStackDouble),
  rv32(define("c.flwsp", "011 . ..... ..... 10", "flw",    loadStackWord)),
  reserved(              "01. . 00000 ..... 10"),
  define("c.lwsp",       "010 . ..... ..... 10", "lw",     loadStackWord),
  rv64(define("c.ldsp",  "011 . ..... ..... 10", "ld",     loadStackDouble)),
  reserved(              "100 0 00000 00000 10"),
  define("c.jr",         "100 0 ..... 00000 10", "jalr",   (h) => typeI(0, rd(h), 0)),
  define("c.mv",         "100 0 ..... ..... 10", "add",    (h) => typeR(rd(h), 0, rs2(h))),
  define("c.ebreak",     "100 1 00000 00000 10", "ebreak", () => 0),
  define("c.jalr",       "100 1 ..... 00000 10", "jalr",   (h) => typeI(RA, rd(h), 0)),
  define("c.add",        "100 1 ..... ..... 10", "add",    (h) => typeR(rd(h), rd(h), rs2(h))),
  define("c.fsdsp",      "101 . ..... ..... 10", "fsd",    storeStackDouble),
  define("c.swsp",       "110 . ..... ..... 10", "sw",     storeStackWord),
  rv64(define("c.sdsp",  "111 . ..... ..... 10", "sd",     storeStackDouble)),
  rv32(define("c.fswsp", "111 . ..... ..... 10", "fsw",    storeStackWord)),
];
