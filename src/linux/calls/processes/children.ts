// Making children, waiting for them, and process groups and sessions.
import type { Blocking } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import { INT_SIZE } from "../../basics/structure.js";
import type { ResourceUsage } from "../../process/family.js";
import { forkProcess } from "../../process/fork.js";
import type { LinuxProcess } from "../../process/process.js";
import type { ChildChange } from "../../process/process-signals.js";
import type { Thread } from "../../process/thread.js";
import { encodeInfo, signalCodes } from "../../signals/info.js";
import { signalNumbers } from "../../signals/numbers.js";
import { call, checkFlags } from "../common/call.js";
import { processWithId } from "../common/ids.js";
import { storeUsage } from "../common/time-structures.js";

// prettier-ignore
const W = {
  NOHANG: 1, STOPPED: 2, EXITED: 4, CONTINUED: 8, NOWAIT: 0x100_0000,
  NOTHREAD: 0x2000_0000, ALL: 0x4000_0000, CLONE: 0x8000_0000,
} as const;
const ANY_WAIT = W.NOHANG | W.STOPPED | W.CONTINUED | W.NOTHREAD | W.ALL | W.CLONE;
const P = { ALL: 0, PID: 1, PGID: 2, PIDFD: 3 } as const;
const INT_MIN = -(2 ** 31);

/** The option that asks for each change, and its status as `wait4` gives it. */
const changes: Record<number, { option: number; encode(status: number): number }> = {
  [signalCodes.CLD_EXITED]: { option: W.EXITED, encode: (status) => status << 8 },
  [signalCodes.CLD_KILLED]: { option: W.EXITED, encode: (signal) => signal },
  [signalCodes.CLD_STOPPED]: { option: W.STOPPED, encode: (signal) => (signal << 8) | 0x7f },
  [signalCodes.CLD_CONTINUED]: { option: W.CONTINUED, encode: () => 0xffff },
};

type Selector = (child: LinuxProcess) => boolean;

interface News extends ChildChange {
  readonly id: number;
  readonly usage: ResourceUsage;
}

const anyChild: Selector = () => true;

function withId(id: number): Selector {
  return ({ identity }) => identity.processId === id;
}

/** 0 is the caller's group. */
function inGroup({ process }: Thread, id: number): Selector {
  const group = id || process.family.groupId;
  return ({ family }) => family.groupId === group;
}

/** Undefined if there is nothing to tell yet and `WNOHANG` is set. */
function* awaitChild(thread: Thread, selects: Selector, options: number): Blocking<News | undefined> {
  const { children, waiters } = thread.process.family;
  const isOfWantedKind: Selector = ({ family }) =>
    (options & W.ALL) !== 0 || (family.exitSignal !== signalNumbers.SIGCHLD) === ((options & W.CLONE) !== 0);
  for (;;) {
    const candidates = [...children].filter(
      (child) => selects(child) && isOfWantedKind(child) && (options & W.EXITED || !child.exit),
    );
    if (candidates.length === 0) fail("ECHILD");
    for (const { family, identity, exit } of candidates) {
      const { change, usage } = family;
      if (change === undefined || !(options & changes[change.code].option)) continue;
      if (!(options & W.NOWAIT)) {
        family.change = undefined;
        if (exit) family.reap();
      }
      return { ...change, id: identity.processId, usage };
    }
    if (options & W.NOHANG) return undefined;
    waiters.add(thread);
    try {
      yield* thread.park();
    } finally {
      waiters.delete(thread);
    }
  }
}

function selectorOf(thread: Thread, kind: number, id: number): Selector {
  if (kind === P.ALL) return anyChild;
  if (kind === P.PID && id > 0) return withId(id);
  if (kind === P.PGID && id >= 0) return inGroup(thread, id);
  return fail(kind === P.PIDFD && id >= 0 ? "EBADF" : "EINVAL");
}

const exitSignal = signalNumbers.SIGCHLD;

export const childCalls = {
  fork: call([], (thread) => forkProcess(thread, { exitSignal })),
  vfork: call([], (thread) => forkProcess(thread, { exitSignal, sharesMemory: true, waits: true })),

  wait4: call(["int", "pointer", "int", "pointer"], function* (thread, id, status, options, usage) {
    checkFlags(options, ANY_WAIT);
    if (id === INT_MIN) fail("ESRCH");
    const selects = id === -1 ? anyChild : id > 0 ? withId(id) : inGroup(thread, -id);
    const news = yield* awaitChild(thread, selects, options | W.EXITED);
    if (news === undefined) return 0;
    if (status) thread.memory.writeUint(status, INT_SIZE, changes[news.code].encode(news.status));
    if (usage) storeUsage(thread, usage, news.usage);
    return news.id;
  }),

  waitid: call(
    ["int", "int", "pointer", "int", "pointer"],
    function* (thread, kind, id, info, options, usage) {
      checkFlags(options, ANY_WAIT | W.EXITED | W.NOWAIT);
      if (!(options & (W.EXITED | W.STOPPED | W.CONTINUED))) fail("EINVAL");
      const news = yield* awaitChild(thread, selectorOf(thread, kind, id), options);
      const { identity, abi } = thread.process;
      const fields = news
        ? {
            signal: exitSignal,
            code: news.code,
            status: news.status,
            processId: news.id,
            userId: identity.userId,
          }
        : { signal: 0, code: 0 };
      if (news && usage) storeUsage(thread, usage, news.usage);
      if (info) thread.memory.write(info, encodeInfo(abi.wordBytes, fields));
      return 0;
    },
  ),

  getpgid: call(["int"], (thread, id) => processWithId(thread, id).family.groupId),
  getpgrp: call([], ({ process }) => process.family.groupId),
  getsid: call(["int"], (thread, id) => processWithId(thread, id).family.sessionId),

  setpgid: call(["int", "int"], (thread, id, group) => {
    if ((group || id) < 0) fail("EINVAL");
    const { process } = thread;
    const { sessionId } = process.family;
    const target = processWithId(thread, id);
    const { family, identity } = target;
    if (id !== 0 && id !== identity.processId) fail("EINVAL");
    if (target !== process) {
      if (family.parent !== process) fail("ESRCH");
      if (family.sessionId !== sessionId) fail("EPERM");
      if (family.hasExecuted) fail("EACCES");
    }
    const isNew = group === 0 || group === identity.processId;
    // The first process only stands in for the leader of the host's session, and a shell makes itself a group.
    if (target === process.kernel.first && isNew) return void (family.groupId = identity.processId);
    if (family.sessionId === identity.processId) fail("EPERM");
    if (!isNew && !process.kernel.membersOf(group).some((member) => member.family.sessionId === sessionId))
      fail("EPERM");
    family.groupId = isNew ? identity.processId : group;
  }),

  setsid: call([], ({ process }) => {
    const { family, identity } = process;
    if (process.kernel.membersOf(identity.processId).length > 0) fail("EPERM");
    return (family.groupId = family.sessionId = identity.processId);
  }),
};
