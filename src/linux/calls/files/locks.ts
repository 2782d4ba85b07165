// Advisory locks. They hold among the guest's processes, and the host's know nothing of them.
import type { Blocking } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import type { FileLock, FileLocks } from "../../files/locks.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";
import { call } from "../common/call.js";
import { holding } from "../common/waiting.js";

const [F_RDLCK, F_WRLCK, F_UNLCK] = [0n, 1n, 2n];
const [LOCK_SH, LOCK_EX, LOCK_NB, LOCK_UN] = [1, 2, 4, 8];
const LARGEST_OFFSET = 2n ** 63n - 1n;
/** The owner of a lock that belongs to an open file. */
const NO_PROCESS = -1;

export interface LockCommand {
  readonly action: "test" | "try" | "wait";
  readonly ownedBy: "process" | "file";
  readonly structure: "flock" | "flock64";
}

/** By the command of `fcntl`. */
const lockCommands: Readonly<Record<number, LockCommand | undefined>> = {
  5: { action: "test", ownedBy: "process", structure: "flock" }, // F_GETLK
  6: { action: "try", ownedBy: "process", structure: "flock" }, // F_SETLK
  7: { action: "wait", ownedBy: "process", structure: "flock" }, // F_SETLKW
  36: { action: "test", ownedBy: "file", structure: "flock64" }, // F_OFD_GETLK
  37: { action: "try", ownedBy: "file", structure: "flock64" }, // F_OFD_SETLK
  38: { action: "wait", ownedBy: "file", structure: "flock64" }, // F_OFD_SETLKW
};
/** Those that only a 32-bit kernel has. */
const largeLockCommands: typeof lockCommands = {
  12: { action: "test", ownedBy: "process", structure: "flock64" }, // F_GETLK64
  13: { action: "try", ownedBy: "process", structure: "flock64" }, // F_SETLK64
  14: { action: "wait", ownedBy: "process", structure: "flock64" }, // F_SETLKW64
};

export const lockCommandOf = ({ wordBytes }: Thread, command: number): LockCommand | undefined =>
  lockCommands[command] ?? (wordBytes === 4 ? largeLockCommands[command] : undefined);

/** For each process that waits for a POSIX lock, the locks that it waits for. */
const obstacles = new WeakMap<object, () => FileLock[]>();

function leadsBackTo(owner: object, locks: readonly FileLock[], seen = new Set<object>()): boolean {
  return locks.some(
    (lock) =>
      lock.owner === owner ||
      (!seen.has(lock.owner) &&
        leadsBackTo(owner, obstacles.get(lock.owner)?.() ?? [], seen.add(lock.owner))),
  );
}

function* acquire({ process }: Thread, locks: FileLocks, lock: FileLock, waits: boolean): Blocking {
  const conflicts = (): FileLock[] => locks.conflicts(lock);
  try {
    while (conflicts().length > 0) {
      if (!waits) fail("EAGAIN");
      if (lock.processId !== NO_PROCESS) {
        if (leadsBackTo(lock.owner, conflicts())) fail("EDEADLK");
        obstacles.set(lock.owner, conflicts);
      }
      yield locks.waitQueue.wait();
    }
  } finally {
    if (obstacles.get(lock.owner) === conflicts) obstacles.delete(lock.owner);
  }
  locks.take(lock, process.kernel.quotas.locks);
  return 0;
}

function rangeOf(
  file: OpenFile,
  given: Record<"whence" | "start" | "length", bigint>,
): { start: number; end: number } {
  const origins = [(): number => 0, (): number => file.position, (): number => file.handle.status().size];
  const origin = origins[Number(given.whence)] ?? fail("EINVAL");
  const from = BigInt(origin()) + given.start;
  const [start, end] = given.length < 0n ? [from + given.length, from] : [from, from + given.length];
  if (from > LARGEST_OFFSET || end - 1n > LARGEST_OFFSET) fail("EOVERFLOW");
  if (start < 0n) fail("EINVAL");
  return { start: Number(start), end: given.length === 0n ? Infinity : Number(end) };
}

export function recordLock(
  thread: Thread,
  file: OpenFile,
  command: LockCommand,
  address: number,
): Blocking | void {
  const { process } = thread;
  const flock = thread.structures[command.structure];
  const given = thread.load(flock, address);
  const { recordLocks } = file.node;
  const { type } = given;
  if (type !== F_RDLCK && type !== F_WRLCK && (type !== F_UNLCK || command.action === "test")) fail("EINVAL");
  if (command.ownedBy === "file" && given.owner !== 0n) fail("EINVAL");
  const lock: FileLock = {
    ...rangeOf(file, given),
    exclusive: type === F_WRLCK,
    owner: command.ownedBy === "file" ? file : process.descriptors,
    processId: command.ownedBy === "file" ? NO_PROCESS : process.identity.processId,
  };
  if (command.action === "test") {
    const other = recordLocks.conflicts(lock).at(0);
    if (other === undefined) return thread.store(flock, address, { ...given, type: F_UNLCK });
    const last = other.end === Infinity ? other.start : other.end - 1;
    if (command.structure === "flock" && last > 2 ** (8 * thread.wordBytes - 1) - 1) fail("EOVERFLOW");
    return thread.store(flock, address, {
      type: other.exclusive ? F_WRLCK : F_RDLCK,
      start: other.start,
      length: other.end === Infinity ? 0 : other.end - other.start,
      owner: other.processId,
    });
  }
  if (type === F_UNLCK) return recordLocks.release(lock.owner, lock.start, lock.end);
  if (lock.exclusive ? !file.writable : !file.readable) fail("EBADF");
  return holding([file], acquire(thread, recordLocks, lock, command.action === "wait"));
}

export const lockCalls = {
  flock: call(["file", "int"], (thread, file, operation) => {
    const kind = operation & ~LOCK_NB;
    if (![LOCK_SH, LOCK_EX, LOCK_UN].includes(kind)) fail("EINVAL");
    // As on Linux, changing a lock's kind lets go of it first.
    file.node.wholeFileLocks.release(file);
    if (kind === LOCK_UN) return;
    const lock = { owner: file, processId: NO_PROCESS, exclusive: kind === LOCK_EX, start: 0, end: Infinity };
    return holding([file], acquire(thread, file.node.wholeFileLocks, lock, !(operation & LOCK_NB)));
  }),
};
