// Acting on a signal in the thread that is on the CPU: into a handler, and back from it.
import { type Fault, isFault } from "../../../cpu/fault.js";
import { MemoryFault } from "../../../memory/fault.js";
import type { Exception } from "../abi/signal-frames.js";
import { addressOfRoutine } from "../address-space/kernel-page.js";
import { orNothing, SystemError } from "../basics/errno.js";
import { asUnsignedLong } from "../basics/structure.js";
import { type Exit, killedBy } from "../process/exit.js";
import type { Thread } from "../process/thread.js";
import {
  SA_NODEFER,
  SA_ONSTACK,
  SA_RESETHAND,
  SA_RESTART,
  SA_RESTORER,
  SA_SIGINFO,
} from "../signals/actions.js";
import { encodeInfo, signalCodes, type SignalInfo } from "../signals/info.js";
import { contains, signalBit, signalNumbers } from "../signals/numbers.js";

const { SIGSEGV } = signalNumbers;
const BAD_FRAME: SignalInfo = { signal: SIGSEGV, code: signalCodes.SI_KERNEL };

export const stackPointerOf = ({ process: { cpu, abi } }: Thread): bigint =>
  asUnsignedLong(abi.wordBytes, cpu.get(cpu.isa.convention.stackPointer));

/** Acts on every signal that the thread does not block. The last handler to get a frame is the first to run. */
export function deliverSignals(thread: Thread): Exit | undefined {
  const { signals, process } = thread;
  while ((signals.isDue || signals.passed) && !process.isStopped && !signals.intercepted) {
    const info = signals.passed ?? signals.take(~signals.blocked);
    if (info === undefined) break;
    if (!signals.passed && process.signals.intercepts?.(info.signal)) {
      signals.intercepted = info;
      break;
    }
    signals.passed = undefined;
    process.kernel.options.observer?.signalTaken(thread, info);
    const disposition = process.signals.actions.disposition(info.signal);
    if (disposition === "kill") return killedBy(info.signal);
    if (disposition === "stop") process.signals.stop(info.signal);
    if (disposition !== "handle" || enterHandler(thread, info)) continue;
    const exit = frameRefused(thread, info);
    if (exit) return exit;
  }
  if (process.isStopped || signals.intercepted || signals.savedMask === undefined) return undefined;
  signals.blocked = signals.savedMask;
  signals.savedMask = undefined;
  return deliverSignals(thread);
}

/** A fault ends the process unless a handler can run at once: blocking or ignoring its signal does not help. */
export function deliverFault(thread: Thread, fault: Fault): Exit | undefined {
  const { cpu, abi } = thread.process;
  const exception = abi.signalFrames.exception(cpu, fault);
  return force(thread, exception.info, fault, exception);
}

/** `rt_sigreturn`, or from a plain frame `sigreturn`. */
export function leaveHandler(thread: Thread, isPlain: boolean): Exit | undefined {
  const { cpu, abi } = thread.process;
  const { signals } = thread;
  const stackPointer = stackPointerOf(thread);
  try {
    const { mask, stack } = abi.signalFrames.leave(cpu, isPlain);
    signals.blocked = mask;
    // As Linux does, this keeps the present stack if the saved one is refused.
    if (stack) orNothing(() => signals.stack.change(stack, stackPointer));
    return undefined;
  } catch (error) {
    if (isFault(error)) return force(thread, BAD_FRAME, error);
    throw error;
  }
}

function force(thread: Thread, info: SignalInfo, fault?: Fault, exception?: Exception): Exit | undefined {
  const { cpu, signals, kernel } = thread.process;
  kernel.options.observer?.signalTaken(thread, info);
  if (contains(thread.signals.blocked, info.signal) || signals.actions.disposition(info.signal) !== "handle")
    return killedBy(info.signal, fault);
  const { pc } = cpu;
  cpu.pc = pc + BigInt(exception?.skip ?? 0);
  if (enterHandler(thread, info, exception)) return undefined;
  cpu.pc = pc;
  return frameRefused(thread, info, fault);
}

/** A stack without room for the frame raises `SIGSEGV`, whose handler may have a stack of its own. */
function frameRefused(thread: Thread, { signal }: SignalInfo, fault?: Fault): Exit | undefined {
  return signal === SIGSEGV ? killedBy(SIGSEGV, fault) : force(thread, BAD_FRAME, fault);
}

/** Returns false if the frame cannot be written. */
function enterHandler(thread: Thread, info: SignalInfo, exception?: Exception): boolean {
  const { process, signals } = thread;
  const { cpu, abi } = process;
  const { signal } = info;
  const { stack } = signals;
  const { handler, flags, mask, restorer = 0n } = process.signals.actions.get(signal);
  const frames = abi.signalFrames;
  const isPlain = frames.plainTrampoline !== undefined && !(flags & SA_SIGINFO);
  const trampoline = isPlain ? frames.plainTrampoline : frames.trampoline;
  if (flags & SA_RESETHAND) process.signals.actions.reset(signal);
  thread.settleInterruptedCall({ restarts: (flags & SA_RESTART) !== 0n });

  const stackPointer = stackPointerOf(thread);
  const entry = flags & SA_ONSTACK ? stack.entry(stackPointer) : undefined;
  const top = entry ?? stackPointer - BigInt(cpu.isa.convention.redZone);
  // What lies below an alternate stack is most often writable, so an overflow would go unseen.
  if ((entry !== undefined || stack.isInUse(stackPointer)) && !stack.holds(frames.place(top, isPlain)))
    return false;
  if (!trampoline && !(flags & SA_RESTORER)) return false;
  try {
    frames.enter(cpu, top, {
      signal,
      info: encodeInfo(abi.wordBytes, info),
      handler,
      returnAddress:
        trampoline && !(flags & SA_RESTORER) ? BigInt(addressOfRoutine(process, trampoline)) : restorer,
      isPlain,
      mask: signals.savedMask ?? signals.blocked,
      stack: stack.setting,
      exception,
    });
  } catch (error) {
    // An address space that is full has no room for the trampoline.
    if (error instanceof MemoryFault || error instanceof SystemError) return false;
    throw error;
  }
  signals.savedMask = undefined;
  signals.blocked |= mask | (flags & SA_NODEFER ? 0n : signalBit(signal));
  stack.disarm();
  return true;
}
