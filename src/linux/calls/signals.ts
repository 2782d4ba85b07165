import { fail } from "../errno.js";
import { LAST_SIGNAL, signalBit, type SignalSet, UNBLOCKABLE } from "../signals.js";
import { SS_DISABLE, type Thread } from "../thread.js";
import { type Blocking, call } from "./call.js";
import { sleep } from "./time.js";

const SET_SIZE = 8;
const [SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK] = [0, 1, 2];
const SS_ONSTACK = 1n;
const SS_AUTODISARM = -(1n << 31n);
const MINSIGSTKSZ = 2048n;
const SIGINFO_SIZE = 128;

function checkSetSize(size: number): void {
  if (size !== SET_SIZE) fail("EINVAL");
}

function loadSet(thread: Thread, address: number): SignalSet {
  return thread.memory.readUint(address, SET_SIZE) & ~UNBLOCKABLE;
}

/** The guest sees no process but itself. Signal 0 only asks whether the target exists. */
function send(thread: Thread, isSelf: boolean, signal: number): void {
  if (!isSelf) fail("ESRCH");
  if (signal < 0 || signal > LAST_SIGNAL) fail("EINVAL");
  if (signal !== 0) thread.process.signals.raise(signal);
}

function* suspend(thread: Thread, mask: SignalSet): Blocking {
  const { signals, clock } = thread.process;
  if (!signals.hasEffective(mask)) yield clock.waitUntil(undefined);
  // No handler runs, so the signal is the end and the old mask is never needed again.
  thread.blockedSignals = mask;
  return fail("EINTR");
}

export const signalCalls = {
  rt_sigaction: call(["int", "pointer", "pointer", "size"], (thread, signal, next, previous, size) => {
    const { signals } = thread.process;
    const { sigaction } = thread.structures;
    checkSetSize(size);
    if (signal < 1 || signal > LAST_SIGNAL || (next && signalBit(signal) & UNBLOCKABLE)) fail("EINVAL");
    const before = signals.action(signal);
    if (next) {
      const action = thread.load(sigaction, next);
      signals.setAction(signal, { ...action, mask: action.mask & ~UNBLOCKABLE });
    }
    if (previous) thread.store(sigaction, previous, before);
  }),

  rt_sigprocmask: call(["int", "pointer", "pointer", "size"], (thread, how, next, previous, size) => {
    checkSetSize(size);
    const before = thread.blockedSignals;
    if (next) {
      const set = loadSet(thread, next);
      const masks = { [SIG_BLOCK]: before | set, [SIG_UNBLOCK]: before & ~set, [SIG_SETMASK]: set };
      thread.blockedSignals = masks[how] ?? fail("EINVAL");
    }
    if (previous) thread.memory.writeUint(previous, SET_SIZE, before);
  }),

  rt_sigpending: call(["pointer", "size"], (thread, address, size) => {
    if (size > SET_SIZE) fail("EINVAL");
    thread.memory.writeUint(address, size, thread.process.signals.pending & thread.blockedSignals);
  }),

  rt_sigtimedwait: call(
    ["pointer", "pointer", "pointer", "size"],
    function* (thread, set, info, timeout, size) {
      checkSetSize(size);
      const signal = thread.process.signals.take(loadSet(thread, set));
      if (signal === undefined) {
        if (timeout) yield* sleep(thread, timeout);
        else yield thread.process.clock.waitUntil(undefined);
        return fail("EAGAIN");
      }
      if (info) thread.memory.write(info, new Uint8Array(SIGINFO_SIZE).fill(signal, 0, 1));
      return signal;
    },
  ),

  rt_sigsuspend: call(["pointer", "size"], (thread, address, size) => {
    checkSetSize(size);
    return suspend(thread, loadSet(thread, address));
  }),
  pause: call([], (thread) => suspend(thread, thread.blockedSignals)),

  sigaltstack: call(["pointer", "pointer"], (thread, next, previous) => {
    const before = thread.signalStack;
    if (next) {
      const stack = thread.load(thread.structures.signalStack, next);
      const mode = stack.flags & ~SS_AUTODISARM;
      if (![0n, SS_ONSTACK, SS_DISABLE].includes(mode)) fail("EINVAL");
      if (mode !== SS_DISABLE && stack.size < MINSIGSTKSZ) fail("ENOMEM");
      thread.signalStack =
        mode === SS_DISABLE
          ? { base: 0n, flags: mode, size: 0n }
          : { ...stack, flags: stack.flags & SS_AUTODISARM };
    }
    if (previous) thread.store(thread.structures.signalStack, previous, before);
  }),

  kill: call(["int", "int"], (thread, id, signal) =>
    send(thread, id === 0 || Math.abs(id) === thread.process.identity.processId, signal),
  ),
  tkill: call(["int", "int"], (thread, id, signal) =>
    id > 0 ? send(thread, id === thread.id, signal) : fail("EINVAL"),
  ),
  tgkill: call(["int", "int", "int"], (thread, processId, id, signal) => {
    if (processId <= 0 || id <= 0) fail("EINVAL");
    send(thread, processId === thread.process.identity.processId && id === thread.id, signal);
  }),
};
