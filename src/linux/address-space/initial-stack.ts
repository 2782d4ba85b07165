import { ElfhostError } from "../../../base/errors.js";
import { alignDown, PAGE_SIZE } from "../../../memory/page.js";
import { type ByteString, toBytes } from "../basics/byte-string.js";
import { CLOCK_TICKS_PER_SECOND } from "../basics/clock.js";
import type { Identity } from "../basics/identity.js";
import { type ResourceLimit, RLIMIT_STACK } from "../basics/limits.js";
import type { RandomSource } from "../basics/random.js";
import { addressOfRoutine, type PageOwner } from "./kernel-page.js";

// prettier-ignore
export const AT = {
  NULL: 0, PHDR: 3, PHENT: 4, PHNUM: 5, PAGESZ: 6, BASE: 7, FLAGS: 8, ENTRY: 9, UID: 11, EUID: 12, GID: 13,
  EGID: 14, PLATFORM: 15, HWCAP: 16, CLKTCK: 17, SECURE: 23, RANDOM: 25, HWCAP2: 26, EXECFN: 31,
  SYSINFO: 32,
} as const;

const RANDOM_BYTES = 16;
const STACK_ALIGNMENT = 16;

/** What the loader tells the kernel about a program that is in memory. */
export interface ProgramImage {
  readonly entry: number;
  /** The guest address of the program headers, their count and the size of one. */
  readonly programHeaders: { readonly address: number; readonly count: number; readonly entrySize: number };
  /** The end of the highest segment, where the heap may begin. */
  readonly end: number;
  /** Whether `PT_GNU_STACK` asks for it. */
  readonly executableStack: boolean;
  /** A program from before `PT_GNU_STACK`, or one that was written in assembly, has none. */
  readonly lacksStackHeader?: boolean;
  /** The load bias of the program's interpreter, and where the run begins in place of `entry`. */
  readonly interpreter?: { readonly base: number; readonly entry: number };
}

/** A process, as far as its initial stack tells of it. */
interface StartingProcess extends PageOwner {
  readonly identity: Identity;
  readonly limits: readonly ResourceLimit[];
  readonly random: RandomSource;
  readonly executedAs: ByteString;
  readonly arguments: readonly ByteString[];
  readonly environment: readonly ByteString[];
}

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
export function buildInitialStack(process: StartingProcess, image: ProgramImage, top: number): InitialStack {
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
    abi.systemCallEntry ? [AT.SYSINFO, addressOfRoutine(process, abi.systemCallEntry)] : [],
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
export function argumentRoom({ limits }: StartingProcess): number {
  return Math.min(limits[RLIMIT_STACK].soft / 4, 6 * 2 ** 20);
}

export function sizeOnStack({ abi }: StartingProcess, strings: readonly ByteString[]): number {
  return strings.reduce((sum, text) => sum + text.length + 1 + abi.wordBytes, 0);
}

function checkSize(process: StartingProcess): void {
  const size = sizeOnStack(process, [...process.arguments, ...process.environment]);
  const limit = argumentRoom(process);
  if (size > limit) {
    throw new ElfhostError(
      "USAGE",
      `the arguments and environment take ${size} bytes, and the limit is ${limit}`,
    );
  }
}
