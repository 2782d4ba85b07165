import type { Quota } from "../basics/limits.js";
import { WaitQueue } from "./wait-queue.js";

export interface FileLock {
  /** A table of descriptors for a POSIX lock, and otherwise an open file. */
  readonly owner: object;
  /** What `F_GETLK` tells of the owner. */
  readonly processId: number;
  readonly exclusive: boolean;
  readonly start: number;
  /** `Infinity` if it goes on past the end of the file. */
  readonly end: number;
}

/** The advisory locks on one file. */
export class FileLocks {
  readonly waitQueue = new WaitQueue();
  private held: FileLock[] = [];
  private quota: Quota | undefined;

  /** The locks of other owners that stand in the way. */
  conflicts({ owner, exclusive, start, end }: FileLock): FileLock[] {
    return this.held.filter(
      (other) =>
        other.owner !== owner && (exclusive || other.exclusive) && other.start < end && start < other.end,
    );
  }

  /** Replaces what the owner holds in the range, and joins the lock with its neighbours of the same kind. */
  take(lock: FileLock, quota: Quota): void {
    this.quota = quota;
    let { start, end } = lock;
    for (const other of this.held) {
      if (other.owner !== lock.owner || other.exclusive !== lock.exclusive) continue;
      if (other.start > lock.end || lock.start > other.end) continue;
      [start, end] = [Math.min(start, other.start), Math.max(end, other.end)];
    }
    const held = [...this.without(lock.owner, start, end), { ...lock, start, end }];
    this.replace(held.sort((a, b) => a.start - b.start));
  }

  /** Only a range that splits a lock can fail. */
  release(owner: object, start = 0, end = Infinity): void {
    if (this.held.some((lock) => lock.owner === owner)) this.replace(this.without(owner, start, end));
  }

  private without(owner: object, start: number, end: number): FileLock[] {
    const rest: FileLock[] = [];
    for (const lock of this.held) {
      if (lock.owner !== owner || lock.end <= start || end <= lock.start) {
        rest.push(lock);
        continue;
      }
      if (lock.start < start) rest.push({ ...lock, end: start });
      if (end < lock.end) rest.push({ ...lock, start: end });
    }
    return rest;
  }

  private replace(held: FileLock[]): void {
    this.quota?.take(held.length - this.held.length);
    this.held = held;
    this.waitQueue.announce();
  }
}
