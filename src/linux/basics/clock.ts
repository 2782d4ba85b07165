export const MICROSECOND = 1000n;
export const SECOND = 1_000_000_000n;
export const CLOCK_TICKS_PER_SECOND = 100;

/** Nanoseconds in the unit of `times` and `/proc`. */
export const ticks = (time: bigint): number => Number((time * BigInt(CLOCK_TICKS_PER_SECOND)) / SECOND);

/** 2025-01-01 00:00:00 UTC, when every deterministic run begins. */
const VIRTUAL_EPOCH = 1_735_689_600n * SECOND;
/** Programs take a time of zero for "not set", so the machine has been up for a while. */
const UPTIME_AT_START = SECOND;
/** In milliseconds. */
const LONGEST_BLOCK = 10;

export interface Timer {
  cancel(): void;
}

/** In nanoseconds. With no time `left`, the timer is off. */
export interface TimerSetting {
  readonly left: bigint;
  readonly interval: bigint;
}

interface Alarm {
  readonly deadline: bigint;
  readonly ring: () => void;
}

const hostTime = (): bigint => BigInt(Math.round(performance.now() * 1e6));

/**
 * The machine's time, in nanoseconds, and its timers. The scheduler fires them, so no host timer is ever seen by a
 * guest. On a virtual clock an instruction takes a nanosecond, and time jumps when nobody can run.
 */
export class Clock {
  readonly isVirtual: boolean;
  private readonly elapsed: () => bigint;
  private readonly epoch: bigint;
  private notRunning: bigint;
  /** What `monotonic` has left out, and its value while it is paused. */
  private pausedFor = 0n;
  private pausedAt: bigint | undefined;
  /** Earliest first, and in the order of their making at one deadline. */
  private readonly alarms: Alarm[] = [];
  private readonly waits = new WeakMap<Promise<unknown>, Timer>();

  /** Given a count of instructions, the clock is virtual. */
  constructor(instructions?: () => number) {
    this.isVirtual = instructions !== undefined;
    this.elapsed = instructions ? (): bigint => BigInt(instructions()) + this.notRunning : hostTime;
    this.epoch = instructions ? VIRTUAL_EPOCH : BigInt(Math.round(performance.timeOrigin * 1e3)) * 1000n;
    this.notRunning = instructions ? 0n : hostTime();
  }

  /** Since 1970. */
  readonly real = (): bigint => this.epoch + this.elapsed();
  readonly monotonic = (): bigint => this.pausedAt ?? UPTIME_AT_START + this.elapsed() - this.pausedFor;
  /** The time for which any thread has been running. */
  readonly processor = (): bigint => this.elapsed() - this.notRunning;

  /** Until the next timer is due, if there is one. */
  get timeLeft(): bigint | undefined {
    return this.alarms.length === 0 ? undefined : this.alarms[0].deadline - this.monotonic();
  }

  /** Calls `ring` once `monotonic` reaches `deadline`, between two instructions of any thread. */
  at(deadline: bigint, ring: () => void): Timer {
    const { alarms } = this;
    const alarm = { deadline, ring };
    alarms.splice(alarms.findLastIndex((other) => other.deadline <= deadline) + 1, 0, alarm);
    return {
      cancel(): void {
        const index = alarms.indexOf(alarm);
        if (index >= 0) alarms.splice(index, 1);
      },
    };
  }

  /** Settles when `monotonic` reaches `deadline`, or earlier when `event` does. With neither, it never settles. */
  waitUntil(deadline: bigint | undefined, event?: Promise<unknown>): Promise<void> {
    let timer: Timer | undefined;
    const waiting = new Promise<void>((resolve, reject) => {
      if (deadline !== undefined) timer = this.at(deadline, resolve);
      event?.then(() => resolve(), reject);
    });
    if (timer) this.waits.set(waiting, timer);
    return waiting;
  }

  /** Cancels the timer behind a promise of `waitUntil`, which would hide a deadlock until it was due. */
  abandon(waiting: Promise<unknown>): void {
    this.waits.get(waiting)?.cancel();
  }

  /** Fires the timers that are due, and says whether there were any. */
  fireTimers(): boolean {
    const { alarms } = this;
    if (alarms.length === 0) return false;
    const now = this.monotonic();
    let fired = false;
    for (; alarms.length > 0 && alarms[0].deadline <= now; fired = true) alarms.shift()?.ring();
    return fired;
  }

  /** Holds `monotonic` and the timers still until `resume`. A virtual clock does that by itself while nobody runs. */
  pause(): void {
    if (!this.isVirtual) this.pausedAt = this.monotonic();
  }

  resume(): void {
    if (this.pausedAt !== undefined) this.pausedFor = UPTIME_AT_START + this.elapsed() - this.pausedAt;
    this.pausedAt = undefined;
  }

  /** Moves a virtual clock on. */
  jump(duration: bigint): void {
    this.notRunning += duration;
  }

  /** Lets time pass without the event loop. It may come back early, so that its caller can look at its own limits. */
  block(duration: bigint): void {
    if (this.isVirtual) return this.jump(duration);
    const since = hostTime();
    try {
      const cell = new Int32Array(new SharedArrayBuffer(4));
      Atomics.wait(cell, 0, 0, Math.min(Number(duration) / 1e6, LONGEST_BLOCK));
    } catch {
      // A browser's main thread may not wait, so there the caller spins.
    }
    this.notRunning += hostTime() - since;
  }

  /** Leaves the time until `waiting` settles out of `processor`. */
  idle<T>(waiting: Promise<T>): Promise<T> {
    if (this.isVirtual) return waiting;
    const since = hostTime();
    return waiting.finally(() => (this.notRunning += hostTime() - since));
  }
}
