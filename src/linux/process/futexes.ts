import { RamDataspace } from "../../../memory/dataspace.js";
import { untilFault } from "../../../memory/fault.js";
import type { Blocking } from "../basics/blocking.js";
import { asLong } from "../basics/structure.js";
import type { Thread } from "./thread.js";

export const FUTEX_SIZE = 4;
export const MATCH_ANY = 0xffff_ffff;
/** The parts of a word that is a priority-inheriting or a robust lock. */
export const LOCK = { WAITERS: 0x8000_0000, OWNER_DIED: 0x4000_0000, OWNER: 0x3fff_ffff } as const;
/** Ends the walk of a robust list that is circular. */
const ROBUST_LIST_LIMIT = 2048;

/** A word as one thread sees it. `home` and `offset` are the same for all who share it. */
export class Futex {
  readonly home: object;
  readonly offset: number;

  constructor(
    readonly thread: Thread,
    readonly address: number,
    isPrivate: boolean,
  ) {
    const { memory } = thread;
    [this.home, this.offset] = [memory, address];
    if (isPrivate) return;
    memory.check(address, FUTEX_SIZE, "read");
    const [{ dataspace, start, offset }] = memory.regions.mappings(address, FUTEX_SIZE);
    // Each mapping of a file is a dataspace of its own, and only the frames are common to them.
    if (dataspace instanceof RamDataspace && dataspace.shared)
      [this.home, this.offset] = [dataspace.frames, offset + address - start];
  }

  get value(): number {
    return Number(this.thread.memory.readUint(this.address, FUTEX_SIZE));
  }

  set value(value: number) {
    this.thread.memory.writeUint(this.address, FUTEX_SIZE, value >>> 0);
  }

  is(other: Futex): boolean {
    return this.home === other.home && this.offset === other.offset;
  }
}

export interface FutexWaiter {
  readonly thread: Thread;
  futex: Futex;
  readonly bitset: number;
  /** The priority-inheriting lock that it is to own when it wakes. That is `futex`, or where it will be requeued. */
  readonly lock?: Futex;
}

/** Who waits for which word, in all processes. */
export class Futexes {
  private readonly queues = new WeakMap<object, Map<number, Set<FutexWaiter>>>();
  private readonly byThread = new Map<Thread, FutexWaiter>();
  /** Those with a `lock`. Every thread that ends looks at them. */
  private readonly forLocks = new Set<FutexWaiter>();

  waiterOf(thread: Thread): FutexWaiter | undefined {
    return this.byThread.get(thread);
  }

  /** Says whether the thread was woken before the deadline. */
  *wait(waiter: FutexWaiter, deadline: bigint | undefined): Blocking<boolean> {
    this.enqueue(waiter);
    this.byThread.set(waiter.thread, waiter);
    if (waiter.lock) this.forLocks.add(waiter);
    try {
      return yield* waiter.thread.park(deadline);
    } finally {
      this.dequeue(waiter);
      this.byThread.delete(waiter.thread);
      this.forLocks.delete(waiter);
    }
  }

  /** Up to `count`, oldest first. One whose wait has ended is in the queue until its next turn, but is left out. */
  waiters({ home, offset }: Futex, count = Infinity, bitset = MATCH_ANY): FutexWaiter[] {
    const found: FutexWaiter[] = [];
    for (const waiter of this.queues.get(home)?.get(offset) ?? []) {
      if (found.length >= count) break;
      if (waiter.thread.wait && waiter.bitset & bitset) found.push(waiter);
    }
    return found;
  }

  wake(futex: Futex, count: number, bitset = MATCH_ANY): number {
    const woken = this.waiters(futex, count, bitset);
    for (const { thread } of woken) thread.wake();
    return woken.length;
  }

  requeue(waiter: FutexWaiter, to: Futex): void {
    this.dequeue(waiter);
    waiter.futex = to;
    this.enqueue(waiter);
  }

  /** Gives a priority-inheriting lock to its oldest waiter, or to nobody. All threads have one priority. */
  handOver(lock: Futex, flags = 0): void {
    const next = this.waiters(lock, 1).at(0)?.thread;
    lock.value = next ? next.id | LOCK.WAITERS | flags : flags;
    next?.wake();
  }

  /** What Linux does for a thread that ends or calls `execve`. A bad address ends that part of it. */
  release(thread: Thread): void {
    const { robustList, clearOnExit } = thread;
    thread.robustList = thread.clearOnExit = 0;
    if (robustList) untilFault(() => this.releaseRobustLocks(thread, robustList));
    for (const { futex, lock, thread: waiting } of this.forLocks) {
      if (!waiting.wait || !lock?.is(futex)) continue;
      // musl has cleared the owner by now.
      untilFault(
        () => [0, thread.id].includes(lock.value & LOCK.OWNER) && this.handOver(lock, LOCK.OWNER_DIED),
      );
    }
    if (clearOnExit === 0) return;
    untilFault(() => {
      const word = new Futex(thread, clearOnExit, false);
      word.value = 0;
      this.wake(word, 1);
    });
  }

  /** The head has the first entry, the distance from an entry to its word, and the entry being taken or given up. */
  private releaseRobustLocks(thread: Thread, head: number): void {
    const { wordBytes } = thread;
    const load = (address: number): number => Number(thread.loadWord(address));
    const first = load(head);
    const distance = Number(asLong(wordBytes, thread.loadWord(head + wordBytes)));
    const pending = load(head + 2 * wordBytes);
    // The lowest bit of a link marks a priority-inheriting lock.
    const entryOf = (link: number): number => link - (link & 1);
    const release = (link: number): void => {
      const address = entryOf(link) + distance;
      if (address < 0 || address % FUTEX_SIZE !== 0) return;
      const futex = new Futex(thread, address, false);
      const { value } = futex;
      const owner = value & LOCK.OWNER;
      if (owner === thread.id) {
        if (link & 1 && this.waiters(futex, 1).length > 0) return this.handOver(futex, LOCK.OWNER_DIED);
        futex.value = (value & LOCK.WAITERS) | LOCK.OWNER_DIED;
      }
      // The thread may have died between unlocking and waking.
      const owesWake = owner === thread.id ? value & LOCK.WAITERS : link === pending && owner === 0;
      if (owesWake && !(link & 1)) this.wake(futex, 1);
    };
    for (let link = first, left = ROBUST_LIST_LIMIT; entryOf(link) !== head && link > 0 && left > 0; left--) {
      const next = load(entryOf(link));
      if (link !== pending) release(link);
      link = next;
    }
    if (pending > 0) release(pending);
  }

  private enqueue(waiter: FutexWaiter): void {
    const { home, offset } = waiter.futex;
    const queues = this.queues.get(home) ?? new Map<number, Set<FutexWaiter>>();
    this.queues.set(home, queues);
    queues.set(offset, (queues.get(offset) ?? new Set<FutexWaiter>()).add(waiter));
  }

  private dequeue(waiter: FutexWaiter): void {
    const { home, offset } = waiter.futex;
    const queues = this.queues.get(home);
    const queue = queues?.get(offset);
    if (queue?.delete(waiter) && queue.size === 0) queues?.delete(offset);
  }
}
