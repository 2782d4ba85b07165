// Signal sets in guest memory, and waiting under another mask.
import { type Blocking, Interrupted } from "../basics/blocking.js";
import { fail } from "../basics/errno.js";
import type { Thread } from "../process/thread.js";
import { SIGNAL_SET_SIZE, type SignalSet, UNBLOCKABLE } from "../signals/numbers.js";

export function checkSetSize(size: number): void {
  if (size !== SIGNAL_SET_SIZE) fail("EINVAL");
}

export function loadSet(thread: Thread, address: number, size: number): SignalSet {
  checkSetSize(size);
  return thread.memory.readUint(address, SIGNAL_SET_SIZE) & ~UNBLOCKABLE;
}

/**
 * Runs the wait of `sigsuspend`, `ppoll` or their kin under the mask at `address`, if that is not null. A signal that
 * ends it is delivered under that mask, and its handler returns to the old one. `SA_RESTART` has no effect.
 */
export function withSignalMask(thread: Thread, address: number, size: number, wait: Blocking): Blocking {
  return underMask(thread, address === 0 ? thread.signals.blocked : loadSet(thread, address, size), wait);
}

export function* underMask(thread: Thread, mask: SignalSet, wait: Blocking): Blocking {
  const { signals } = thread;
  const before = signals.blocked;
  signals.blocked = mask;
  try {
    const result = yield* wait;
    if (result === 0 && signals.isDue) throw new Interrupted();
    signals.blocked = before;
    return result;
  } catch (error) {
    if (error instanceof Interrupted) {
      signals.savedMask = before;
      throw new Interrupted("without a handler");
    }
    signals.blocked = before;
    throw error;
  }
}
