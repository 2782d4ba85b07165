import { i386 } from "../../../dist/cpu/x86/index.js";
import { kitOf, relative, RSP, word } from "./x86.js";

const BASES = [3, 6, 7];
const INCREMENT_EBP = 0x45;

export default {
  ...kitOf(i386, BASES),
  pointers: [RSP, ...BASES],
  setPointer: (register, address) => [0xb8 | register, ...word(address)],
  advance: (register, step) => [0x83, 0xc0 | register, step & 0xff],

  /** Goes to `to`, but for one time in `mask + 1`: inc ebp; test ebp, mask; jnz. */
  loop: (at, to, mask) => relative([INCREMENT_EBP, 0xf7, 0xc5, ...word(mask), 0x0f, 0x85], at, to),

  /** Through the entries of a table in turn: inc ebp; mov edx, ebp; and edx, mask; jmp [table + 8 * edx]. */
  indirect: (isCall, table, mask) => [
    ...[INCREMENT_EBP, 0x89, 0xea, 0x83, 0xe2, mask],
    ...[0xff, isCall ? 0x14 : 0x24, 0xd5, ...word(table)],
  ],
};
