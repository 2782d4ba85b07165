import { AlternateStack } from "../signals/alternate-stack.js";
import { signalCodes, type SignalInfo } from "../signals/info.js";
import { type SignalSet, UNBLOCKABLE } from "../signals/numbers.js";
import { PendingSignals, type QueuedSignal } from "../signals/pending.js";
import type { Thread } from "./thread.js";

/** A thread's mask, its own pending signals and its alternate stack. */
export class ThreadSignals {
  readonly pending = new PendingSignals();
  stack = new AlternateStack();
  /**
   * Whether it has to look for a signal before it runs or waits. A signal for the process sets this in one thread
   * only, so that the handler runs in the thread whose call was interrupted.
   */
  isDue = false;
  /** The mask that comes back after a call such as `sigsuspend`, once the signal that ended it is delivered. */
  savedMask: SignalSet | undefined;
  /** What the thread waits for in `sigtimedwait`. */
  awaited: SignalSet = 0n;
  /** A signal that has been taken, and that a debugger has yet to see. The thread does nothing until then. */
  intercepted: SignalInfo | undefined;
  /** One that the debugger has let through. It is the next to be delivered. */
  passed: SignalInfo | undefined;
  private mask: SignalSet = 0n;

  constructor(private readonly thread: Thread) {}

  get blocked(): SignalSet {
    return this.mask;
  }

  set blocked(set: SignalSet) {
    const before = this.mask;
    this.mask = set & ~UNBLOCKABLE;
    if (this.mask === before) return;
    if (this.isDue) this.thread.process.signals.redirect(this.mask & ~before);
    this.review();
  }

  /** Its own and its process's. */
  get allPending(): SignalSet {
    return this.pending.set | this.thread.process.signals.pending.set;
  }

  send(info: SignalInfo): void {
    this.enqueue({ info });
  }

  /** Returns false if the signal is dropped. */
  enqueue(entry: QueuedSignal): boolean {
    return this.thread.process.signals.enqueue(entry, this.thread);
  }

  /** Sends what the thread's own call has caused, such as `SIGPIPE`. */
  raise(signal: number): void {
    const { processId, userId } = this.thread.process.identity;
    this.send({ signal, code: signalCodes.SI_USER, processId, userId });
  }

  take(wanted: SignalSet): SignalInfo | undefined {
    const info = this.pending.take(wanted) ?? this.thread.process.signals.pending.take(wanted);
    this.review();
    return info;
  }

  /** A new thread has its creator's mask. The first of a process has its alternate stack too. */
  inherit(creator: Thread): void {
    this.mask = creator.signals.mask;
    if (creator.process !== this.thread.process) this.stack.setting = creator.signals.stack.setting;
  }

  review(): void {
    this.isDue = (this.allPending & ~this.mask) !== 0n;
  }
}
