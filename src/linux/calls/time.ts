import { SECOND } from "../clock.js";
import { fail } from "../errno.js";
import { CLOCK_TICKS_PER_SECOND } from "../initial-stack.js";
import type { Thread } from "../thread.js";
import { type Blocking, call } from "./call.js";

type ClockName = "real" | "monotonic" | "processor";

/** By `clockid_t`. */
const clocks: Readonly<Record<number, ClockName | undefined>> = {
  0: "real", // CLOCK_REALTIME
  1: "monotonic", // CLOCK_MONOTONIC
  2: "processor", // CLOCK_PROCESS_CPUTIME_ID
  3: "processor", // CLOCK_THREAD_CPUTIME_ID
  4: "monotonic", // CLOCK_MONOTONIC_RAW
  5: "real", // CLOCK_REALTIME_COARSE
  6: "monotonic", // CLOCK_MONOTONIC_COARSE
  7: "monotonic", // CLOCK_BOOTTIME
  11: "real", // CLOCK_TAI
};
export const MICROSECOND = 1000n;
const TIMER_ABSTIME = 1;
const TIMEZONE_SIZE = 8;
const [RUSAGE_CHILDREN, RUSAGE_THREAD] = [-1, 1];

function clockOf(thread: Thread, id: number): ClockName {
  // A negative id is the processor time of the process or thread in its upper bits, inverted.
  if (id < 0 && [0, thread.id].includes(~(id >> 3))) return "processor";
  return clocks[id] ?? fail("EINVAL");
}

/** A `timespec` that may not be negative, in nanoseconds. */
export function loadDuration(thread: Thread, address: number): bigint {
  const { seconds, nanoseconds } = thread.load(thread.structures.timespec, address);
  if (seconds < 0n || nanoseconds < 0n || nanoseconds >= SECOND) fail("EINVAL");
  return seconds * SECOND + nanoseconds;
}

export function storeTimespec(thread: Thread, address: number, time: bigint): void {
  thread.store(thread.structures.timespec, address, { seconds: time / SECOND, nanoseconds: time % SECOND });
}

const timeval = (time: bigint): { seconds: bigint; microseconds: bigint } => ({
  seconds: time / SECOND,
  microseconds: (time % SECOND) / MICROSECOND,
});

/** A `timeval` whose fraction is in range, in nanoseconds. */
export function loadTimeval(thread: Thread, address: number): bigint {
  const { seconds, microseconds } = thread.load(thread.structures.timeval, address);
  const fraction = microseconds * MICROSECOND;
  return fraction >= 0n && fraction < SECOND ? seconds * SECOND + fraction : fail("EINVAL");
}

export function storeTimeval(thread: Thread, address: number, time: bigint): void {
  thread.store(thread.structures.timeval, address, timeval(time));
}

/** Sleeps for the `timespec` at `address`, or until the clock `until` shows it. */
export function* sleep(thread: Thread, address: number, until?: ClockName): Blocking {
  const { clock } = thread.process;
  const duration = loadDuration(thread, address) - (until ? clock[until]() : 0n);
  if (duration > 0n) yield clock.waitUntil(clock.monotonic() + duration);
  return 0;
}

export const timeCalls = {
  clock_gettime: call(["int", "pointer"], (thread, id, address) =>
    storeTimespec(thread, address, thread.process.clock[clockOf(thread, id)]()),
  ),

  clock_getres: call(["int", "pointer"], (thread, id, address) => {
    clockOf(thread, id);
    if (address) storeTimespec(thread, address, 1n);
  }),

  gettimeofday: call(["pointer", "pointer"], (thread, time, zone) => {
    if (time) storeTimeval(thread, time, thread.process.clock.real());
    if (zone) thread.memory.write(zone, new Uint8Array(TIMEZONE_SIZE));
  }),

  time: call(["pointer"], ({ process: { clock, abi }, memory }, address) => {
    const seconds = clock.real() / SECOND;
    if (address) memory.writeUint(address, abi.wordBytes, seconds);
    return Number(seconds);
  }),

  nanosleep: call(["pointer"], (thread, duration) => sleep(thread, duration)),

  clock_nanosleep: call(["int", "int", "pointer"], (thread, id, flags, time) => {
    const name = clockOf(thread, id);
    if (name === "processor") fail("EINVAL");
    return sleep(thread, time, flags & TIMER_ABSTIME ? name : undefined);
  }),

  times: call(["pointer"], ({ process: { clock, abi }, memory }, address) => {
    const ticks = (time: bigint): number => Number((time * BigInt(CLOCK_TICKS_PER_SECOND)) / SECOND);
    // User time, system time, and both again for children.
    const times = address ? [ticks(clock.processor()), 0, 0, 0] : [];
    times.forEach((value, index) => memory.writeUint(address + index * abi.wordBytes, abi.wordBytes, value));
    return ticks(clock.monotonic());
  }),

  getrusage: call(["int", "pointer"], (thread, who, address) => {
    if (who < RUSAGE_CHILDREN || who > RUSAGE_THREAD) fail("EINVAL");
    const own = {
      ...timeval(thread.process.clock.processor()),
      residentKiB: thread.memory.touchedBytes / 1024,
    };
    thread.store(thread.structures.rusage, address, who === RUSAGE_CHILDREN ? {} : own);
  }),
};
