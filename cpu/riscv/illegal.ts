import { hex } from "../../base/text.js";
import { Trap } from "../fault.js";
import { type Encoding, encoding } from "./definition.js";
import type { Xlen } from "./registers.js";

/** Where the extensions that we lack have their instructions, in both widths or in one. The first match counts. */
// prettier-ignore
const otherExtensions: readonly (readonly [pattern: string, extension: string, xlen?: Xlen])[] = [
  ["....... ..... ..... ... ..... 1010111", "V"],
  ["....... ..... ..... 000 ..... 0.00111", "V"],
  ["....... ..... ..... 101 ..... 0.00111", "V"],
  ["....... ..... ..... 11. ..... 0.00111", "V"],
  ["....... ..... ..... 001 ..... 0.00111", "Zfh"],
  [".....10 ..... ..... ... ..... 100..11", "Zfh"],
  [".....10 ..... ..... ... ..... 1010011", "Zfh"],
  ["010000. 00010 ..... ... ..... 1010011", "Zfh"],
  ["....... ..... ..... 100 ..... 0.00111", "Q"],
  [".....11 ..... ..... ... ..... 100..11", "Q"],
  [".....11 ..... ..... ... ..... 1010011", "Q"],
  ["010000. 00011 ..... ... ..... 1010011", "Q"],
  ["111100. 00001 ..... 000 ..... 1010011", "Zfa"],
  ["001010. ..... ..... 01. ..... 1010011", "Zfa"],
  ["010000. 0010. ..... ... ..... 1010011", "Zfa"],
  ["1100001 01000 ..... 001 ..... 1010011", "Zfa"],
  ["101000. ..... ..... 10. ..... 1010011", "Zfa"],
  ["1110001 00001 ..... 000 ..... 1010011", "Zfa", 32],
  ["1011001 ..... ..... 000 ..... 1010011", "Zfa", 32],
  ["0000111 ..... ..... 1.1 ..... 0110011", "Zicond"],
  ["0000101 ..... ..... 001 ..... 0110011", "Zbc"],
  ["0000101 ..... ..... 01. ..... 0110011", "Zbc"],
  ["0000100 ..... ..... 100 ..... 0110011", "Zbkb"],
  ["0000100 ..... ..... 100 ..... 0111011", "Zbkb", 64],
  ["0000100 01111 ..... .01 ..... 0010011", "Zbkb", 32],
  ["0000100 ..... ..... 111 ..... 0110011", "Zbkb"],
  ["0110100 00111 ..... 101 ..... 0010011", "Zbkb"],
  ["0010100 ..... ..... 010 ..... 0110011", "Zbkx"],
  ["0010100 ..... ..... 100 ..... 0110011", "Zbkx"],
  ["..100.1 ..... ..... 000 ..... 0110011", "Zkne", 32],
  ["..101.1 ..... ..... 000 ..... 0110011", "Zknd", 32],
  ["0001000 000.. ..... 001 ..... 0010011", "Zknh"],
  ["0101... ..... ..... 000 ..... 0110011", "Zknh", 32],
  ["00101.. ..... ..... ... ..... 0101111", "Zacas"],
  ["....... ..... ..... 00. ..... 0101111", "Zabha"],
  ["0000000 00100 ..... 010 00000 0001111", "Zicboz"],
  ["0000000 000.. ..... 010 00000 0001111", "Zicbom"],
  ["0000000 .1101 00000 000 00000 1110011", "Zawrs"],
  ["1.00... ..... ..... 100 ..... 1110011", "Zimop"],
];

/** Compressed encodings, whose patterns have 16 bits. */
// prettier-ignore
const otherCompressedExtensions: typeof otherExtensions = [
  ["100 0.. ... .. ... 00", "Zcb"],
  ["100 111 ... 1. ... 01", "Zcb"],
  ["011 00. ..1 00 000 01", "Zcmop"],
];

/** A write to the cycle counter, which compilers emit where a program is to abort. */
const UNIMP = 0xc000_1073;
const PRIVILEGED = "....... ..... ..... .00 ..... 1110011";

/** `sret` and `sfence.vma`. */
const SUPERVISOR = ["0001000 00010 00000 000 00000 1110011", "0001001 ..... ..... 000 00000 1110011"];
/** `mret`, `wfi`, and any access to a CSR of machine mode. */
const MACHINE = [
  "0011000 00010 00000 000 00000 1110011",
  "0001000 00101 00000 000 00000 1110011",
  "..11... ..... ..... ..1 ..... 1110011",
  "..11... ..... ..... .1. ..... 1110011",
];
const [MEDELEG, MIDELEG] = [0x302, 0x303];
const NO_SUPERVISOR = "supervisor mode is not implemented";

/** What `c.fsdsp` is to a hart that lacks D. */
const ZCMP_OR_ZCMT = "101 . ..... ..... 10";
const FLOAT_ARITHMETIC = ["....... ..... ..... ... ..... 1010011", "....... ..... ..... ... ..... 100..11"];

const isCompressed = (word: number): boolean => (word & 3) !== 3;

/** A handler may emulate an illegal instruction millions of times, so each pattern is read once. */
const encodings = new Map<string, Encoding>();

function matches(word: number, pattern: string): boolean {
  let known = encodings.get(pattern);
  if (known === undefined) encodings.set(pattern, (known = encoding(pattern, isCompressed(word) ? 16 : 32)));
  return (word & known.mask) === known.match;
}

/** For an encoding that no table has. */
export function guessReason(word: number, xlen: Xlen): string | undefined {
  const table = isCompressed(word) ? otherCompressedExtensions : otherExtensions;
  const found = table.find(([pattern, , only = xlen]) => only === xlen && matches(word, pattern));
  if (found !== undefined) return `the ${found[1]} extension is not supported`;
  if (isCompressed(word) || !matches(word, PRIVILEGED)) return undefined;
  return SUPERVISOR.some((pattern) => matches(word, pattern)) ? `privileged; ${NO_SUPERVISOR}` : "privileged";
}

/** Why a hart with machine mode lacks a CSR, if there is more to say than that. */
export function reasonForMissingCsr(number: number): string | undefined {
  const isSupervisors = ((number >> 8) & 3) === 1 || number === MEDELEG || number === MIDELEG;
  return isSupervisors ? `CSR ${hex(number, 3)}: ${NO_SUPERVISOR}` : undefined;
}

/** Some extensions for small cores take over the encodings of floating point, and their programs never turn it on. */
export function otherMeaningOfFloat(word: number): string | undefined {
  if (isCompressed(word)) return matches(word, ZCMP_OR_ZCMT) ? "Zcmp or Zcmt" : undefined;
  return FLOAT_ARITHMETIC.some((pattern) => matches(word, pattern)) ? "Zfinx" : undefined;
}

export const needsMachineMode = (word: number): boolean =>
  !isCompressed(word) && MACHINE.some((pattern) => matches(word, pattern));

export function illegalInstruction(word: number, reason?: string): Trap {
  return new Trap("illegal-instruction", describeIllegal(word, reason));
}

/** The message for a 16-bit or 32-bit encoding that cannot run. */
function describeIllegal(word: number, reason: string | undefined): string {
  const message = `illegal instruction ${hex(word >>> 0, isCompressed(word) ? 4 : 8)}`;
  if (word >>> 0 === UNIMP) return `${message} (unimp, a deliberate trap)`;
  return reason === undefined ? message : `${message} (${reason})`;
}
