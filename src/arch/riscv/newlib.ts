// The system calls of newlib's libgloss and of the proxy kernel: Linux's, with older calls, flags and structures added.
import { A7, integerSlots } from "../../../cpu/riscv/registers.js";
import type { ElfFile } from "../../elf/file.js";
import { type CallVariant, type LinuxAbi, numberCalls, type Structures } from "../../linux/abi/abi.js";
import { genericStructures } from "../../linux/abi/generic.js";
import { Structure } from "../../linux/basics/structure.js";
import { AT_FDCWD, AT_SYMLINK_NOFOLLOW } from "../../linux/calls/common/at.js";
import * as linux from "../../linux/files/file-system.js";
import type { RiscvWidth } from "./width.js";

const EF_RISCV_RVE = 0x8;
/** RV32E has no a7. */
const T0 = 5;

/** No Linux has these numbers. */
export const newlibOnlyCalls = numberCalls({
  1024: "open link unlink",
  1030: "mkdir",
  1033: "access",
  1038: "stat lstat",
  1062: "time",
  2011: "getmainvars",
});

/** These are as on RV64 for either width, where Linux for RV32 has other forms or none. */
const sharedCalls = numberCalls({
  25: "fcntl",
  38: "renameat",
  46: "ftruncate",
  62: "lseek",
  79: "newfstatat fstat",
  113: "clock_gettime",
  169: "gettimeofday",
  222: "mmap",
});

// prettier-ignore
const errorNumbers = {
  EDEADLK: 45, ENOLCK: 46, ELIBBAD: 84, ENOSYS: 88, ENOTEMPTY: 90, ENAMETOOLONG: 91, ELOOP: 92, ETIMEDOUT: 116,
  EDQUOT: 132, ENOTSUP: 134, EOVERFLOW: 139,
};

/** Each of newlib's bits, and Linux's for it. The others ask for nothing that matters here. */
type Flags = readonly (readonly [newlib: number, linux: number])[];

const openFlags: Flags = [
  [0x1, linux.O_WRONLY],
  [0x2, linux.O_RDWR],
  [0x8, linux.O_APPEND],
  [0x200, linux.O_CREAT],
  [0x400, linux.O_TRUNC],
  [0x800, linux.O_EXCL],
  [0x4000, linux.O_NONBLOCK],
  [0x4_0000, linux.O_CLOEXEC],
  [0x10_0000, linux.O_NOFOLLOW],
  [0x20_0000, linux.O_DIRECTORY],
];
const atFlags: Flags = [[0x2, AT_SYMLINK_NOFOLLOW]];
const NEWLIB_AT_FDCWD = -2n;

const translate = (flags: Flags, bits: bigint): bigint =>
  BigInt(flags.reduce((sum, [from, to]) => (bits & BigInt(from) ? sum | to : sum), 0));

/** Some builds of libgloss pass Linux's flags. Its O_CREAT tells them, as newlib gives `open` no such bit. */
const ofOpen = (bits: bigint): bigint => (bits & BigInt(linux.O_CREAT) ? bits : translate(openFlags, bits));

const isNewlibCwd = (directory: bigint): boolean => BigInt.asIntN(32, directory) === NEWLIB_AT_FDCWD;
const isLinuxCwd = (directory: bigint): boolean => BigInt.asIntN(32, directory) === BigInt(AT_FDCWD);

/** A caller with Linux's AT_FDCWD has Linux's flags too. `rest` are the arguments after the path. */
const atCall = (rest: (values: bigint[]) => bigint[]): CallVariant => ({
  arguments: ([directory, path, ...others]) => [
    isNewlibCwd(directory) ? BigInt(AT_FDCWD) : directory,
    path,
    ...(isLinuxCwd(directory) ? others : rest(others)),
  ],
});

export const isEmbedded = (file: ElfFile): boolean => (file.flags & EF_RISCV_RVE) !== 0;

export function newlibAbiOf(abi: LinuxAbi, { xlen, wordBytes }: RiscvWidth, file: ElfFile): LinuxAbi {
  // newlib's time_t has 64 bits on RV32 too, and so its `stat` is the one of RV64.
  const structures: Structures = {
    ...abi.structures,
    stat: genericStructures(8).stat,
    timespec: new Structure(wordBytes, { seconds: "i64", nanoseconds: "long" }),
    timeval: new Structure(wordBytes, { seconds: "i64", microseconds: "long" }),
  };
  return {
    ...abi,
    callNumber: integerSlots(xlen)[isEmbedded(file) ? T0 : A7],
    callNames: Object.assign([...abi.callNames], sharedCalls, newlibOnlyCalls),
    errorNumbers,
    callVariants: {
      ...abi.callVariants,
      open: { arguments: ([path, flags, mode]) => [path, ofOpen(flags), mode] },
      openat: atCall(([flags, mode]) => [ofOpen(flags), mode]),
      faccessat: atCall((others) => others),
      newfstatat: {
        ...atCall(([status, flags]) => [status, translate(atFlags, flags) | (flags & ~0xffn)]),
        structures,
      },
      fstat: { structures },
      stat: { structures },
      lstat: { structures },
      gettimeofday: { structures },
      clock_gettime: { structures },
      // An offset is one register.
      ftruncate: {},
      pread64: {},
      pwrite64: {},
      times: { of: "proxy_times" },
      brk: { of: "proxy_brk" },
    },
  };
}
