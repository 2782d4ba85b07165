// Nice values. They are kept for each thread and inherited, but every thread's turn is as long as any other's.
import { fail } from "../../basics/errno.js";
import type { Thread } from "../../process/thread.js";
import { call } from "../common/call.js";
import { threadWithId } from "../common/ids.js";

const [PRIO_PROCESS, PRIO_PGRP, PRIO_USER] = [0, 1, 2];
const [MIN_NICE, MAX_NICE] = [-20, 19];
/** `getpriority` returns this less the nice value, so that no result looks like an error. */
const NICE_ZERO = 20;

function chosen(caller: Thread, which: number, who: number): Thread[] {
  if (which === PRIO_PROCESS) return [threadWithId(caller, who)];
  if (which !== PRIO_PGRP && which !== PRIO_USER) fail("EINVAL");
  const idOf = ({ process }: Thread): number =>
    which === PRIO_PGRP ? process.family.groupId : process.identity.userId;
  const wanted = who || idOf(caller);
  const threads = [...caller.process.kernel.threads.values()].filter((thread) => idOf(thread) === wanted);
  return threads.length > 0 ? threads : fail("ESRCH");
}

function setNice(caller: Thread, threads: readonly Thread[], asked: number): boolean {
  const nice = Math.max(MIN_NICE, Math.min(asked, MAX_NICE));
  const allowed = threads.filter((thread) => nice >= thread.nice || caller.process.identity.userId === 0);
  for (const thread of allowed) thread.nice = nice;
  return allowed.length === threads.length;
}

export const priorityCalls = {
  getpriority: call(["int", "int"], (caller, which, who) => {
    return (
      NICE_ZERO - chosen(caller, which, who).reduce((least, { nice }) => Math.min(least, nice), MAX_NICE)
    );
  }),

  setpriority: call(["int", "int", "int"], (caller, which, who, asked) =>
    setNice(caller, chosen(caller, which, who), asked) ? 0 : fail("EACCES"),
  ),
  nice: call(["int"], (caller, step) => (setNice(caller, [caller], caller.nice + step) ? 0 : fail("EPERM"))),
};
