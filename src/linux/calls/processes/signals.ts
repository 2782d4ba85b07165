import { type Blocking, Interrupted } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import { RUN_LIMITS, RLIMIT_SIGPENDING } from "../../basics/limits.js";
import { O_CLOEXEC, O_NONBLOCK } from "../../files/file-system.js";
import type { LinuxProcess } from "../../process/process.js";
import type { Thread } from "../../process/thread.js";
import { leaveHandler, stackPointerOf } from "../../signal-delivery/delivery.js";
import { checkSetSize, loadSet, withSignalMask } from "../../signal-delivery/masks.js";
import { SignalFile } from "../../signal-delivery/signal-file.js";
import { KNOWN_FLAGS, SA_RESTORER, type SignalAction } from "../../signals/actions.js";
import {
  decodeInfo,
  encodeInfo,
  SIGNAL_INFO_SIZE,
  signalCodes,
  type SignalInfo,
} from "../../signals/info.js";
import {
  contains,
  FIRST_REAL_TIME_SIGNAL,
  LAST_SIGNAL,
  SIGNAL_SET_SIZE,
  type SignalSet,
  UNBLOCKABLE,
} from "../../signals/numbers.js";
import { call, checkFlags, NO_RESULT } from "../common/call.js";
import { findProcess } from "../common/ids.js";
import { loadDuration } from "../common/time-structures.js";

const [SIG_BLOCK, SIG_UNBLOCK, SIG_SETMASK] = [0, 1, 2];
const { SI_TKILL, SI_USER } = signalCodes;
/** A queue may always have so many, which spares most signals a count of all the others. */
const SHORT_QUEUE = 4;

function checkSignal(signal: number): void {
  if (signal < 0 || signal > LAST_SIGNAL) fail("EINVAL");
}

function fromCaller({ process: { identity } }: Thread, signal: number, code: number): SignalInfo {
  return { signal, code, processId: identity.processId, userId: identity.userId };
}

/** Only a signal to the caller itself may claim to come from the kernel or from `kill`. */
function fromProgram(thread: Thread, targetId: number, signal: number, address: number): SignalInfo {
  const bytes = thread.memory.read(address, SIGNAL_INFO_SIZE);
  checkSignal(signal);
  const info = decodeInfo(thread.wordBytes, signal, bytes);
  return (info.code >= SI_USER || info.code === SI_TKILL) && targetId !== thread.id ? fail("EPERM") : info;
}

function queuedFor({ signals, threads }: LinuxProcess): number {
  let count = signals.pending.size;
  for (const thread of threads) count += thread.signals.pending.size;
  return count;
}

/** Signal 0 only asks whether the target exists. */
function send(info: SignalInfo, process: LinuxProcess, thread?: Thread): void {
  const { signal, code } = info;
  checkSignal(signal);
  if (signal === 0) return;
  const queued = (thread ?? process).signals.pending;
  const isFull =
    queued.size >= process.limits[RLIMIT_SIGPENDING].soft ||
    (queued.size >= SHORT_QUEUE && process.kernel.total(queuedFor) >= RUN_LIMITS.queuedSignals);
  if (isFull && signal >= FIRST_REAL_TIME_SIGNAL) {
    if (code !== SI_USER) fail("EAGAIN");
    // `kill` never fails for want of room.
    if (contains(queued.set, signal)) return;
  }
  process.signals.enqueue({ info }, thread);
}

/** Those that `kill` means by `id`. Only the guest's own processes exist. */
function findProcesses(thread: Thread, id: number): LinuxProcess[] {
  const { process } = thread;
  if (id > 0) return [findProcess(thread, id)];
  const all = [...process.kernel.processes.values()];
  const group = id === 0 ? process.family.groupId : -id;
  const found = all.filter((other) => (id === -1 ? other !== process : other.family.groupId === group));
  return found.length > 0 ? found : fail("ESRCH");
}

function sendToThread(caller: Thread, processId: number | undefined, id: number, info: SignalInfo): void {
  const { kernel } = caller.process;
  if (id <= 0 || (processId ?? 1) <= 0) fail("EINVAL");
  // A leader that has ended keeps its id.
  const thread = kernel.threads.get(id) ?? kernel.processes.get(id)?.leader ?? fail("ESRCH");
  if (processId !== undefined && thread.process.identity.processId !== processId) fail("ESRCH");
  send(info, thread.process, thread);
}

export function* waitForEver(thread: Thread): Blocking {
  for (;;) yield* thread.park();
}

function* waitForSignal(thread: Thread, set: SignalSet, deadline?: bigint): Blocking<SignalInfo> {
  const { signals, process } = thread;
  for (;;) {
    const info = signals.take(set);
    if (info) return info;
    if (deadline !== undefined && process.clock.monotonic() >= deadline) fail("EAGAIN");
    if (signals.isDue) fail("EINTR");
    signals.awaited = set;
    try {
      yield* thread.park(deadline);
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
    } finally {
      signals.awaited = 0n;
    }
  }
}

/** Opens a `signalfd`, or if `number` is not -1 changes the set of one. */
function signalFile(thread: Thread, number: number, address: number, size: number, flags = 0): number {
  const { kernel, descriptors, signals } = thread.process;
  const set = loadSet(thread, address, size);
  checkFlags(flags, O_CLOEXEC | O_NONBLOCK);
  if (number === -1) return thread.process.descriptors.install(new SignalFile(kernel, set), flags);
  const { handle } = descriptors.get(number).file;
  if (!(handle instanceof SignalFile)) fail("EINVAL");
  handle.wanted = set;
  signals.arrivals.announce();
  return number;
}

/** Returns the action that the signal had. */
export function exchangeAction(
  { process: { signals, abi } }: Thread,
  signal: number,
  action?: SignalAction,
): SignalAction {
  if (signal < 1 || signal > LAST_SIGNAL || (action && contains(UNBLOCKABLE, signal))) fail("EINVAL");
  const before = signals.actions.get(signal);
  if (action) {
    const flags = action.flags & (KNOWN_FLAGS | (abi.signalFrames.takesRestorer ? SA_RESTORER : 0n));
    signals.setAction(signal, { ...action, flags, mask: action.mask & ~UNBLOCKABLE });
  }
  return before;
}

export function changedMask(before: SignalSet, how: number, set: SignalSet): SignalSet {
  const masks = { [SIG_BLOCK]: before | set, [SIG_UNBLOCK]: before & ~set, [SIG_SETMASK]: set };
  return masks[how] ?? fail("EINVAL");
}

export function returnFromHandler(thread: Thread, isPlain: boolean): number {
  const exit = leaveHandler(thread, isPlain);
  if (exit) thread.process.end(exit);
  return NO_RESULT;
}

export const signalCalls = {
  rt_sigaction: call(["int", "pointer", "pointer", "size"], (thread, signal, next, previous, size) => {
    const { sigaction } = thread.structures;
    checkSetSize(size);
    const before = exchangeAction(thread, signal, next ? thread.load(sigaction, next) : undefined);
    if (previous) thread.store(sigaction, previous, before);
  }),

  rt_sigprocmask: call(["int", "pointer", "pointer", "size"], (thread, how, next, previous, size) => {
    checkSetSize(size);
    const before = thread.signals.blocked;
    if (next) thread.signals.blocked = changedMask(before, how, loadSet(thread, next, size));
    if (previous) thread.memory.writeUint(previous, SIGNAL_SET_SIZE, before);
  }),

  rt_sigpending: call(["pointer", "size"], ({ signals, memory }, address, size) => {
    if (size > SIGNAL_SET_SIZE) fail("EINVAL");
    memory.writeUint(address, size, signals.allPending & signals.blocked);
  }),

  rt_sigreturn: call([], (thread) => returnFromHandler(thread, false)),

  rt_sigtimedwait: call(
    ["pointer", "pointer", "pointer", "size"],
    function* (thread, address, result, timeout, size) {
      const { clock, abi } = thread.process;
      const set = loadSet(thread, address, size);
      const deadline = timeout ? clock.monotonic() + loadDuration(thread, timeout) : undefined;
      const info = yield* waitForSignal(thread, set, deadline);
      if (result) thread.memory.write(result, encodeInfo(abi.wordBytes, info));
      return info.signal;
    },
  ),

  rt_sigsuspend: call(["pointer", "size"], (thread, address, size) => {
    checkSetSize(size);
    return withSignalMask(thread, address || fail("EFAULT"), size, waitForEver(thread));
  }),
  pause: call([], (thread) => withSignalMask(thread, 0, 0, waitForEver(thread))),

  signalfd4: call(["int", "pointer", "size", "int"], signalFile),
  signalfd: call(["int", "pointer", "size"], signalFile),

  sigaltstack: call(["pointer", "pointer"], (thread, next, previous) => {
    const { stack } = thread.signals;
    const { signalStack } = thread.structures;
    const stackPointer = stackPointerOf(thread);
    const before = stack.describe(stackPointer);
    if (next) stack.change(thread.load(signalStack, next), stackPointer);
    if (previous) thread.store(signalStack, previous, before);
  }),

  kill: call(["int", "int"], (thread, id, signal) => {
    for (const process of findProcesses(thread, id)) send(fromCaller(thread, signal, SI_USER), process);
  }),
  tkill: call(["int", "int"], (thread, id, signal) =>
    sendToThread(thread, undefined, id, fromCaller(thread, signal, SI_TKILL)),
  ),
  tgkill: call(["int", "int", "int"], (thread, processId, id, signal) =>
    sendToThread(thread, processId, id, fromCaller(thread, signal, SI_TKILL)),
  ),
  rt_sigqueueinfo: call(["int", "int", "pointer"], (thread, id, signal, address) =>
    send(fromProgram(thread, id, signal, address), findProcess(thread, id)),
  ),
  rt_tgsigqueueinfo: call(["int", "int", "int", "pointer"], (thread, processId, id, signal, address) =>
    sendToThread(thread, processId, id, fromProgram(thread, id, signal, address)),
  ),
};
