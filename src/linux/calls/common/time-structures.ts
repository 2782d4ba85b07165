// Times in guest memory. Here they are nanoseconds.
import { MICROSECOND, SECOND, type TimerSetting } from "../../basics/clock.js";
import { fail } from "../../basics/errno.js";
import type { ResourceUsage } from "../../process/family.js";
import type { Thread } from "../../process/thread.js";

/** A `timespec` that may not be negative, in nanoseconds. */
export function loadDuration(thread: Thread, address: number): bigint {
  const { seconds, nanoseconds } = thread.load(thread.structures.timespec, address);
  if (seconds < 0n || nanoseconds < 0n || nanoseconds >= SECOND) fail("EINVAL");
  return seconds * SECOND + nanoseconds;
}

export function storeTimespec(thread: Thread, address: number, time: bigint): void {
  thread.store(thread.structures.timespec, address, { seconds: time / SECOND, nanoseconds: time % SECOND });
}

export const timevalOf = (time: bigint): { seconds: bigint; microseconds: bigint } => ({
  seconds: time / SECOND,
  microseconds: (time % SECOND) / MICROSECOND,
});

/** A `timeval` whose fraction is in range, in nanoseconds. */
export function loadTimeval(thread: Thread, address: number, timeval = thread.structures.timeval): bigint {
  const { seconds, microseconds } = thread.load(timeval, address);
  const fraction = microseconds * MICROSECOND;
  return fraction >= 0n && fraction < SECOND ? seconds * SECOND + fraction : fail("EINVAL");
}

export function storeTimeval(thread: Thread, address: number, time: bigint): void {
  thread.store(thread.structures.timeval, address, timevalOf(time));
}

export function storeUsage(thread: Thread, address: number, { time, resident }: ResourceUsage): void {
  thread.store(thread.structures.rusage, address, { ...timevalOf(time), residentKiB: resident / 1024 });
}

/** An `itimerval` is the interval, then the time left. */
export function loadItimerval(thread: Thread, address: number): TimerSetting {
  const interval = loadTimeval(thread, address);
  const left = loadTimeval(thread, address + thread.structures.timeval.size);
  return interval < 0n || left < 0n ? fail("EINVAL") : { interval, left };
}

export function storeItimerval(thread: Thread, address: number, { interval, left }: TimerSetting): void {
  storeTimeval(thread, address, interval);
  // Zero would say that the timer is off.
  const shown = left > 0n && left < MICROSECOND ? MICROSECOND : left;
  storeTimeval(thread, address + thread.structures.timeval.size, shown);
}

/** An `itimerspec` has the same order. */
export function loadItimerspec(thread: Thread, address: number): TimerSetting {
  const interval = loadDuration(thread, address);
  return { interval, left: loadDuration(thread, address + thread.structures.timespec.size) };
}

export function storeItimerspec(thread: Thread, address: number, { interval, left }: TimerSetting): void {
  storeTimespec(thread, address, interval);
  storeTimespec(thread, address + thread.structures.timespec.size, left);
}
