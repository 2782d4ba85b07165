// The pieces of a random program that both x86 modes share. `at` is a piece's own address.
import { isFault } from "../../../dist/cpu/fault.js";
import { readerAt } from "../../../dist/cpu/instruction-set.js";
import { instructions } from "../../../dist/cpu/x86/index.js";

// By the low three bits of their numbers, so that any REX prefix keeps a register's role.
const VALUES = [0, 1, 2];
export const RSP = 4;
const REX = 0x40;
/** Size, address size, lock, repeats and segments. */
const PREFIXES = [0x66, 0x66, 0x66, 0x67, 0xf0, 0xf2, 0xf3, 0x2e, 0x64];
const STRINGS = /^(movs|cmps|stos|lods|scas)(b$|w\/)/;

export const word = (value) => [0, 8, 16, 24].map((shift) => (value >>> shift) & 0xff);
export const relative = (opcode, at, to) => [...opcode, ...word(to - at - opcode.length - 4)];
const opcodeBytes = (opcode) => (opcode > 0xff ? [...opcodeBytes(opcode >> 8), opcode & 0xff] : [opcode]);

const ordinaryRows = ({ wordBytes }) =>
  instructions(wordBytes).filter(({ mnemonic }) => !/^(j|call|ret|iret|loop|in$|out|int|ud)/.test(mnemonic));

function modrmAndAddress({ modrm: { mask, match }, operands }, bases, random) {
  const needsMemory = operands.some(({ where }) => where === "M");
  const isMemory = needsMemory || random.chance(0.35);
  const fields =
    (random.pick(VALUES) << 3) | (isMemory ? 0x40 | random.pick(bases) : 0xc0 | random.pick(VALUES));
  const modrm = (fields & ~mask) | match;
  if (modrm >> 6 === 3) return [modrm];
  return [modrm, random.chance(0.8) ? (16 * random.below(8) - 64) & 0xff : random.below(256)];
}

/** `bases` are the registers that addresses start from. */
export const kitOf = (isa, bases) => ({
  isa,
  rows: ordinaryRows(isa),
  commonRows: ordinaryRows(isa).filter(({ mnemonic }) =>
    /^(mov|lea|ad[dc]|sub|xor|cmp|test|inc|shl|cmovb)$/.test(mnemonic),
  ),
  nop: [0x90],
  floats: isa.registers.filter(({ name }) => /^(xmm|st)\d/.test(name)),
  /** Usually with all exceptions masked, rounding to nearest, inexact set, and half of the x87 stack in use. */
  controls: {
    [isa.wordBytes === 8 ? "rflags" : "eflags"]: { usual: 0, bits: 0xcd5 },
    mxcsr: { usual: 0x1fa0, bits: 0xffff },
    fctrl: { usual: 0x37f, bits: 0xf3f },
    ftag: { usual: 0x0f, bits: 0xff },
    fs_base: { usual: 0, bits: 0xff },
  },

  instruction(row, random) {
    const isWild = random.chance(0.03);
    const bytes = random.chance(0.1) ? [random.pick(PREFIXES)] : [];
    // A count that is left to chance would mostly end in a fault.
    const count = STRINGS.test(row.mnemonic) && random.chance(0.5) ? [0xb9, ...word(random.below(20))] : [];
    if (count.length > 0) bytes.push(random.pick([0xf2, 0xf3]));
    if (row.prefix !== undefined && row.prefix !== "NP") bytes.push(parseInt(row.prefix, 16));
    if (isa.wordBytes === 8 && random.chance(0.6)) bytes.push(REX | random.below(16));
    const inOpcode = row.operands.some(({ where }) => where === "Z") ? random.pick(VALUES) : 0;
    bytes.push(...opcodeBytes(row.opcode + inOpcode));
    if (row.modrm !== undefined)
      bytes.push(
        ...(isWild
          ? [(random.below(256) & ~row.modrm.mask) | row.modrm.match]
          : modrmAndAddress(row, bases, random)),
      );
    const known = bytes.length;
    bytes.push(...random.bytes(15));
    try {
      return [...count, ...bytes.slice(0, isa.decode(readerAt(bytes, 0)).length)];
    } catch (error) {
      if (!isFault(error)) throw error;
      return isWild ? bytes.slice(0, known) : this.nop;
    }
  },

  jump: (at, to) => relative([0xe9], at, to),
  call: (at, to) => relative([0xe8], at, to),
  /** push rbx, and pop rbx. */
  prologue: [0x53],
  epilogue: [0x5b],
  return: [0xc3],

  branch(random) {
    const condition = random.below(16);
    return (at, to) => relative([0x0f, 0x80 | condition], at, to);
  },

  /** mov [address], al. */
  storeByte: (address) => [0x88, 0x04, 0x25, ...word(address)],
});
