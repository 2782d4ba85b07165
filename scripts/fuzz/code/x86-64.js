import { x86_64 } from "../../../dist/cpu/x86/index.js";
import { kitOf, relative, RSP, word } from "./x86.js";

const BASES = [3, 5, 6, 7];
const REX_W = 0x48;
const incrementR12 = [0x41, 0xff, 0xc4];

export default {
  ...kitOf(x86_64, BASES),
  pointers: [RSP, ...BASES, ...BASES.map((low) => low + 8)],
  setPointer: (register, address) => [
    ...[REX_W | (register >> 3), 0xb8 | (register & 7)],
    ...[...word(address), ...word(Math.floor(address / 2 ** 32))],
  ],
  advance: (register, step) => [REX_W | (register >> 3), 0x83, 0xc0 | (register & 7), step & 0xff],

  /** Goes to `to`, but for one time in `mask + 1`: inc r12d; test r12b, mask; jnz. */
  loop: (at, to, mask) => relative([...incrementR12, 0x41, 0xf6, 0xc4, mask, 0x0f, 0x85], at, to),

  /** Through the entries of a table in turn: inc r12d; mov r10d, r12d; and r10d, mask; jmp [table + 8 * r10]. */
  indirect: (isCall, table, mask) => [
    ...[...incrementR12, 0x45, 0x89, 0xe2, 0x41, 0x83, 0xe2, mask],
    ...[0x42, 0xff, isCall ? 0x14 : 0x24, 0xd5, ...word(table)],
  ],
};
