// The pieces of a random program for RISC-V. `at` is a piece's own address.
import { rowsOf } from "../../../dist/cpu/riscv/definition.js";
import { instructions } from "../../../dist/cpu/riscv/index.js";

export const [ZERO, RA, SP, TARGET, COUNTER, INDEX] = [0, 1, 2, 6, 28, 29];
const POINTERS = [SP, 8, 9, 18, 19];
export const VALUES = [10, 11, 12, 13, 14, 15, 16, 17, 20, 21, 22, 23];
/** By major opcode: loads, stores and atomics. */
const ACCESSES = [0x03, 0x07, 0x23, 0x27, 0x2f];
const [FLOAT_OPERATION, SYSTEM] = [0x53, 0x73];
const CSRS = [1, 2, 3, 0xc00, 0xc02];

/** What is encoded by name is the same in both widths. */
const rows = new Map(rowsOf(64, instructions).map((row) => [row.mnemonic, row]));
const bits = (value, high, low) => (value >>> low) & ((2 << (high - low)) - 1);
const bytesOf = (word) => [0, 8, 16, 24].map((shift) => (word >>> shift) & 0xff);
const fill = ({ mask, match }, fields) => bytesOf((fields & ~mask) | match);
export const named = (name, fields) => fill(rows.get(name), fields);

export const typeR = (rd, rs1, rs2) => (rs2 << 20) | (rs1 << 15) | (rd << 7);
export const typeI = (name, rd, rs1, immediate) => named(name, typeR(rd, rs1, immediate));
export const typeS = (name, rs2, rs1, offset) =>
  named(name, typeR(offset & 31, rs1, rs2) | ((offset >> 5) << 25));
const typeB = (name, rs1, rs2, distance) =>
  typeS(name, rs2, rs1, (distance & 0x7fe) | bits(distance, 11, 11) | (bits(distance, 12, 12) << 11));
const jal = (rd, by) =>
  named(
    "jal",
    (rd << 7) |
      (bits(by, 20, 20) << 31) |
      (bits(by, 10, 1) << 21) |
      (bits(by, 11, 11) << 20) |
      (by & 0xff000),
  );
const upper = (rd, value) => named("lui", (rd << 7) | ((value + 0x800) & ~0xfff));
export const constant = (rd, value) => [...upper(rd, value), ...typeI("addi", rd, rd, value & 0xfff)];

const ordinary = instructions.filter(({ mnemonic }) => !/^(jalr?|b(eq|ne|lt|ge)u?|ebreak)$/.test(mnemonic));

const WHOLE = { 32: { load: "lw", store: "sw" }, 64: { load: "ld", store: "sd" } };

export const kitOf = (isa, xlen = isa.decoder.xlen) => ({
  isa,
  rows: rowsOf(xlen, ordinary),
  commonRows: rowsOf(xlen, ordinary).filter(({ mnemonic }) =>
    /^(addi?w?|sub|xor|andi|s[lr]li|[ls][bwd]|lui)$/.test(mnemonic),
  ),
  pointers: POINTERS,
  nop: [0x01, 0x00],
  floats: isa.registers.filter(({ name, group }) => group === "float" && name !== "fcsr"),
  /** Usually rounding to nearest, with inexact set. */
  controls: { fcsr: { usual: 0x01, bits: 0x7f } },

  instruction(row, random) {
    const word = random.u32();
    if (random.chance(0.03)) return fill(row, word);
    if (random.chance(0.08)) return [(word & 0xfc) | random.below(3), (word >> 8) & 0xff];
    const opcode = row.match & 0x7f;
    const value = () => (random.chance(0.1) ? random.pick([ZERO, ...POINTERS]) : random.pick(VALUES));
    if (ACCESSES.includes(opcode)) {
      const isStore = opcode === 0x23 || opcode === 0x27;
      const offset = random.chance(0.8) ? 8 * (random.below(16) - 8) : random.below(4096) - 2048;
      const [register, base] = [random.pick(VALUES), random.pick(POINTERS)];
      if (isStore) return typeS(row.mnemonic, register, base, offset);
      return typeI(row.mnemonic, register, base, opcode === 0x2f ? value() : offset);
    }
    if (opcode === SYSTEM) return fill(row, typeR(random.pick(VALUES), value(), random.pick(CSRS)));
    const roundingMode =
      opcode <= FLOAT_OPERATION && opcode >= 0x43 ? random.pick([7, 7, 7, 0, 1, 2, 3, 4]) : 0;
    return fill(
      row,
      (word & 0xfe00_0000) | typeR(random.pick(VALUES), value(), value()) | (roundingMode << 12),
    );
  },

  setPointer: (register, address) =>
    address < 2 ** 31
      ? constant(register, address)
      : [...constant(register, address / 16), ...typeI("slli", register, register, 4)],
  advance: (register, step) => typeI("addi", register, register, step),
  jump: (at, to) => jal(ZERO, to - at),
  call: (at, to) => jal(RA, to - at),
  prologue: [...typeI("addi", SP, SP, -16), ...typeS(WHOLE[xlen].store, RA, SP, 0)],
  epilogue: [...typeI(WHOLE[xlen].load, RA, SP, 0), ...typeI("addi", SP, SP, 16)],
  return: typeI("jalr", ZERO, RA, 0),

  branch(random) {
    const name = random.pick(["beq", "bne", "blt", "bge", "bltu", "bgeu"]);
    const [left, right] = [random.pick(VALUES), random.pick([ZERO, ...VALUES])];
    return (at, to) => typeB(name, left, right, to - at);
  },

  /** Goes to `to`, but for one time in `mask + 1`. */
  loop: (at, to, mask) => [
    ...typeI("addi", COUNTER, COUNTER, 1),
    ...typeI("andi", TARGET, COUNTER, mask),
    ...typeB("bne", TARGET, ZERO, to - at - 8),
  ],

  /** Through the entries of a table in turn, or only its first if `mask` is 0. */
  indirect: (isCall, table, mask) => [
    ...typeI("addi", INDEX, INDEX, 8),
    ...typeI("andi", INDEX, INDEX, 8 * mask),
    ...upper(TARGET, table),
    ...named("add", typeR(TARGET, TARGET, INDEX)),
    ...typeI(WHOLE[xlen].load, TARGET, TARGET, table & 0xfff),
    ...typeI("jalr", isCall ? RA : ZERO, TARGET, 0),
  ],

  storeByte: (address) => [
    ...upper(TARGET, address),
    ...typeS("sb", VALUES[0], TARGET, (address << 20) >> 20),
  ],
});
