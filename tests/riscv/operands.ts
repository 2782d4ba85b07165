import { PAGE_SIZE } from "../../memory/page.js";
import type { Random } from "../support/random.js";
import { DATA, READ_ONLY, SCRATCH } from "./trial.js";
import type { Width } from "./width.js";

/** The major opcodes, by the manual's names. */
export const opcodes = {
  LOAD: 0x03,
  LOAD_FP: 0x07,
  MISC_MEM: 0x0f,
  OP_IMM: 0x13,
  AUIPC: 0x17,
  OP_IMM_32: 0x1b,
  STORE: 0x23,
  STORE_FP: 0x27,
  AMO: 0x2f,
  OP: 0x33,
  LUI: 0x37,
  OP_32: 0x3b,
  MADD: 0x43,
  MSUB: 0x47,
  NMSUB: 0x4b,
  NMADD: 0x4f,
  OP_FP: 0x53,
  BRANCH: 0x63,
  JALR: 0x67,
  JAL: 0x6f,
  SYSTEM: 0x73,
};

const opcodeNames = new Map(Object.entries(opcodes).map(([name, opcode]) => [opcode, name]));

export const opcodeOf = (word: number) => opcodeNames.get(word & 0x7f);

/** Values at which signs, widths and shift counts change. */
// prettier-ignore
export const edgeIntegers = [
  0n, 1n, 2n, -1n, -2n, 31n, 32n, 63n, 64n, 0x80n, 0x8000n,
  0x7fff_ffffn, 0x8000_0000n, 0xffff_ffffn, 0x1_0000_0000n, -0x8000_0000n,
  0x7fff_ffff_ffff_ffffn, -0x8000_0000_0000_0000n, 0x0100_8000_ff00_7f01n,
];

export const edgeImmediates = [0, 1, -1, 31, 32, 63, 0x7ff, -0x800];

export function randomInteger(random: Random) {
  switch (random.below(4)) {
    case 0:
      return random.pick(edgeIntegers);
    case 1:
      return BigInt.asIntN(random.between(1, 64), random.u64());
    default:
      return random.u64();
  }
}

/** Every address close to a change of page: to writable, read-only and unmapped memory, low and high. */
export const edgeAddressesOf = ({ high }: Width) =>
  [DATA, DATA + PAGE_SIZE, READ_ONLY, READ_ONLY + PAGE_SIZE, high, high + PAGE_SIZE]
    .flatMap((boundary) => [-8, -7, -4, -3, -2, -1, 0, 1, 4].map((offset) => BigInt(boundary + offset)))
    // The last two are mapped if their upper half is ignored.
    .concat([0n, -8n, (1n << 32n) + BigInt(SCRATCH), (1n << 63n) + BigInt(SCRATCH)]);
