export const SECOND = 1_000_000_000n;
const MILLISECOND = 1_000_000n;
/** The longest delay that `setTimeout` takes. */
const LONGEST_TIMER = 2 ** 31 - 1;
/** 2025-01-01 00:00:00 UTC, when every deterministic run begins. */
const VIRTUAL_EPOCH = 1_735_689_600n * SECOND;
/** Programs take a time of zero for "not set", so the machine has been up for a while. */
const UPTIME_AT_START = SECOND;

/** A process's time, in nanoseconds. */
export interface Clock {
  /** Since 1970. */
  real(): bigint;
  monotonic(): bigint;
  /** The time that the process has spent running. */
  processor(): bigint;
  /** Settles when `monotonic` reaches `deadline`, or earlier when `event` does. With neither, it never settles. */
  waitUntil(deadline: bigint | undefined, event?: Promise<unknown>): Promise<void>;
  /** Leaves the time until `waiting` settles out of `processor`. */
  idle<T>(waiting: Promise<T>): Promise<T>;
}

export function hostClock(): Clock {
  const elapsed = (): bigint => BigInt(Math.round(performance.now() * 1e6));
  const origin = BigInt(Math.round(performance.timeOrigin * 1e3)) * 1000n;
  const monotonic = (): bigint => UPTIME_AT_START + elapsed();
  let notRunning = elapsed();
  return {
    real: () => origin + elapsed(),
    monotonic,
    processor: () => elapsed() - notRunning,
    waitUntil: (deadline, event) =>
      new Promise((resolve, reject) => {
        let timer: ReturnType<typeof setTimeout> | undefined;
        // Timers may fire early, so each one looks at the clock again.
        const check = (): void => {
          const left =
            deadline === undefined ? Infinity : Number(deadline - monotonic()) / Number(MILLISECOND);
          if (left <= 0) resolve();
          else timer = setTimeout(check, Math.min(Math.ceil(left), LONGEST_TIMER));
        };
        check();
        event?.finally(() => clearTimeout(timer)).then(() => resolve(), reject);
      }),
    idle(waiting) {
      const since = elapsed();
      return waiting.finally(() => (notRunning += elapsed() - since));
    },
  };
}

/** An instruction takes a nanosecond, and a wait with a deadline is over at once. */
export function virtualClock(instructions: () => number): Clock {
  let slept = 0n;
  const processor = (): bigint => BigInt(instructions());
  const monotonic = (): bigint => UPTIME_AT_START + processor() + slept;
  return {
    real: () => VIRTUAL_EPOCH + processor() + slept,
    monotonic,
    processor,
    async waitUntil(deadline, event) {
      if (deadline === undefined) await hostClock().waitUntil(undefined, event);
      else if (deadline > monotonic()) slept += deadline - monotonic();
    },
    idle: (waiting) => waiting,
  };
}
