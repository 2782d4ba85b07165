import { ElfhostError } from "../../../base/errors.js";
import { alignDown, PAGE_SIZE } from "../../../memory/page.js";
import { type ByteString, toBytes } from "../basics/byte-string.js";
import { CLOCK_TICKS_PER_SECOND } from "../basics/clock.js";
import type { ProgramImage } from "../process/options.js";
import { RLIMIT_STACK } from "../basics/limits.js";
import type { LinuxProcess } from "../process/process.js";

// prettier-ignore
export const AT = {
  NULL: 0, PHDR: 3, PHENT: 4, PHNUM: 5, PAGESZ: 6, BASE: 7, FLAGS: 8, ENTRY: 9, UID: 11, EUID: 12, GID: 13,
  EGID: 14, PLATFORM: 15, HWCAP: 16, CLKTCK: 17, SECURE: 23, RANDOM: 25, HWCAP2: 26, EXECFN: 31,
} as const;

const RANDOM_BYTES = 16;
const STACK_ALIGNMENT = 16;

/** The guest addresses of what a program finds on its stack. */
export interface InitialStack {
  /** Where `argc` is. */
  readonly stackPointer: number;
  readonly argv: number;
  readonly envp: number;
  readonly auxv: number;
  /** `AT_RANDOM`. */
  readonly random: number;
  /** `AT_PLATFORM`, or 0. */
  readonly platform: number;
  readonly auxiliaryVector: Uint8Array;
}

/** Writes the psABI's start-up block below `top`: `argc`, `argv`, `envp`, the auxiliary vector and their strings. */
export function buildInitialStack(process: LinuxProcess, image: ProgramImage, top: number): InitialStack {
  const { abi, identity, cpu } = process;
  const word = abi.wordBytes;
  checkSize(process);

  let cursor = top - word;
  const push = (bytes: Uint8Array): number => {
    cursor -= bytes.length;
    cpu.memory.write(cursor, bytes);
    return cursor;
  };
  // Programs rely on the strings being adjacent and in order.
  const pushStrings = (strings: readonly ByteString[]): number[] => {
    let next = push(toBytes(strings.map((text) => `${text}\0`).join("")));
    return strings.map((text) => (next += text.length + 1) - text.length - 1);
  };
  const [fileName] = pushStrings([process.executedAs]);
  const environment = pushStrings(process.environment);
  const argv = pushStrings(process.arguments);
  const platform = abi.platform === undefined ? [] : [AT.PLATFORM, ...pushStrings([abi.platform])];
  const random = push(process.random(RANDOM_BYTES));

  const auxiliary = [
    [AT.HWCAP, abi.hardwareCapabilities],
    [AT.PAGESZ, PAGE_SIZE],
    [AT.CLKTCK, CLOCK_TICKS_PER_SECOND],
    [AT.PHDR, image.programHeaders.address],
    [AT.PHENT, image.programHeaders.entrySize],
    [AT.PHNUM, image.programHeaders.count],
    [AT.BASE, image.interpreter?.base ?? 0],
    [AT.FLAGS, 0],
    [AT.ENTRY, image.entry],
    [AT.UID, identity.userId],
    [AT.EUID, identity.userId],
    [AT.GID, identity.groupId],
    [AT.EGID, identity.groupId],
    [AT.SECURE, 0],
    [AT.RANDOM, random],
    abi.moreCapabilities === undefined ? [] : [AT.HWCAP2, abi.moreCapabilities],
    [AT.EXECFN, fileName],
    platform,
    [AT.NULL, 0],
  ].flat();

  const words = [argv.length, ...argv, 0, ...environment, 0, ...auxiliary];
  const stackPointer = alignDown(cursor - words.length * word, STACK_ALIGNMENT);
  words.forEach((value, index) => cpu.memory.writeUint(stackPointer + index * word, word, value));
  const auxiliaryStart = stackPointer + (words.length - auxiliary.length) * word;
  return {
    stackPointer,
    argv: stackPointer + word,
    envp: stackPointer + (argv.length + 2) * word,
    auxv: auxiliaryStart,
    random,
    platform: platform[1] ?? 0,
    auxiliaryVector: cpu.memory.read(auxiliaryStart, auxiliary.length * word),
  };
}

/** As in Linux, the strings and their pointers may take a quarter of the stack, up to 6 MiB. */
export function argumentRoom({ limits }: LinuxProcess): number {
  return Math.min(limits[RLIMIT_STACK].soft / 4, 6 * 2 ** 20);
}

export function sizeOnStack({ abi }: LinuxProcess, strings: readonly ByteString[]): number {
  return strings.reduce((sum, text) => sum + text.length + 1 + abi.wordBytes, 0);
}

function checkSize(process: LinuxProcess): void {
  const size = sizeOnStack(process, [...process.arguments, ...process.environment]);
  const limit = argumentRoom(process);
  if (size > limit) {
    throw new ElfhostError(
      "USAGE",
      `the arguments and environment take ${size} bytes, and the limit is ${limit}`,
    );
  }
}
