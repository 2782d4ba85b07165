import { Activity } from "./activity.js";

export interface Lock {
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
export class Locks {
  readonly activity = new Activity();
  private held: Lock[] = [];

  /** The locks of other owners that stand in the way. */
  conflicts({ owner, exclusive, start, end }: Lock): Lock[] {
    return this.held.filter(
      (other) =>
        other.owner !== owner && (exclusive || other.exclusive) && other.start < end && start < other.end,
    );
  }

  /** Replaces what the owner holds in the range, and joins the lock with its neighbours of the same kind. */
  take(lock: Lock): void {
    let { start, end } = lock;
    for (const other of this.held) {
      if (other.owner !== lock.owner || other.exclusive !== lock.exclusive) continue;
      if (other.start > lock.end || lock.start > other.end) continue;
      [start, end] = [Math.min(start, other.start), Math.max(end, other.end)];
    }
    this.release(lock.owner, start, end);
    this.held.push({ ...lock, start, end });
    this.held.sort((a, b) => a.start - b.start);
  }

  release(owner: object, start = 0, end = Infinity): void {
    if (!this.held.some((lock) => lock.owner === owner)) return;
    this.held = this.held.flatMap((lock) =>
      lock.owner !== owner
        ? lock
        : [
            { ...lock, end: Math.min(lock.end, start) },
            { ...lock, start: Math.max(lock.start, end) },
          ].filter((part) => part.start < part.end),
    );
    this.activity.announce();
  }
}
