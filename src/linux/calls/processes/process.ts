// A process's identity, limits and end.
import type { Structures } from "../../abi/abi.js";
import { fail } from "../../basics/errno.js";
import type { Identity } from "../../basics/identity.js";
import { RLIMIT_STACK } from "../../basics/limits.js";
import { fixedStructure } from "../../basics/structure.js";
import type { Thread } from "../../process/thread.js";
import { call, type SystemCall } from "../common/call.js";
import { processWithId, shownId } from "../common/ids.js";

const ARCH = { SET_GS: 0x1001, SET_FS: 0x1002, GET_FS: 0x1003, GET_GS: 0x1004, GET_CPUID: 0x1011 } as const;

const get = (field: keyof Identity): SystemCall<[]> => call([], ({ process }) => process.identity[field]);

const ownId = ({ process, structures }: Thread, field: keyof Identity): number =>
  shownId(process.identity[field], structures.id.largest("value"));
const getOwnId = (field: keyof Identity): SystemCall<[]> => call([], (thread) => ownId(thread, field));

/** The real, effective and saved ids are always the same. */
const getAll = (field: keyof Identity): SystemCall =>
  call(["pointer", "pointer", "pointer"], (thread, ...addresses) => {
    for (const address of addresses)
      thread.store(thread.structures.id, address, { value: ownId(thread, field) });
  });

/** A call that takes `count` ids, and may only keep them as they are. */
const keep = (field: keyof Identity, count: number): SystemCall =>
  call(Array<"int">(count).fill("int"), ({ process }, ...ids) => {
    if (ids.some((id) => id !== -1 && id >>> 0 !== process.identity[field])) fail("EPERM");
  });

const rlimit64 = fixedStructure<"soft" | "hard">({ soft: "u64", hard: "u64" });

function exchangeLimit(
  thread: Thread,
  rlimit: Structures["rlimit"],
  resource: number,
  next: number,
  previous: number,
  id = 0,
): void {
  const { limits, mappings, exit } = processWithId(thread, id);
  const infinity = rlimit.largest("soft");
  const before = limits.at(resource) ?? fail("EINVAL");
  if (next) {
    const wanted = thread.load(rlimit, next);
    const [soft, hard] = [wanted.soft, wanted.hard].map((value) =>
      value === infinity ? Infinity : Number(value),
    );
    if (soft > hard) fail("EINVAL");
    if (hard > before.hard) fail("EPERM");
    limits[resource] = { soft, hard };
    if (resource === RLIMIT_STACK && !exit) mappings.growStack(soft);
  }
  if (previous) {
    const [soft, hard] = [before.soft, before.hard].map((value) => (value >= infinity ? infinity : value));
    thread.store(rlimit, previous, { soft, hard });
  }
}

export const processCalls = {
  getpid: get("processId"),
  getppid: get("parentId"),
  gettid: call([], (thread) => thread.id),
  getuid: getOwnId("userId"),
  geteuid: getOwnId("userId"),
  getgid: getOwnId("groupId"),
  getegid: getOwnId("groupId"),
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
    exchangeLimit(thread, thread.structures.rlimit, resource, 0, address || fail("EFAULT")),
  ),
  setrlimit: call(["uint", "pointer"], (thread, resource, address) =>
    exchangeLimit(thread, thread.structures.rlimit, resource, address || fail("EFAULT"), 0),
  ),
  prlimit64: call(["int", "uint", "pointer", "pointer"], (thread, id, resource, next, previous) => {
    exchangeLimit(thread, rlimit64, resource, next, previous, id);
  }),

  arch_prctl: call(["int", "pointer"], (thread, option, address) => {
    const { abi, cpu } = thread.process;
    if (option === ARCH.GET_CPUID) return 1;
    const { fs, gs } = abi.segmentBases ?? fail("EINVAL");
    switch (option) {
      case ARCH.SET_FS:
      case ARCH.SET_GS:
        return cpu.set(
          option === ARCH.SET_FS ? fs : gs,
          address < abi.addressLimit ? address : fail("EPERM"),
        );
      case ARCH.GET_FS:
      case ARCH.GET_GS:
        return thread.storeWords(address, cpu.get(option === ARCH.GET_FS ? fs : gs));
      default:
        // The others are for features that the CPU lacks, such as shadow stacks, and glibc probes for those.
        return fail("EINVAL");
    }
  }),
};
