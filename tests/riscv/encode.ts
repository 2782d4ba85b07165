import { codeBytes } from "./trial.js";
import { rv64, type Width, widths } from "./width.js";

const rows = new Map(widths.map((it) => [it, new Map(it.instructions.map((row) => [row.mnemonic, row]))]));

const bits = (value: number, high: number, low: number) => (value >>> low) & ((2 << (high - low)) - 1);

/** Puts each field where the manual's formats have it. */
const placers = {
  rd: (value) => value << 7,
  rs1: (value) => value << 15,
  rs2: (value) => value << 20,
  rs3: (value) => value << 27,
  rm: (value) => value << 12,
  csr: (value) => value << 20,
  immI: (value) => value << 20,
  immS: (value) => (bits(value, 11, 5) << 25) | (bits(value, 4, 0) << 7),
  immB: (value) =>
    (bits(value, 12, 12) << 31) |
    (bits(value, 10, 5) << 25) |
    (bits(value, 4, 1) << 8) |
    (bits(value, 11, 11) << 7),
  immU: (value) => value & ~0xfff,
  immJ: (value) =>
    (bits(value, 20, 20) << 31) |
    (bits(value, 10, 1) << 21) |
    (bits(value, 11, 11) << 20) |
    (value & 0xff000),
};

export type FieldValues = Partial<Record<keyof typeof placers, number>>;

/** An instruction of the decoder's table. Its fixed bits win over the fields; `rest` fills what neither sets. */
export function encodeFor(width: Width, mnemonic: string, fields: FieldValues = {}, rest = 0) {
  const row = rows.get(width).get(mnemonic);
  if (row === undefined) throw new Error(`${width.name} has no ${mnemonic}`);
  let word = rest;
  for (const [name, value] of Object.entries(fields)) {
    word =
      (word & ~placers[name](/^(r[ds])/.test(name) ? 31 : name === "rm" ? 7 : -1)) | placers[name](value);
  }
  return ((word & ~row.mask) | row.match) >>> 0;
}

/** RV64's encoding. It is RV32's too if that has the instruction, but for long shifts, `rev8` and `zext.h`. */
export const encode = (mnemonic: string, fields?: FieldValues) => encodeFor(rv64, mnemonic, fields);

/** Throws the decoder's `Trap` if the word is illegal. */
export function decode({ isa }: Width, word: number) {
  const bytes = codeBytes([word]);
  return isa.decoder.decode({ byte: (index) => bytes[index] });
}
