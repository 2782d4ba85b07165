import { type Blocking, Interrupted, restarting } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import { Futex, FUTEX_SIZE, LOCK, MATCH_ANY, type FutexWaiter } from "../../process/futexes.js";
import type { Thread } from "../../process/thread.js";
import { call } from "../common/call.js";
import { threadWithId } from "../common/ids.js";
import { loadDeadline } from "../system/time.js";

// prettier-ignore
const FUTEX = {
  WAIT: 0, WAKE: 1, REQUEUE: 3, CMP_REQUEUE: 4, WAKE_OP: 5, LOCK_PI: 6, UNLOCK_PI: 7, TRYLOCK_PI: 8, WAIT_BITSET: 9,
  WAKE_BITSET: 10, WAIT_REQUEUE_PI: 11, CMP_REQUEUE_PI: 12, LOCK_PI2: 13,
} as const;
const FUTEX_PRIVATE_FLAG = 128;
const FUTEX_CLOCK_REALTIME = 256;
const CHOOSE_THEIR_CLOCK: readonly number[] = [FUTEX.WAIT_BITSET, FUTEX.WAIT_REQUEUE_PI, FUTEX.LOCK_PI2];
const FUTEX_OP_OPARG_SHIFT = 8;
const ROBUST_LIST_WORDS = 3;

/** `FUTEX_OP_SET`, `ADD`, `OR`, `ANDN` and `XOR`. */
const changes: readonly ((old: number, operand: number) => number)[] = [
  (_, operand) => operand,
  (old, operand) => old + operand,
  (old, operand) => old | operand,
  (old, operand) => old & ~operand,
  (old, operand) => old ^ operand,
];
/** `FUTEX_OP_CMP_EQ`, `NE`, `LT`, `LE`, `GT` and `GE`. */
const comparisons: readonly ((old: number, operand: number) => boolean)[] = [
  (old, operand) => old === operand,
  (old, operand) => old !== operand,
  (old, operand) => old < operand,
  (old, operand) => old <= operand,
  (old, operand) => old > operand,
  (old, operand) => old >= operand,
];

function expect(futex: Futex, value: number): void {
  if (futex.value !== value) fail("EAGAIN");
}

function* wait(waiter: FutexWaiter, deadline: bigint | undefined): Blocking {
  const { futexes, clock } = waiter.thread.process.kernel;
  if (deadline !== undefined && deadline <= clock.monotonic()) {
    // It may be polling for what another thread is to do.
    waiter.thread.process.kernel.scheduler.endTurn();
    fail("ETIMEDOUT");
  }
  return (yield* futexes.wait(waiter, deadline)) ? 0 : fail("ETIMEDOUT");
}

function waitWhile(futex: Futex, value: number, bitset: number, deadline: bigint | undefined): Blocking {
  expect(futex, value);
  const waiting = wait({ thread: futex.thread, futex, bitset }, deadline);
  return deadline === undefined ? waiting : restarting("without a handler", waiting);
}

/** Linux wakes one even when it is asked for none. */
function wake(futex: Futex, count: number, bitset = MATCH_ANY): number {
  const { futexes } = futex.thread.process.kernel;
  if (futexes.waiters(futex, 1).at(0)?.lock) fail("EINVAL");
  return futexes.wake(futex, Math.max(count | 0, 1), bitset);
}

function requeue(from: Futex, to: Futex, toWake: number, toMove: number): number {
  const { futexes } = from.thread.process.kernel;
  if (toWake < 0 || toMove < 0) fail("EINVAL");
  const waiters = futexes.waiters(from, toWake + toMove);
  if (waiters.some(({ lock }) => lock)) fail("EINVAL");
  waiters.forEach((waiter, index) => (index < toWake ? waiter.thread.wake() : futexes.requeue(waiter, to)));
  return waiters.length;
}

/** `code` has the change in 4 bits, the comparison in 4, and their operands in 12 each. */
function changeAndCompare(futex: Futex, code: number): boolean {
  const [kind, operand] = [code >>> 28, (code << 8) >> 20];
  const change = changes.at(kind & ~FUTEX_OP_OPARG_SHIFT) ?? fail("ENOSYS");
  const old = futex.value | 0;
  futex.value = change(old, kind & FUTEX_OP_OPARG_SHIFT ? 1 << operand : operand);
  return (comparisons.at((code >>> 24) & 0xf) ?? fail("ENOSYS"))(old, (code << 20) >> 20);
}

/** Takes a priority-inheriting lock for `taker`, or marks it as waited for. */
function tryLock(lock: Futex, taker: Thread): boolean {
  const { futexes, threads } = taker.process.kernel;
  const { value } = lock;
  const owner = value & LOCK.OWNER;
  if (owner === taker.id) fail("EDEADLK");
  lock.value = owner === 0 ? taker.id | (value & LOCK.OWNER_DIED) : value | LOCK.WAITERS;
  if (owner === 0) return true;
  // Linux follows the chain of owners, and refuses to close a circle.
  let holder: Thread | undefined = threads.get(owner) ?? fail("ESRCH");
  for (let left = threads.size; holder !== undefined && left > 0; left--) {
    if (holder === taker) fail("EDEADLK");
    const waiter: FutexWaiter | undefined = holder.wait && futexes.waiterOf(holder);
    holder = waiter?.lock?.is(waiter.futex) ? threads.get(waiter.lock.value & LOCK.OWNER) : undefined;
  }
  return false;
}

function takeLock(lock: Futex, deadline: bigint | undefined): Blocking | number {
  const { thread } = lock;
  if (tryLock(lock, thread)) return 0;
  return restarting("always", wait({ thread, futex: lock, bitset: MATCH_ANY, lock }, deadline));
}

function* waitForRequeue(futex: Futex, value: number, lock: Futex, deadline: bigint | undefined): Blocking {
  if (futex.is(lock)) fail("EINVAL");
  expect(futex, value);
  const waiter = { thread: futex.thread, futex, bitset: MATCH_ANY, lock };
  try {
    return yield* wait(waiter, deadline);
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    if (waiter.futex !== futex) fail("EAGAIN");
    throw new Interrupted("always");
  }
}

function requeueToLock(from: Futex, lock: Futex, toWake: number, toMove: number): number {
  const { futexes } = from.thread.process.kernel;
  if (toWake !== 1 || toMove < 0 || from.is(lock)) fail("EINVAL");
  const waiters = futexes.waiters(from, 1 + toMove);
  if (!waiters.every((waiter) => waiter.lock?.is(lock))) fail("EINVAL");
  for (const waiter of waiters) {
    if (tryLock(lock, waiter.thread)) waiter.thread.wake();
    else futexes.requeue(waiter, lock);
  }
  return waiters.length;
}

export const futexCalls = {
  futex: call(
    ["pointer", "int", "uint", "pointer", "pointer", "uint"],
    (thread, address, operation, value, timeout, otherAddress, third) => {
      const { abi, cpu, kernel } = thread.process;
      const command = operation & ~(FUTEX_PRIVATE_FLAG | FUTEX_CLOCK_REALTIME);
      const clock = operation & FUTEX_CLOCK_REALTIME ? "real" : "monotonic";
      if (clock === "real" && !CHOOSE_THEIR_CLOCK.includes(command)) fail("ENOSYS");
      const at = (place: number): Futex =>
        place % FUTEX_SIZE === 0
          ? new Futex(thread, place, !!(operation & FUTEX_PRIVATE_FLAG))
          : fail("EINVAL");
      const deadline = (on?: typeof clock): bigint | undefined =>
        timeout ? loadDeadline(thread, timeout, on) : undefined;
      // Some operations have a second count in the place of the timeout.
      const secondCount = (): number => Number(BigInt.asIntN(32, cpu.get(abi.callArguments[3])));

      const futex = at(address);
      switch (command) {
        case FUTEX.WAIT:
          return waitWhile(futex, value, MATCH_ANY, deadline());
        case FUTEX.WAIT_BITSET:
          return waitWhile(futex, value, third || fail("EINVAL"), deadline(clock));
        case FUTEX.WAKE:
          return wake(futex, value);
        case FUTEX.WAKE_BITSET:
          return wake(futex, value, third || fail("EINVAL"));
        case FUTEX.REQUEUE:
        case FUTEX.CMP_REQUEUE:
          if (command === FUTEX.CMP_REQUEUE) expect(futex, third);
          return requeue(futex, at(otherAddress), value | 0, secondCount());
        case FUTEX.WAKE_OP: {
          const other = at(otherAddress);
          const holds = changeAndCompare(other, third);
          return wake(futex, value) + (holds ? wake(other, secondCount()) : 0);
        }
        case FUTEX.LOCK_PI:
          return takeLock(futex, deadline("real"));
        case FUTEX.LOCK_PI2:
          return takeLock(futex, deadline(clock));
        case FUTEX.TRYLOCK_PI:
          return tryLock(futex, thread) ? 0 : fail("EAGAIN");
        case FUTEX.UNLOCK_PI:
          return (futex.value & LOCK.OWNER) === thread.id ? kernel.futexes.handOver(futex) : fail("EPERM");
        case FUTEX.WAIT_REQUEUE_PI:
          return waitForRequeue(futex, value, at(otherAddress), deadline(clock));
        case FUTEX.CMP_REQUEUE_PI:
          expect(futex, third);
          return requeueToLock(futex, at(otherAddress), value | 0, secondCount());
        default:
          return fail("ENOSYS");
      }
    },
  ),

  set_robust_list: call(["pointer", "size"], (thread, head, size) => {
    if (size !== ROBUST_LIST_WORDS * thread.wordBytes) fail("EINVAL");
    thread.robustList = head;
  }),

  get_robust_list: call(["int", "pointer", "pointer"], (thread, id, head, size) => {
    const { robustList } = threadWithId(thread, id);
    thread.storeWords(size, ROBUST_LIST_WORDS * thread.wordBytes);
    thread.storeWords(head, robustList);
  }),
};
