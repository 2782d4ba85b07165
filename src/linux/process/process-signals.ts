import { ticks } from "../basics/clock.js";
import { WaitQueue } from "../files/wait-queue.js";
import { SA_NOCLDSTOP, SA_NOCLDWAIT, SIG_IGN, type SignalAction, SignalActions } from "../signals/actions.js";
import { AlternateStack } from "../signals/alternate-stack.js";
import { signalCodes, type SignalInfo } from "../signals/info.js";
import {
  contains,
  lowestOf,
  signalBit,
  signalNumbers,
  type SignalSet,
  STOPS_BY_DEFAULT,
} from "../signals/numbers.js";
import { PendingSignals, type QueuedSignal } from "../signals/pending.js";
import { ProcessTimers } from "../signals/timers.js";
import { killedBy } from "./exit.js";
import type { LinuxProcess } from "./process.js";
import type { Thread } from "./thread.js";

const { SIGCHLD, SIGCONT, SIGKILL, SIGSTOP } = signalNumbers;
const { CLD_CONTINUED, CLD_STOPPED } = signalCodes;

/** What has happened to a child, as `SIGCHLD` and `waitid` tell it: a `CLD_*` code, and a status or a signal. */
export interface ChildChange {
  readonly code: number;
  readonly status: number;
}

/** A process's dispositions, timers and shared pending signals, and the sending of a signal to it. */
export class ProcessSignals {
  /** Set by a debugger that wants to see some signals before they act. */
  intercepts: ((signal: number) => boolean) | undefined;
  actions: SignalActions;
  readonly pending = new PendingSignals();
  readonly timers = new ProcessTimers();
  /** For `signalfd`. */
  readonly arrivals = new WaitQueue();
  /** Whether it has waited on a `signalfd`. */
  hasFile = false;

  /** A child has its parent's dispositions, and neither its pending signals nor its timers. */
  constructor(
    private readonly process: LinuxProcess,
    parent?: ProcessSignals,
  ) {
    this.actions = parent?.actions.copy() ?? new SignalActions();
  }

  /** Whether its children vanish when they end, and leave nothing to wait for. */
  get discardsChildren(): boolean {
    const { handler, flags } = this.actions.get(SIGCHLD);
    return handler === SIG_IGN || (flags & SA_NOCLDWAIT) !== 0n;
  }

  setAction(signal: number, action: SignalAction): void {
    this.actions.set(signal, action);
    if (this.actions.disposition(signal) === "ignore") this.discard(signalBit(signal));
  }

  /** For `execve`. The mask, what is pending or ignored, and the timers of `setitimer` stay. */
  forgetProgram(): void {
    this.actions = this.actions.withoutHandlers();
    this.timers.deletePosix();
    for (const { signals } of this.process.threads) signals.stack = new AlternateStack();
  }

  send(info: SignalInfo): void {
    this.enqueue({ info });
  }

  /** Sends to `thread`, or else to the whole process. Returns false if the signal is dropped. */
  enqueue(entry: QueuedSignal, thread?: Thread): boolean {
    const { process } = this;
    const { signal } = entry.info;
    if (process.exit || thread?.hasEnded) return false;
    if (signal === SIGKILL) {
      process.end(killedBy(signal));
      return true;
    }
    if (signal === SIGCONT) this.resume();
    else if (contains(STOPS_BY_DEFAULT, signal)) this.discard(signalBit(SIGCONT));
    // A blocked signal waits even if it is ignored, as the action may change before it is unblocked.
    const receivers = thread ? [thread] : [...process.threads];
    const isBlocked = receivers.some(({ signals }) => contains(signals.blocked, signal));
    if (!isBlocked && this.actions.disposition(signal) === "ignore") return false;
    (thread?.signals ?? this).pending.add(entry);
    this.arrivals.announce();
    this.alert(signal, receivers);
    return true;
  }

  /** Finds other threads for the process's signals in `set`, whose thread has blocked them or has ended. */
  redirect(set: SignalSet): void {
    for (let left = set & this.pending.set; left !== 0n && !this.process.exit; left &= left - 1n)
      this.alert(lowestOf(left), [...this.process.threads]);
  }

  /** Calls that wait go on waiting, and so notice nothing. */
  stop(signal: number): void {
    if (this.process.isStopped || (signal !== SIGSTOP && !this.hasJobControl())) return;
    this.process.isStopped = true;
    this.process.family.report({ code: CLD_STOPPED, status: signal });
  }

  /** Sends `SIGCHLD`, or the signal that `clone` was given, unless the process has asked not to hear of it. */
  childChanged(child: LinuxProcess, change: ChildChange, signal: number = SIGCHLD): void {
    const { handler, flags } = this.actions.get(SIGCHLD);
    const lives = change.code === CLD_STOPPED || change.code === CLD_CONTINUED;
    if (signal === 0 || (signal === SIGCHLD && handler === SIG_IGN) || (lives && flags & SA_NOCLDSTOP))
      return;
    const { processId, userId } = child.identity;
    const userTime = ticks(child.processorTime);
    this.send({ signal, ...change, processId, userId, userTime });
  }

  /**
   * Only `SIGSTOP` stops a process that no shell would continue: the first, or one in an orphaned group. The first's
   * group stands in for the host's, which is taken to have a shell.
   */
  private hasJobControl(): boolean {
    const { kernel, family } = this.process;
    const { groupId, sessionId } = family;
    if (groupId === kernel.first.family.groupId) return this.process !== kernel.first;
    return kernel.membersOf(groupId).some((member) => {
      const parent = member.family.parent?.family;
      return parent?.groupId !== groupId && parent?.sessionId === sessionId;
    });
  }

  /** Has the oldest of the threads that takes the signal act on it. */
  private alert(signal: number, threads: readonly Thread[]): void {
    const { process } = this;
    const thread = threads.find(({ signals }) => contains(~signals.blocked | signals.awaited, signal));
    if (thread === undefined) return;
    const mustWait = contains(thread.signals.blocked, signal) || this.intercepts?.(signal);
    const disposition = mustWait ? "handle" : this.actions.disposition(signal);
    if (disposition === "kill" && !process.isStopped) return process.end(killedBy(signal));
    if (disposition === "stop" || disposition === "ignore") {
      thread.signals.take(signalBit(signal));
      if (disposition === "stop") this.stop(signal);
      return;
    }
    thread.signals.isDue = true;
    thread.interrupt();
  }

  /** `SIGCONT` does this when it is sent, even if it is blocked or ignored. */
  private resume(): void {
    const { process } = this;
    this.discard(STOPS_BY_DEFAULT);
    if (!process.isStopped) return;
    process.isStopped = false;
    process.kernel.scheduler.lookAgain();
    process.family.report({ code: CLD_CONTINUED, status: SIGCONT });
  }

  private discard(set: SignalSet): void {
    this.pending.discard(set);
    for (const { signals } of this.process.threads) {
      signals.pending.discard(set);
      if (signals.isDue) signals.review();
    }
  }
}
