// What every 32-bit architecture adds to the calls, so that offsets and times can have 64 bits.
import { PAGE_SIZE } from "../../../memory/page.js";
import { Structure } from "../basics/structure.js";
import type { CallVariant, Structures } from "./abi.js";

const WORD = 4;

/** These have the same numbers on every 32-bit architecture. */
export const time64CallNumbers = {
  403: `clock_gettime64 clock_settime64 clock_adjtime64 clock_getres_time64 clock_nanosleep_time64
    timer_gettime64 timer_settime64 timerfd_gettime64 timerfd_settime64 utimensat_time64 pselect6_time64
    ppoll_time64`,
  416: `io_pgetevents_time64 recvmmsg_time64 mq_timedsend_time64 mq_timedreceive_time64 semtimedop_time64
    rt_sigtimedwait_time64 futex_time64 sched_rr_get_interval_time64`,
};
export const time64Calls = Object.values(time64CallNumbers).flatMap((run) => run.split(/\s+/));

/** The name of the call that a `…64` or a `…_time64` stands for. */
export const withoutTime64 = (name: string): string => name.replace(/(_time)?64$/, "");

const pair = (low: bigint, high: bigint): bigint => (high << 32n) | low;

/** For `pread64` and its like, whose fourth argument is the offset. Two of them have flags after it. */
const offsetFourth: CallVariant = {
  arguments: ([file, data, size, low, high, flags]) => [file, data, size, pair(low, high), 0n, flags],
};
const sizeSecond: CallVariant = { arguments: ([file, low, high]) => [file, pair(low, high)] };

/** The architecture's `structures` as the `…64` calls have them. `maxAlignment` is that of a 64-bit field. */
export function largeStructures(structures: Structures, maxAlignment = 8): Structures {
  // prettier-ignore
  return {
    ...structures,
    // Linux ignores the upper half of the nanoseconds, which is padding to a libc.
    timespec: new Structure(WORD, { seconds: "i64", nanoseconds: "long", pad: 4 }, maxAlignment),
    stat: new Structure(WORD, {
      device: "u64", inode: "u64", mode: "u32", links: "u32", user: "u32", group: "u32", rdev: "u64", pad: 8,
      size: "i64", blockSize: "i32", pad2: 4, blocks: "i64",
      accessSeconds: "long", accessNanoseconds: "ulong", modifySeconds: "long", modifyNanoseconds: "ulong",
      changeSeconds: "long", changeNanoseconds: "ulong", unused: 8,
    }, maxAlignment),
    statfs: new Structure(WORD, {
      type: "ulong", blockSize: "ulong", blocks: "u64", free: "u64", available: "u64", files: 16,
      id: 8, nameLength: "ulong", fragmentSize: "ulong", flags: "ulong", spare: 4 * WORD,
    }, maxAlignment),
  };
}

export function callVariants32(large: Structures): Record<string, CallVariant> {
  return {
    ...Object.fromEntries(time64Calls.map((name) => [name, { of: withoutTime64(name), structures: large }])),
    epoll_pwait2: { structures: large },

    fstat64: { of: "fstat", structures: large },
    fstatat64: { of: "newfstatat", structures: large },
    statfs64: { structures: large },
    fstatfs64: { structures: large },
    fcntl64: { of: "fcntl" },
    fadvise64_64: { of: "fadvise64" },

    pread64: offsetFourth,
    pwrite64: offsetFourth,
    preadv: offsetFourth,
    pwritev: offsetFourth,
    preadv2: offsetFourth,
    pwritev2: offsetFourth,
    truncate64: { of: "truncate", ...sizeSecond },
    ftruncate64: { of: "ftruncate", ...sizeSecond },
    fallocate: {
      arguments: ([file, mode, low, high, lengthLow, lengthHigh]) => [
        file,
        mode,
        pair(low, high),
        pair(lengthLow, lengthHigh),
      ],
    },
    llseek: { arguments: ([file, high, low, result, whence]) => [file, pair(low, high), result, whence] },
    mmap2: {
      of: "mmap",
      arguments: (registers) => [...registers.slice(0, 5), registers[5] * BigInt(PAGE_SIZE)],
    },
  };
}
