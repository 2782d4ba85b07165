// The processes and threads that a call names by id, and the ids of users and groups.
import { fail } from "../../basics/errno.js";
import type { LinuxProcess } from "../../process/process.js";
import type { Thread } from "../../process/thread.js";

/** The id of any thread stands for its process. */
export function findProcess({ process: { kernel } }: Thread, id: number): LinuxProcess {
  return kernel.processes.get(id) ?? kernel.threads.get(id)?.process ?? fail("ESRCH");
}

/** 0 is the caller's. */
export function processWithId(caller: Thread, id: number): LinuxProcess {
  return id === 0 ? caller.process : findProcess(caller, id);
}

/** Of any process. 0 is the caller. */
export function threadWithId(caller: Thread, id: number): Thread {
  return id === 0 ? caller : (caller.process.kernel.threads.get(id) ?? fail("ESRCH"));
}

/** Linux's `overflowuid`. */
const OVERFLOW_ID = 65534;

/** A user's or a group's id, for a call whose ids go no higher than `largest`. */
export const shownId = (id: number, largest: bigint): number => (id > largest ? OVERFLOW_ID : id);
