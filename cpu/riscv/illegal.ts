import { hex } from "../../base/text.js";
import { Trap } from "../fault.js";
import { encoding } from "./definition.js";

/** Where the extensions that we lack have their instructions. The first match counts. */
// prettier-ignore
const otherExtensions: readonly (readonly [pattern: string, extension: string])[] = [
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
  ["0000111 ..... ..... 1.1 ..... 0110011", "Zicond"],
  ["0000101 ..... ..... 001 ..... 0110011", "Zbc"],
  ["0000101 ..... ..... 01. ..... 0110011", "Zbc"],
  ["0000100 ..... ..... 100 ..... 011.011", "Zbkb"],
  ["0000100 ..... ..... 111 ..... 0110011", "Zbkb"],
  ["0110100 00111 ..... 101 ..... 0010011", "Zbkb"],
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

const isCompressed = (word: number): boolean => (word & 3) !== 3;

function matches(word: number, pattern: string): boolean {
  const { mask, match } = encoding(pattern, isCompressed(word) ? 16 : 32);
  return (word & mask) === match;
}

function guessReason(word: number): string | undefined {
  const table = isCompressed(word) ? otherCompressedExtensions : otherExtensions;
  const found = table.find(([pattern]) => matches(word, pattern));
  if (found !== undefined) return `the ${found[1]} extension is not supported`;
  if (isCompressed(word) || !matches(word, PRIVILEGED)) return undefined;
  return SUPERVISOR.some((pattern) => matches(word, pattern)) ? `privileged; ${NO_SUPERVISOR}` : "privileged";
}

/** Why a hart with machine mode lacks a CSR, if there is more to say than that. */
export function reasonForMissingCsr(number: number): string | undefined {
  const isSupervisors = ((number >> 8) & 3) === 1 || number === MEDELEG || number === MIDELEG;
  return isSupervisors ? `CSR ${hex(number, 3)}: ${NO_SUPERVISOR}` : undefined;
}

export const needsMachineMode = (word: number): boolean =>
  !isCompressed(word) && MACHINE.some((pattern) => matches(word, pattern));

export function illegalInstruction(word: number, reason?: string): Trap {
  return new Trap("illegal-instruction", describeIllegal(word, reason));
}

/** The message for a 16-bit or 32-bit encoding that cannot run. */
function describeIllegal(word: number, reason = guessReason(word)): string {
  const message = `illegal instruction ${hex(word >>> 0, isCompressed(word) ? 4 : 8)}`;
  if (word >>> 0 === UNIMP) return `${message} (unimp, a deliberate trap)`;
  return reason === undefined ? message : `${message} (${reason})`;
}
