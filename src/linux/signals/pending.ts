import type { SignalInfo } from "./info.js";
import {
  contains,
  FIRST_REAL_TIME_SIGNAL,
  lowestOf,
  signalBit,
  type SignalSet,
  SYNCHRONOUS,
} from "./numbers.js";

/** A signal on its way. */
export interface QueuedSignal {
  readonly info: SignalInfo;
  /** Tells a timer that its signal has left the queue, and gives the information as it is by then. */
  taken?(): SignalInfo;
}

/** The signals that wait for one thread, or for any thread of a process. */
export class PendingSignals {
  set: SignalSet = 0n;
  size = 0;
  private readonly queues = new Map<number, QueuedSignal[]>();

  /** An ordinary signal merges with one that is pending, unless it is a timer's. */
  add(entry: QueuedSignal): void {
    const { signal } = entry.info;
    const queue = this.queues.get(signal);
    if (queue && signal < FIRST_REAL_TIME_SIGNAL && !entry.taken) return;
    if (queue) queue.push(entry);
    else this.queues.set(signal, [entry]);
    this.set |= signalBit(signal);
    this.size++;
  }

  /** Removes the next signal that is in `wanted`: faults first, then by number, then by age. */
  take(wanted: SignalSet): SignalInfo | undefined {
    const candidates = this.set & wanted;
    if (candidates === 0n) return undefined;
    const [entry] = this.queues.get(lowestOf(candidates & SYNCHRONOUS || candidates)) ?? [];
    this.remove(entry);
    return entry.taken?.() ?? entry.info;
  }

  remove(entry: QueuedSignal): void {
    const { signal } = entry.info;
    const queue = this.queues.get(signal) ?? [];
    const index = queue.indexOf(entry);
    if (index < 0) return;
    queue.splice(index, 1);
    this.size--;
    if (queue.length > 0) return;
    this.queues.delete(signal);
    this.set &= ~signalBit(signal);
  }

  discard(unwanted: SignalSet): void {
    for (const [signal, queue] of [...this.queues]) {
      if (!contains(unwanted, signal)) continue;
      for (const entry of [...queue]) {
        this.remove(entry);
        entry.taken?.();
      }
    }
  }
}
