// The one run loop. A program, a call, an IFUNC resolver and a bare machine are each a goal for it, and only it knows
// of limits and of the host's event loop.
import { ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import { type Budget, FULL_BUDGET } from "./budget.js";

/** Only memory has a limit by default. Reaching one throws `LIMIT_REACHED`. */
export interface RunLimits {
  readonly timeoutSeconds?: number;
  readonly maxInstructions?: number;
  /** Bytes of guest memory that may be touched. */
  readonly maxMemory?: number;
  /** Is called several times a second, and throws if the host itself is running out of memory. */
  readonly checkHost?: () => void;
}

export type LimitName = "maxInstructions" | "timeoutSeconds";

/** A condition, and the way to run the guest until it holds. */
export interface Goal {
  /** What is running, for messages. It is safe to print. */
  readonly name: string;
  /** Throws if the goal can no longer be reached. */
  isReached(): boolean;
  /** Runs at most `budget` instructions, and answers the CPU's stop. Only an asynchronous run waits for a promise. */
  step(budget: number): Promise<unknown> | undefined;
  /** How many instructions of the host's own it takes, which may go beyond the limit. */
  readonly hostInstructions?: number;
  /** If given, a limit is no error. It ends the run, and this hears which it was. */
  atLimit?(limit: LimitName): void;
}

/** How an asynchronous run shares the host's thread. */
export interface Sharing {
  /** For how long the run may keep the event loop waiting. It may change during the run. */
  readonly timeSliceMs: number;
  /** Settles after a turn of the event loop. */
  readonly nextTurn?: () => Promise<unknown>;
  /** Each ends the run, which throws the signal's reason. */
  readonly signals?: readonly AbortSignal[];
}

/** A debugger, as far as it keeps the guest from running. */
export interface Holder {
  /** While there is one, nothing may run. */
  readonly hold: Promise<void> | undefined;
  /** Of all holds so far. They do not count against the timeout. */
  readonly heldMilliseconds: number;
}

/** For a run whose host has other work on its event loop. A turn of that loop costs about a millisecond. */
export const SHORT_TIME_SLICE_MS = 10;
/** `setTimeout` takes a longer delay as none. */
const LONGEST_DELAY = 2 ** 31 - 1;

const afterTimers = (): Promise<unknown> => new Promise((resolve) => setTimeout(resolve));

/**
 * A guest has one. Runs nest, as when a hook calls a function that binds an IFUNC. The limits count from the start of
 * the outermost run, and hold for all within it.
 */
export class RunLoop {
  holder: Holder | undefined;
  private depth = 0;
  private outermost: Pick<Goal, "name"> = { name: "" };
  /** Where the limits are reached, by the meter and by `performance.now`. */
  private lastInstruction = Infinity;
  private deadline = Infinity;

  /** A change of `limits` holds from the next outermost run. */
  constructor(
    private readonly meter: { readonly instructions: number },
    public limits: RunLimits = {},
  ) {}

  /** Holds the event loop until the goal is reached. */
  run(goal: Goal, budget: Budget = FULL_BUDGET): void {
    this.enter(goal);
    try {
      this.advance(goal, budget);
    } finally {
      this.leave();
    }
  }

  async runAsync(goal: Goal, budget: Budget, sharing: Sharing): Promise<void> {
    this.enter(goal);
    try {
      for (let sliceStart = performance.now(); ;) {
        const pause = this.advance(goal, budget, sharing, sliceStart);
        if (pause === "ended") return;
        if (pause !== "slice is over") await this.wait(pause, sharing.signals, goal);
        // A promise may have settled without a turn of the event loop.
        if (performance.now() - sliceStart < sharing.timeSliceMs || goal.isReached()) continue;
        this.limits.checkHost?.();
        await (sharing.nextTurn ?? afterTimers)();
        sliceStart = performance.now();
      }
    } finally {
      this.leave();
    }
  }

  /** The runs and waits from here to `leave` are parts of one run. */
  enter(what: Pick<Goal, "name">): void {
    if (this.depth++ > 0) return;
    const { maxInstructions, timeoutSeconds } = this.limits;
    this.outermost = what;
    this.lastInstruction =
      maxInstructions === undefined ? Infinity : this.meter.instructions + maxInstructions;
    this.deadline = timeoutSeconds === undefined ? Infinity : performance.now() + 1000 * timeoutSeconds;
  }

  leave(): void {
    this.depth--;
  }

  /**
   * A guest that waits for input or sleeps runs out of time too, and can be aborted. For a goal whose limits are no
   * errors, the wait then only ends.
   */
  wait(waiting: Promise<unknown>, signals: readonly AbortSignal[] = [], goal?: Goal): Promise<unknown> {
    const timeLeft = (): number => this.timeLeftAt(performance.now());
    if (timeLeft() > LONGEST_DELAY && signals.length === 0) return waiting;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let lookForAbort = (): void => {};
    return new Promise((resolve, reject) => {
      const lookAtClock = (): void => {
        if (timeLeft() > 0 || this.holder?.hold)
          timer = setTimeout(lookAtClock, Math.max(timeLeft(), SHORT_TIME_SLICE_MS));
        else if (goal?.atLimit) resolve(undefined);
        else reject(this.limitError("timeoutSeconds", this.outermost));
      };
      if (timeLeft() <= LONGEST_DELAY) timer = setTimeout(lookAtClock, Math.max(timeLeft(), 0));
      lookForAbort = (): void => signals.forEach(({ aborted, reason }) => aborted && reject(reason));
      lookForAbort();
      for (const signal of signals) signal.addEventListener("abort", lookForAbort);
      waiting.then(resolve, reject);
    }).finally(() => {
      clearTimeout(timer);
      for (const signal of signals) signal.removeEventListener("abort", lookForAbort);
    });
  }

  /** The loop itself. Without `sharing` it does not pause. */
  private advance(
    goal: Goal,
    budget: Budget,
    sharing?: Sharing,
    sliceStart = 0,
  ): "ended" | "slice is over" | Promise<unknown> {
    const { meter } = this;
    const adaptive = typeof budget === "number" ? undefined : budget;
    // A short call must not pay for the clock.
    const needsClock = sharing !== undefined || adaptive !== undefined || this.deadline !== Infinity;
    for (let now = needsClock ? performance.now() : 0; !goal.isReached();) {
      for (const signal of sharing?.signals ?? []) signal.throwIfAborted();
      const hold = sharing && this.holder?.hold;
      if (hold) return hold;

      const before = meter.instructions;
      const left = this.lastInstruction + (goal.hostInstructions ?? 0) - before;
      if (left <= 0) return this.endAt("maxInstructions", goal);
      if (this.timeLeftAt(now) <= 0) return this.endAt("timeoutSeconds", goal);

      const waiting = goal.step(Math.min(typeof budget === "number" ? budget : budget.instructions, left));
      if (waiting && sharing) return waiting;
      const stepStart = now;
      if (needsClock) now = performance.now();
      adaptive?.adapt(meter.instructions - before, now - stepStart);
      if (sharing && now - sliceStart >= sharing.timeSliceMs) return "slice is over";
    }
    return "ended";
  }

  private timeLeftAt(now: number): number {
    return this.deadline + (this.holder?.heldMilliseconds ?? 0) - now;
  }

  private endAt(limit: LimitName, goal: Goal): "ended" {
    if (goal.atLimit === undefined) throw this.limitError(limit, goal);
    goal.atLimit(limit);
    return "ended";
  }

  private limitError(limit: LimitName, running: Pick<Goal, "name">): ElfhostError {
    const { name } = this.outermost;
    const most = this.limits[limit];
    const what =
      limit === "timeoutSeconds" ? `is out of time after ${most} s` : `has used its ${most} instructions`;
    const where = running.name === name ? "" : `, in ${running.name}`;
    return new ElfhostError("LIMIT_REACHED", `${name} ${what}${where}`, [
      ["hint", phrase`raise ${term(limit)}`],
    ]);
  }
}
