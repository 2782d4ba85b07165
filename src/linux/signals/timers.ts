// Timers that send a signal. They run on the kernel's clock.
import type { Clock, Timer, TimerSetting } from "../basics/clock.js";
import { signalCodes, type SignalInfo } from "./info.js";
import type { PendingSignals, QueuedSignal } from "./pending.js";

/** `DELAYTIMER_MAX`. */
const MOST_OVERRUNS = 2n ** 31n - 1n;
/** Between two looks at a processor clock, which stands still while its owner waits. */
const TICK = 1_000_000n;
/** From one signal's delivery to the next. A shorter period would leave the guest no time between its handlers. */
const SHORTEST_PAUSE = { host: 200_000n, virtual: 1_000n };

const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/** The signals of a process, or of one thread. */
interface SignalReceiver {
  readonly pending: PendingSignals;
  /** Returns false if the signal is dropped. */
  enqueue(entry: QueuedSignal): boolean;
}

export interface TimerNotification {
  readonly info: SignalInfo;
  readonly receiver: SignalReceiver;
}

/** It has at most one signal pending. The periods that end meanwhile count as overruns. */
export class SignalTimer {
  /** Of the signal that was delivered last. */
  overruns = 0;
  private deadline: bigint | undefined;
  private interval = 0n;
  private alarm: Timer | undefined;
  private pending: QueuedSignal | undefined;

  constructor(
    private readonly clock: Clock,
    readonly now: () => bigint,
    private readonly notification: TimerNotification | undefined,
  ) {}

  get setting(): TimerSetting {
    const { deadline, interval } = this;
    if (deadline === undefined) return { left: 0n, interval };
    const late = this.now() - deadline;
    if (late < 0n) return { left: -late, interval };
    if (interval > 0n) return { left: interval - (late % interval), interval };
    return { left: this.alarm ? 1n : 0n, interval };
  }

  /** `deadline` is on the timer's own clock. Without one it stops. */
  set(deadline: bigint | undefined, interval = 0n): void {
    this.deadline = deadline;
    this.interval = deadline === undefined ? 0n : interval;
    this.overruns = 0;
    this.schedule(0n);
  }

  /** POSIX leaves a pending signal open. It goes, as since Linux 6.13, or deleted timers would fill the queue. */
  delete(): void {
    const { pending, notification } = this;
    this.set(undefined);
    if (pending) notification?.receiver.pending.remove(pending);
    this.pending = undefined;
  }

  private schedule(pause: bigint): void {
    const { clock } = this;
    this.alarm?.cancel();
    this.alarm = undefined;
    if (this.deadline === undefined || this.notification === undefined) return;
    const left = larger(this.deadline - this.now(), pause);
    this.alarm = clock.at(clock.monotonic() + left, () => this.ring());
  }

  private ring(): void {
    const { deadline, notification } = this;
    this.alarm = undefined;
    if (deadline === undefined || notification === undefined) return;
    if (this.now() < deadline) return this.schedule(TICK);
    if (this.pending) return;
    const { info, receiver } = notification;
    const taken = (): SignalInfo => {
      this.advance();
      return info.code === signalCodes.SI_TIMER ? { ...info, overrun: this.overruns } : info;
    };
    this.pending = { info, taken };
    if (!receiver.enqueue(this.pending)) this.advance(TICK);
  }

  /** Starts the next period, unless the timer has been set anew. */
  private advance(pause = SHORTEST_PAUSE[this.clock.isVirtual ? "virtual" : "host"]): void {
    const { deadline, interval } = this;
    this.pending = undefined;
    if (deadline === undefined || this.alarm) return;
    if (interval === 0n) return this.set(undefined);
    const missed = (this.now() - deadline) / interval;
    this.overruns = Number(missed < MOST_OVERRUNS ? missed : MOST_OVERRUNS);
    this.deadline = deadline + (missed + 1n) * interval;
    this.schedule(pause);
  }
}

/** A process's timers. */
export class ProcessTimers {
  /** Those of `setitimer`, by kind. */
  readonly itimers = new Map<number, SignalTimer>();
  /** Those of `timer_create`, by id. */
  readonly posix = new Map<number, SignalTimer>();
  nextId = 0;

  deletePosix(): void {
    for (const timer of this.posix.values()) timer.delete();
    this.posix.clear();
  }

  stopAll(): void {
    this.deletePosix();
    for (const timer of this.itimers.values()) timer.set(undefined);
  }
}
