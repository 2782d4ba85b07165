// A process's identity, limits and end.
import { fromBytes, toBytes } from "../byte-string.js";
import { fail } from "../errno.js";
import type { Identity } from "../host.js";
import { RLIMIT_STACK } from "../limits.js";
import { NAME_LENGTH, type Thread } from "../thread.js";
import { call, missing, type SystemCall } from "./call.js";

const ID_SIZE = 4;
const PR = { SET_NAME: 15, GET_NAME: 16, CAPBSET_READ: 23, SET_VMA: 0x53564d41 } as const;
const CAP_LAST_CAP = 40;
const ARCH = { SET_GS: 0x1001, SET_FS: 0x1002, GET_FS: 0x1003, GET_GS: 0x1004, GET_CPUID: 0x1011 } as const;

/** Fails unless `id` names the guest, which sees no other process. */
export function checkSelf({ process }: Thread, id: number): void {
  if (id !== 0 && id !== process.identity.processId) fail("ESRCH");
}

const get = (field: keyof Identity): SystemCall<[]> => call([], ({ process }) => process.identity[field]);

/** The real, effective and saved ids are always the same. */
const getAll = (field: keyof Identity): SystemCall =>
  call(["pointer", "pointer", "pointer"], ({ process, memory }, ...addresses) => {
    for (const address of addresses) memory.writeUint(address, ID_SIZE, process.identity[field]);
  });

/** A call that takes `count` ids, and may only keep them as they are. */
const keep = (field: keyof Identity, count: number): SystemCall =>
  call(Array<"int">(count).fill("int"), ({ process }, ...ids) => {
    if (ids.some((id) => id !== -1 && id >>> 0 !== process.identity[field])) fail("EPERM");
  });

/** The guest leads its own group and session. */
const getLeader = call(["int"], (thread, id) => {
  checkSelf(thread, id);
  return thread.process.identity.processId;
});

function exchangeLimit(thread: Thread, resource: number, next: number, previous: number): void {
  const { limits, mappings, abi } = thread.process;
  const { rlimit } = thread.structures;
  const infinity = BigInt.asUintN(8 * abi.wordBytes, -1n);
  const before = limits.at(resource) ?? fail("EINVAL");
  if (next) {
    const wanted = thread.load(rlimit, next);
    const [soft, hard] = [wanted.soft, wanted.hard].map((value) =>
      value === infinity ? Infinity : Number(value),
    );
    if (soft > hard) fail("EINVAL");
    if (hard > before.hard) fail("EPERM");
    limits[resource] = { soft, hard };
    if (resource === RLIMIT_STACK) mappings.growStack(soft);
  }
  if (previous) {
    const [soft, hard] = [before.soft, before.hard].map((value) => (value >= infinity ? infinity : value));
    thread.store(rlimit, previous, { soft, hard });
  }
}

const noChildren = call([], () => fail("ECHILD"));

export const processCalls = {
  wait4: noChildren,
  waitid: noChildren,

  getpid: get("processId"),
  getppid: get("parentId"),
  gettid: call([], (thread) => thread.id),
  getpgid: getLeader,
  getpgrp: get("processId"),
  getsid: getLeader,
  getuid: get("userId"),
  geteuid: get("userId"),
  getgid: get("groupId"),
  getegid: get("groupId"),
  getresuid: getAll("userId"),
  getresgid: getAll("groupId"),
  getgroups: call(["int"], (_, size) => (size < 0 ? fail("EINVAL") : 0)),
  setuid: keep("userId", 1),
  setgid: keep("groupId", 1),
  setreuid: keep("userId", 2),
  setregid: keep("groupId", 2),
  setresuid: keep("userId", 3),
  setresgid: keep("groupId", 3),

  getrlimit: call(["uint", "pointer"], (thread, resource, address) =>
    exchangeLimit(thread, resource, 0, address || fail("EFAULT")),
  ),
  setrlimit: call(["uint", "pointer"], (thread, resource, address) =>
    exchangeLimit(thread, resource, address || fail("EFAULT"), 0),
  ),
  prlimit64: call(["int", "uint", "pointer", "pointer"], (thread, id, resource, next, previous) => {
    checkSelf(thread, id);
    exchangeLimit(thread, resource, next, previous);
  }),

  prctl: call(["int", "pointer"], (thread, option, argument) => {
    switch (option) {
      case PR.SET_NAME:
        thread.name = fromBytes(thread.memory.readCString(argument, NAME_LENGTH));
        return 0;
      case PR.GET_NAME:
        return thread.memory.write(argument, toBytes(thread.name.padEnd(NAME_LENGTH + 1, "\0")));
      case PR.CAPBSET_READ:
        // libcap counts the capabilities this way when it is loaded. Nothing has left the bounding set.
        return argument <= CAP_LAST_CAP ? 1 : fail("EINVAL");
      case PR.SET_VMA:
        // As on a kernel built without names for anonymous memory, which Go and allocators allow for.
        return fail("EINVAL");
      default:
        return missing(thread, `prctl option ${option}`, "EINVAL");
    }
  }),

  arch_prctl: call(["int", "pointer"], ({ process: { abi, cpu }, memory }, option, address) => {
    const { fs, gs } = abi.segmentBases ?? fail("ENOSYS");
    switch (option) {
      case ARCH.SET_FS:
      case ARCH.SET_GS:
        return cpu.set(
          option === ARCH.SET_FS ? fs : gs,
          address < abi.addressLimit ? address : fail("EPERM"),
        );
      case ARCH.GET_FS:
      case ARCH.GET_GS:
        return memory.writeUint(address, abi.wordBytes, cpu.get(option === ARCH.GET_FS ? fs : gs));
      case ARCH.GET_CPUID:
        return 1;
      default:
        // The others are for features that the CPU lacks, such as shadow stacks, and glibc probes for those.
        return fail("EINVAL");
    }
  }),
};
