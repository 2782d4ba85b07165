// The names of constants, as Linux's headers give them. They are the same on every architecture here.
import { hex } from "../../../base/text.js";

type Table = Readonly<Record<string, number>>;
export type ConstantNamer = (value: number) => string;

const oneOf =
  (table: Table, unknown: ConstantNamer = String): ConstantNamer =>
  (value) =>
    Object.keys(table).find((name) => table[name] === value) ?? unknown(value);

/** A name of several bits stands before its parts. `field` names the low bits that hold a number. */
const flags =
  (table: Table, field?: { mask: number; name: ConstantNamer }, none = "0"): ConstantNamer =>
  (value) => {
    const names = field ? [field.name(value & field.mask)] : [];
    let rest = value & ~(field?.mask ?? 0);
    for (const [name, bits] of Object.entries(table)) {
      if ((rest & bits) !== bits) continue;
      names.push(name);
      rest &= ~bits;
    }
    if (rest !== 0) names.push(hex(rest >>> 0));
    return names.filter((name) => name !== "0").join("|") || none;
  };

const O_NONBLOCK = 0o4000;
const O_CLOEXEC = 0o2000000;

// prettier-ignore
export const namers = {
  at: oneOf({ AT_FDCWD: -100 }),
  atFlags: flags({ AT_SYMLINK_NOFOLLOW: 0x100, AT_SYMLINK_FOLLOW: 0x400, AT_NO_AUTOMOUNT: 0x800, AT_EMPTY_PATH: 0x1000 }),
  unlinkFlags: flags({ AT_REMOVEDIR: 0x200 }),
  accessFlags: flags({ AT_SYMLINK_NOFOLLOW: 0x100, AT_EACCESS: 0x200, AT_EMPTY_PATH: 0x1000 }),
  access: flags({ R_OK: 4, W_OK: 2, X_OK: 1 }, undefined, "F_OK"),
  openFlags: flags({
    O_CREAT: 0o100, O_EXCL: 0o200, O_NOCTTY: 0o400, O_TRUNC: 0o1000, O_APPEND: 0o2000, O_NONBLOCK, O_SYNC: 0o4010000,
    O_DSYNC: 0o10000, O_DIRECT: 0o40000, O_LARGEFILE: 0o100000, O_NOFOLLOW: 0o400000, O_NOATIME: 0o1000000, O_CLOEXEC,
    O_PATH: 0o10000000, O_TMPFILE: 0o20200000, O_DIRECTORY: 0o200000,
  }, { mask: 3, name: oneOf({ O_RDONLY: 0, O_WRONLY: 1, O_RDWR: 2 }) }),
  descriptorFlags: flags({ O_NONBLOCK, O_DIRECT: 0o40000, O_CLOEXEC }),
  whence: oneOf({ SEEK_SET: 0, SEEK_CUR: 1, SEEK_END: 2, SEEK_DATA: 3, SEEK_HOLE: 4 }),
  fcntl: oneOf({
    F_DUPFD: 0, F_GETFD: 1, F_SETFD: 2, F_GETFL: 3, F_SETFL: 4, F_GETLK: 5, F_SETLK: 6, F_SETLKW: 7,
    F_GETLK64: 12, F_SETLK64: 13, F_SETLKW64: 14, F_OFD_GETLK: 36, F_OFD_SETLK: 37, F_OFD_SETLKW: 38,
    F_DUPFD_CLOEXEC: 1030, F_SETPIPE_SZ: 1031, F_GETPIPE_SZ: 1032, F_ADD_SEALS: 1033, F_GET_SEALS: 1034,
  }),
  ioctl: oneOf({
    TCGETS: 0x5401, TCSETS: 0x5402, TCSETSW: 0x5403, TCSETSF: 0x5404, TIOCGPGRP: 0x540f, TIOCSPGRP: 0x5410,
    TIOCGWINSZ: 0x5413, FIONREAD: 0x541b, FIONBIO: 0x5421, FIONCLEX: 0x5450, FIOCLEX: 0x5451,
  }, (value) => hex(value >>> 0)),
  protection: flags({ PROT_READ: 1, PROT_WRITE: 2, PROT_EXEC: 4, PROT_GROWSDOWN: 0x1000000 }, undefined, "PROT_NONE"),
  mapFlags: flags({
    MAP_FIXED: 0x10, MAP_ANONYMOUS: 0x20, MAP_GROWSDOWN: 0x100, MAP_DENYWRITE: 0x800, MAP_LOCKED: 0x2000,
    MAP_NORESERVE: 0x4000, MAP_POPULATE: 0x8000, MAP_STACK: 0x20000, MAP_HUGETLB: 0x40000, MAP_FIXED_NOREPLACE: 0x100000,
  }, { mask: 0xf, name: oneOf({ MAP_SHARED: 1, MAP_PRIVATE: 2, MAP_SHARED_VALIDATE: 3 }) }),
  remapFlags: flags({ MREMAP_MAYMOVE: 1, MREMAP_FIXED: 2, MREMAP_DONTUNMAP: 4 }),
  advice: oneOf({
    MADV_NORMAL: 0, MADV_RANDOM: 1, MADV_SEQUENTIAL: 2, MADV_WILLNEED: 3, MADV_DONTNEED: 4, MADV_FREE: 8,
    MADV_HUGEPAGE: 14, MADV_NOHUGEPAGE: 15, MADV_DONTDUMP: 16,
  }),
  cloneFlags: flags({
    CLONE_VM: 0x100, CLONE_FS: 0x200, CLONE_FILES: 0x400, CLONE_SIGHAND: 0x800, CLONE_PIDFD: 0x1000, CLONE_VFORK: 0x4000,
    CLONE_PARENT: 0x8000, CLONE_THREAD: 0x10000, CLONE_SYSVSEM: 0x40000, CLONE_SETTLS: 0x80000,
    CLONE_PARENT_SETTID: 0x100000, CLONE_CHILD_CLEARTID: 0x200000, CLONE_CHILD_SETTID: 0x1000000,
  }, { mask: 0xff, name: oneOf({ SIGCHLD: 17 }) }),
  waitFlags: flags({
    WNOHANG: 1, WSTOPPED: 2, WEXITED: 4, WCONTINUED: 8, WNOWAIT: 0x1000000, __WALL: 0x40000000,
  }),
  futex: flags({ FUTEX_PRIVATE_FLAG: 128, FUTEX_CLOCK_REALTIME: 256 }, { mask: 0x7f, name: oneOf({
    FUTEX_WAIT: 0, FUTEX_WAKE: 1, FUTEX_REQUEUE: 3, FUTEX_CMP_REQUEUE: 4, FUTEX_WAKE_OP: 5, FUTEX_LOCK_PI: 6,
    FUTEX_UNLOCK_PI: 7, FUTEX_TRYLOCK_PI: 8, FUTEX_WAIT_BITSET: 9, FUTEX_WAKE_BITSET: 10,
  }) }),
  maskChange: oneOf({ SIG_BLOCK: 0, SIG_UNBLOCK: 1, SIG_SETMASK: 2 }),
  clock: oneOf({
    CLOCK_REALTIME: 0, CLOCK_MONOTONIC: 1, CLOCK_PROCESS_CPUTIME_ID: 2, CLOCK_THREAD_CPUTIME_ID: 3,
    CLOCK_MONOTONIC_RAW: 4, CLOCK_REALTIME_COARSE: 5, CLOCK_MONOTONIC_COARSE: 6, CLOCK_BOOTTIME: 7,
  }),
  timerFlags: flags({ TIMER_ABSTIME: 1 }),
  resource: oneOf({
    RLIMIT_CPU: 0, RLIMIT_FSIZE: 1, RLIMIT_DATA: 2, RLIMIT_STACK: 3, RLIMIT_CORE: 4, RLIMIT_RSS: 5, RLIMIT_NPROC: 6,
    RLIMIT_NOFILE: 7, RLIMIT_MEMLOCK: 8, RLIMIT_AS: 9,
  }),
  randomFlags: flags({ GRND_NONBLOCK: 1, GRND_RANDOM: 2, GRND_INSECURE: 4 }),
  family: oneOf({ AF_UNIX: 1, AF_INET: 2, AF_INET6: 10, AF_NETLINK: 16 }),
  socketType: flags({ SOCK_CLOEXEC: O_CLOEXEC, SOCK_NONBLOCK: O_NONBLOCK },
    { mask: 0xf, name: oneOf({ SOCK_STREAM: 1, SOCK_DGRAM: 2, SOCK_RAW: 3, SOCK_SEQPACKET: 5 }) }),
  segment: oneOf({ ARCH_SET_GS: 0x1001, ARCH_SET_FS: 0x1002, ARCH_GET_FS: 0x1003, ARCH_GET_GS: 0x1004 }, hex),
  fileType: oneOf({
    S_IFIFO: 0o10000, S_IFCHR: 0o20000, S_IFDIR: 0o40000, S_IFBLK: 0o60000, S_IFREG: 0o100000, S_IFLNK: 0o120000,
    S_IFSOCK: 0o140000,
  }),
} satisfies Record<string, ConstantNamer>;
