// Timers that send a signal: `alarm`, `setitimer` and POSIX's.
import { SECOND, type TimerSetting } from "../../basics/clock.js";
import { fail, orNothing } from "../../basics/errno.js";
import { RUN_LIMITS } from "../../basics/limits.js";
import type { Thread } from "../../process/thread.js";
import { signalCodes } from "../../signals/info.js";
import { LAST_SIGNAL, signalNumbers } from "../../signals/numbers.js";
import { type TimerNotification, SignalTimer } from "../../signals/timers.js";
import { call } from "../common/call.js";
import { loadItimerspec, loadItimerval, storeItimerspec, storeItimerval } from "../common/time-structures.js";
import { readClock } from "./time.js";

const { SIGALRM, SIGPROF, SIGVTALRM } = signalNumbers;
const [CLOCK_MONOTONIC, CLOCK_PROCESS_CPUTIME_ID] = [1, 2];
/** `CLOCK_MONOTONIC_RAW` and the coarse clocks. */
const CLOCKS_WITHOUT_TIMERS = [4, 5, 6];
const [SIGEV_SIGNAL, SIGEV_NONE, SIGEV_THREAD, SIGEV_THREAD_ID] = [0, 1, 2, 4];
const TIMER_ABSTIME = 1;
const TIMER_ID_SIZE = 4;
const ITIMER_REAL = 0;

/** `ITIMER_REAL`, `ITIMER_VIRTUAL` and `ITIMER_PROF`. All of a guest's processor time is user time. */
const itimerKinds = [
  { clock: CLOCK_MONOTONIC, signal: SIGALRM },
  { clock: CLOCK_PROCESS_CPUTIME_ID, signal: SIGVTALRM },
  { clock: CLOCK_PROCESS_CPUTIME_ID, signal: SIGPROF },
];

/** Fails if there is no such clock. One that is another process's stands still once that has gone. */
function clockFor(thread: Thread, id: number): () => bigint {
  let time = readClock(thread, id);
  return () => (time = orNothing(() => readClock(thread, id)) ?? time);
}

function itimer(thread: Thread, kind: number): SignalTimer {
  const { process } = thread;
  const { itimers } = process.signals.timers;
  const { clock, signal } = itimerKinds[kind] ?? fail("EINVAL");
  const info = { signal, code: signalCodes.SI_KERNEL };
  const timer =
    itimers.get(kind) ??
    new SignalTimer(process.clock, clockFor(thread, clock), { info, receiver: process.signals });
  itimers.set(kind, timer);
  return timer;
}

const posixTimer = ({ process }: Thread, id: number): SignalTimer =>
  process.signals.timers.posix.get(id) ?? fail("EINVAL");

/** Returns the setting that it replaces. */
function arm(timer: SignalTimer, { left, interval }: TimerSetting, from = timer.now()): TimerSetting {
  const before = timer.setting;
  timer.set(left === 0n ? undefined : from + left, interval);
  return before;
}

/** A `sigevent`, or what a null pointer stands for. */
function loadNotification(thread: Thread, address: number, timer: number): TimerNotification | undefined {
  const { process } = thread;
  const receiver = process.signals;
  const common = { code: signalCodes.SI_TIMER, timer };
  if (address === 0) return { info: { ...common, signal: SIGALRM, value: BigInt(timer) }, receiver };
  const { value, signal, kind, threadId } = thread.load(thread.structures.sigevent, address);
  if (Number(kind) === SIGEV_NONE) return undefined;
  if (signal < 1 || signal > LAST_SIGNAL) fail("EINVAL");
  const info = { ...common, signal: Number(signal), value };
  // libc makes `SIGEV_THREAD` out of a signal to a thread of its own.
  if ([SIGEV_SIGNAL, SIGEV_THREAD].includes(Number(kind))) return { info, receiver };
  const target = process.kernel.threads.get(Number(threadId));
  if (Number(kind) !== SIGEV_THREAD_ID || target?.process !== process) fail("EINVAL");
  return { info, receiver: target.signals };
}

export const timerCalls = {
  alarm: call(["uint"], (thread, seconds) => {
    const { left } = arm(itimer(thread, ITIMER_REAL), { left: BigInt(seconds) * SECOND, interval: 0n });
    return left === 0n ? 0 : Math.max(1, Number((left + SECOND / 2n) / SECOND));
  }),

  getitimer: call(["int", "pointer"], (thread, kind, address) =>
    storeItimerval(thread, address, itimer(thread, kind).setting),
  ),

  setitimer: call(["int", "pointer", "pointer"], (thread, kind, next, previous) => {
    const setting = next ? loadItimerval(thread, next) : { left: 0n, interval: 0n };
    const before = arm(itimer(thread, kind), setting);
    if (previous) storeItimerval(thread, previous, before);
  }),

  timer_create: call(["int", "pointer", "pointer"], (thread, clock, event, result) => {
    const { process } = thread;
    const { timers } = process.signals;
    const id = timers.nextId;
    if (CLOCKS_WITHOUT_TIMERS.includes(clock)) fail("ENOTSUP");
    if (process.kernel.total(({ signals }) => signals.timers.posix.size) >= RUN_LIMITS.timers) fail("EAGAIN");
    const timer = new SignalTimer(
      process.clock,
      clockFor(thread, clock),
      loadNotification(thread, event, id),
    );
    thread.memory.writeUint(result, TIMER_ID_SIZE, id);
    timers.posix.set(timers.nextId++, timer);
  }),

  timer_settime: call(["int", "int", "pointer", "pointer"], (thread, id, flags, next, previous) => {
    const setting = loadItimerspec(thread, next || fail("EINVAL"));
    const before = arm(posixTimer(thread, id), setting, flags & TIMER_ABSTIME ? 0n : undefined);
    if (previous) storeItimerspec(thread, previous, before);
  }),

  timer_gettime: call(["int", "pointer"], (thread, id, address) =>
    storeItimerspec(thread, address, posixTimer(thread, id).setting),
  ),

  timer_getoverrun: call(["int"], (thread, id) => posixTimer(thread, id).overruns),

  timer_delete: call(["int"], (thread, id) => {
    posixTimer(thread, id).delete();
    thread.process.signals.timers.posix.delete(id);
  }),
};
