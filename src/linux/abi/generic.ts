import { Structure } from "../basics/structure.js";
import type { Structures } from "./abi.js";

/** The layouts of the kernel's `asm-generic` headers. An architecture replaces those that it defines itself. */
export function genericStructures(word: number, maxAlignment = 8): Structures {
  // prettier-ignore
  return {
    id: new Structure(word, { value: "u32" }),
    timespec: new Structure(word, { seconds: "long", nanoseconds: "long" }),
    timeval: new Structure(word, { seconds: "long", microseconds: "long" }),
    utimbuf: new Structure(word, { accessed: "long", modified: "long" }),
    iovec: new Structure(word, { base: "ulong", length: "ulong" }),
    epollEvent: new Structure(word, { events: "u32", data: "u64" }, maxAlignment),
    msghdr: new Structure(word, {
      name: "ulong", nameLength: "i32", vector: "ulong", count: "ulong", control: "ulong", controlLength: "ulong",
      flags: "u32",
    }),
    cmsghdr: new Structure(word, { length: "ulong", level: "i32", type: "i32" }),
    stat: new Structure(word, {
      device: "ulong", inode: "ulong", mode: "u32", links: "u32", user: "u32", group: "u32",
      rdev: "ulong", pad: word, size: "long", blockSize: "i32", pad2: 4, blocks: "long",
      accessSeconds: "long", accessNanoseconds: "ulong", modifySeconds: "long", modifyNanoseconds: "ulong",
      changeSeconds: "long", changeNanoseconds: "ulong", unused: 8,
    }),
    statfs: new Structure(word, {
      type: "long", blockSize: "long", blocks: "ulong", free: "ulong", available: "ulong", files: 2 * word,
      id: 8, nameLength: "long", fragmentSize: "long", flags: "long", spare: 4 * word,
    }),
    rlimit: new Structure(word, { soft: "ulong", hard: "ulong" }),
    rusage: new Structure(word, {
      seconds: "long", microseconds: "long", systemTime: 2 * word, residentKiB: "long", counters: 13 * word,
    }),
    sysinfo: new Structure(word, {
      uptime: "long", loads: 3 * word, total: "ulong", free: "ulong", sharedAndSwap: 4 * word,
      processes: "u16", totalHigh: "ulong", freeHigh: "ulong", unit: "u32", pad: 16 - 2 * word,
    }),
    sigaction: new Structure(word, { handler: "ulong", flags: "ulong", restorer: 0, mask: "u64" }),
    sigevent: new Structure(word, { value: "ulong", signal: "i32", kind: "i32", threadId: "i32", pad: 52 - word }),
    signalStack: new Structure(word, { base: "ulong", flags: "i32", size: "ulong" }),
    flock: new Structure(word, { type: "i16", whence: "i16", start: "long", length: "long", owner: "i32" }),
    flock64: new Structure(word, { type: "i16", whence: "i16", start: "i64", length: "i64", owner: "i32" }, maxAlignment),
  };
}

/** From 424 on, a call has the same number on every architecture. */
export const sharedCallNumbers = {
  424: `pidfd_send_signal io_uring_setup io_uring_enter io_uring_register open_tree move_mount fsopen
    fsconfig fsmount fspick pidfd_open clone3 close_range openat2 pidfd_getfd faccessat2
    process_madvise epoll_pwait2 mount_setattr quotactl_fd landlock_create_ruleset landlock_add_rule
    landlock_restrict_self memfd_secret process_mrelease futex_waitv`,
  450: `set_mempolicy_home_node cachestat fchmodat2`,
};
