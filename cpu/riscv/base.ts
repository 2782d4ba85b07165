import type { Value } from "../ir/block.js";
import type { Builder } from "../ir/builder.js";
import {
  add,
  and,
  eq,
  extendU,
  geS,
  geU,
  ltS,
  ltU,
  ne,
  or,
  shl,
  shrS,
  shrU,
  sub,
  xor,
} from "../ir/expressions.js";
import type { FormatName } from "../ir/types.js";
import {
  define,
  getWide,
  getX,
  IMMEDIATE,
  isRv32,
  type RiscvDefinition,
  type RiscvSemantics,
  rv64,
  setWide,
  setX,
  shifting,
  toXlen,
} from "./definition.js";
import { type Binary, immediate, immediateW, registers, registersW, shift, shiftW } from "./forms.js";
import { RA, T0 } from "./registers.js";

function branch(condition: Binary): RiscvSemantics {
  return (b, { rs1, rs2, immB }) =>
    b.branch(condition(getX(b, rs1), getX(b, rs2)), b.address(0, IMMEDIATE, immB));
}

function load(format: FormatName): RiscvSemantics {
  return (b, { rd, rs1, immI }) => {
    // On RV32 a word fills the register.
    const needed = format === "s32" && isRv32(b) ? "u32" : format;
    const value = b.load(needed, add(getWide(b, rs1), b.field(IMMEDIATE, immI)));
    if (needed.startsWith("u")) setWide(b, rd, value);
    else setX(b, rd, value);
  };
}

function store(format: FormatName): RiscvSemantics {
  return (b, { rs1, rs2, immS }) =>
    b.store(format, add(getWide(b, rs1), b.field(IMMEDIATE, immS)), getWide(b, rs2));
}

/** The manual's hints for return-address prediction name these two registers. */
const isLink = (register: number): boolean => register === RA || register === T0;

function jumpAndLink(b: Builder, rd: number, target: Value): void {
  setWide(b, rd, b.following());
  if (isLink(rd)) b.call(target);
  else b.jump(target);
}

const jal: RiscvSemantics = (b, { rd, immJ }) => jumpAndLink(b, rd, b.address(0, IMMEDIATE, immJ));

const jalr: RiscvSemantics = (b, { rd, rs1, immI }) => {
  const target = and(add(getX(b, rs1), toXlen(b, b.field(IMMEDIATE, immI))), ~1);
  if (rd === 0 && isLink(rs1)) b.return(target);
  else jumpAndLink(b, rd, target);
};

const lui: RiscvSemantics = (b, { rd, immU }) => setX(b, rd, b.field(IMMEDIATE, immU));
const auipc: RiscvSemantics = (b, { rd, immU }) => setWide(b, rd, b.address(0, IMMEDIATE, immU));
const setLess: Binary = (a, b) => extendU(ltS(a, b));
const setLessUnsigned: Binary = (a, b) => extendU(ltU(a, b));

/** Guest threads take turns on one CPU, so every access is already in order. */
const fence: RiscvSemantics = () => {};
/** A write to code takes effect without this, so it only has to end the block. */
const fenceInstructions: RiscvSemantics = (b) => b.jump(b.following());

const breakpoint: RiscvSemantics = (b) => b.trap("breakpoint", "breakpoint (ebreak)");

/** RV32I, RV64I and Zifencei. */
// prettier-ignore
export const baseInstructions: readonly RiscvDefinition[] = [
  define("lui",        "....... ..... ..... ... ..... 0110111", lui),
  define("auipc",      "....... ..... ..... ... ..... 0010111", auipc),
  define("jal",        "....... ..... ..... ... ..... 1101111", jal),
  define("jalr",       "....... ..... ..... 000 ..... 1100111", jalr),

  define("beq",        "....... ..... ..... 000 ..... 1100011", branch(eq)),
  define("bne",        "....... ..... ..... 001 ..... 1100011", branch(ne)),
  define("blt",        "....... ..... ..... 100 ..... 1100011", branch(ltS)),
  define("bge",        "....... ..... ..... 101 ..... 1100011", branch(geS)),
  define("bltu",       "....... ..... ..... 110 ..... 1100011", branch(ltU)),
  define("bgeu",       "....... ..... ..... 111 ..... 1100011", branch(geU)),

  define("lb",         "....... ..... ..... 000 ..... 0000011", load("s8")),
  define("lh",         "....... ..... ..... 001 ..... 0000011", load("s16")),
  define("lw",         "....... ..... ..... 010 ..... 0000011", load("s32")),
  rv64(define("ld",    "....... ..... ..... 011 ..... 0000011", load("i64"))),
  define("lbu",        "....... ..... ..... 100 ..... 0000011", load("u8")),
  define("lhu",        "....... ..... ..... 101 ..... 0000011", load("u16")),
  rv64(define("lwu",   "....... ..... ..... 110 ..... 0000011", load("u32"))),
  define("sb",         "....... ..... ..... 000 ..... 0100011", store("u8")),
  define("sh",         "....... ..... ..... 001 ..... 0100011", store("u16")),
  define("sw",         "....... ..... ..... 010 ..... 0100011", store("u32")),
  rv64(define("sd",    "....... ..... ..... 011 ..... 0100011", store("i64"))),

  define("addi",       "....... ..... ..... 000 ..... 0010011", immediate(add)),
  define("slti",       "....... ..... ..... 010 ..... 0010011", immediate(setLess)),
  define("sltiu",      "....... ..... ..... 011 ..... 0010011", immediate(setLessUnsigned)),
  define("xori",       "....... ..... ..... 100 ..... 0010011", immediate(xor)),
  define("ori",        "....... ..... ..... 110 ..... 0010011", immediate(or)),
  define("andi",       "....... ..... ..... 111 ..... 0010011", immediate(and)),
  ...shifting("slli",  "000000. ..... ..... 001 ..... 0010011", shift(shl)),
  ...shifting("srli",  "000000. ..... ..... 101 ..... 0010011", shift(shrU)),
  ...shifting("srai",  "010000. ..... ..... 101 ..... 0010011", shift(shrS)),

  define("add",        "0000000 ..... ..... 000 ..... 0110011", registers(add)),
  define("sub",        "0100000 ..... ..... 000 ..... 0110011", registers(sub)),
  define("sll",        "0000000 ..... ..... 001 ..... 0110011", registers(shl)),
  define("slt",        "0000000 ..... ..... 010 ..... 0110011", registers(setLess)),
  define("sltu",       "0000000 ..... ..... 011 ..... 0110011", registers(setLessUnsigned)),
  define("xor",        "0000000 ..... ..... 100 ..... 0110011", registers(xor)),
  define("srl",        "0000000 ..... ..... 101 ..... 0110011", registers(shrU)),
  define("sra",        "0100000 ..... ..... 101 ..... 0110011", registers(shrS)),
  define("or",         "0000000 ..... ..... 110 ..... 0110011", registers(or)),
  define("and",        "0000000 ..... ..... 111 ..... 0110011", registers(and)),

  rv64(define("addiw", "....... ..... ..... 000 ..... 0011011", immediateW(add))),
  rv64(define("slliw", "0000000 ..... ..... 001 ..... 0011011", shiftW(shl))),
  rv64(define("srliw", "0000000 ..... ..... 101 ..... 0011011", shiftW(shrU))),
  rv64(define("sraiw", "0100000 ..... ..... 101 ..... 0011011", shiftW(shrS))),
  rv64(define("addw",  "0000000 ..... ..... 000 ..... 0111011", registersW(add))),
  rv64(define("subw",  "0100000 ..... ..... 000 ..... 0111011", registersW(sub))),
  rv64(define("sllw",  "0000000 ..... ..... 001 ..... 0111011", registersW(shl))),
  rv64(define("srlw",  "0000000 ..... ..... 101 ..... 0111011", registersW(shrU))),
  rv64(define("sraw",  "0100000 ..... ..... 101 ..... 0111011", registersW(shrS))),

  define("fence",      "....... ..... ..... 000 ..... 0001111", fence),
  define("fence.i",    "....... ..... ..... 001 ..... 0001111", fenceInstructions),
  define("ecall",      "0000000 00000 00000 000 00000 1110011", (b) => b.systemCall()),
  define("ebreak",     "0000000 00001 00000 000 00000 1110011", breakpoint),
];
