import { type Blocking, Interrupted } from "../../basics/blocking.js";
import { SECOND, ticks } from "../../basics/clock.js";
import { fail } from "../../basics/errno.js";
import type { LinuxProcess } from "../../process/process.js";
import type { Thread } from "../../process/thread.js";
import { call } from "../common/call.js";
import { loadDuration, storeTimespec, storeTimeval, storeUsage } from "../common/time-structures.js";

type ClockName = "real" | "monotonic";

/** By `clockid_t`. */
const clocks: Readonly<Record<number, ClockName | undefined>> = {
  0: "real", // CLOCK_REALTIME
  1: "monotonic", // CLOCK_MONOTONIC
  4: "monotonic", // CLOCK_MONOTONIC_RAW
  5: "real", // CLOCK_REALTIME_COARSE
  6: "monotonic", // CLOCK_MONOTONIC_COARSE
  7: "monotonic", // CLOCK_BOOTTIME
  11: "real", // CLOCK_TAI
};
const [CLOCK_PROCESS_CPUTIME_ID, CLOCK_THREAD_CPUTIME_ID] = [2, 3];
const CPUCLOCK_PERTHREAD = 4;
const TIMER_ABSTIME = 1;
const TIMEZONE_SIZE = 8;
const [RUSAGE_CHILDREN, RUSAGE_THREAD] = [-1, 1];

/** The time that a thread or a process has spent on the CPU. */
function processorTime(caller: Thread, owner: Thread | LinuxProcess): bigint {
  caller.process.kernel.scheduler.charge();
  return owner.processorTime;
}

/** Whose processor time a clock shows, if anybody's. A negative one has their id in its upper bits, inverted. */
function ownerOfClock(thread: Thread, id: number): Thread | LinuxProcess | undefined {
  const { process } = thread;
  if (id === CLOCK_PROCESS_CPUTIME_ID) return process;
  if (id === CLOCK_THREAD_CPUTIME_ID) return thread;
  if (id >= 0) return undefined;
  const owner = ~(id >> 3);
  if (!(id & CPUCLOCK_PERTHREAD))
    return owner === 0 || owner === thread.id
      ? process
      : (process.kernel.processes.get(owner) ?? fail("EINVAL"));
  const other = owner === 0 ? thread : process.kernel.threads.get(owner);
  return other?.process === process ? other : fail("EINVAL");
}

export function readClock(thread: Thread, id: number): bigint {
  const owner = ownerOfClock(thread, id);
  return owner ? processorTime(thread, owner) : thread.process.clock[clocks[id] ?? fail("EINVAL")]();
}

/** When, on the monotonic clock, the `timespec` at `address` has passed, or the clock `until` shows it. */
export function loadDeadline(thread: Thread, address: number, until?: ClockName): bigint {
  const { clock } = thread.process;
  const time = loadDuration(thread, address);
  return until === "monotonic" ? time : time - (until ? clock.real() : 0n) + clock.monotonic();
}

/** Sleeps until that deadline. If a signal comes first, the time that was left goes to the address `remainder`. */
function* sleep(thread: Thread, address: number, until?: ClockName, remainder = 0): Blocking {
  const { clock, kernel } = thread.process;
  const deadline = thread.keptDeadline ?? loadDeadline(thread, address, until);
  thread.keptDeadline = undefined;
  // Even a sleep that is over lets the others run.
  kernel.scheduler.endTurn();
  try {
    if (deadline > clock.monotonic()) yield* thread.park(deadline);
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    const left = deadline - clock.monotonic();
    if (left <= 0n) return 0;
    if (remainder && !until) storeTimespec(thread, remainder, left);
    thread.keptDeadline = deadline;
    throw new Interrupted("without a handler");
  }
  return 0;
}

export const timeCalls = {
  clock_gettime: call(["int", "pointer"], (thread, id, address) =>
    storeTimespec(thread, address, readClock(thread, id)),
  ),

  clock_getres: call(["int", "pointer"], (thread, id, address) => {
    readClock(thread, id);
    if (address) storeTimespec(thread, address, 1n);
  }),

  gettimeofday: call(["pointer", "pointer"], (thread, time, zone) => {
    if (time) storeTimeval(thread, time, thread.process.clock.real());
    if (zone) thread.memory.write(zone, new Uint8Array(TIMEZONE_SIZE));
  }),

  time: call(["pointer"], (thread, address) => {
    const seconds = thread.process.clock.real() / SECOND;
    if (address) thread.storeWords(address, seconds);
    return Number(seconds);
  }),

  nanosleep: call(["pointer", "pointer"], (thread, duration, remainder) =>
    sleep(thread, duration, undefined, remainder),
  ),

  clock_nanosleep: call(["int", "int", "pointer", "pointer"], (thread, id, flags, time, remainder) => {
    const owner = ownerOfClock(thread, id);
    if (owner && owner !== thread) thread.failAsMissing("sleeping by processor time", "ENOTSUP");
    const name = clocks[id] ?? fail("EINVAL");
    return sleep(thread, time, flags & TIMER_ABSTIME ? name : undefined, remainder);
  }),

  times: call(["pointer"], (thread, address) => {
    const { process } = thread;
    // User time, system time, and both again for children.
    if (address) {
      const [own, children] = [processorTime(thread, process), process.family.childrenUsage.time].map(ticks);
      thread.storeWords(address, own, 0, children, 0);
    }
    return ticks(process.clock.monotonic());
  }),

  getrusage: call(["int", "pointer"], (thread, who, address) => {
    const { process } = thread;
    if (who < RUSAGE_CHILDREN || who > RUSAGE_THREAD) fail("EINVAL");
    const time = processorTime(thread, who === RUSAGE_THREAD ? thread : process);
    const own = { time, resident: Math.max(process.family.resident, thread.memory.touchedBytes) };
    storeUsage(thread, address, who === RUSAGE_CHILDREN ? process.family.childrenUsage : own);
  }),
};
