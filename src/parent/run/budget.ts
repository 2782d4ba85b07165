// How many instructions a guest gets between two looks at its limits.

/** For a run that may keep the host waiting. Ending a budget costs some tens of microseconds. */
export const FULL_BUDGET = 20_000_000;

const [LEAST, FIRST, MOST] = [2_000, 100_000, 8_000_000];
const AIM_MS = 5;

/** For a run that has to end or yield soon when asked. It follows the guest's speed, which hooks can cut by a thousand. */
export class AdaptiveBudget {
  instructions = FIRST;

  /** For when the guest may just have become slow. */
  startLow(): void {
    this.instructions = LEAST;
  }

  /** A step that a system call has cut short tells little. */
  adapt(ran: number, milliseconds: number): void {
    if (ran < this.instructions / 2) return;
    const fitting = Math.floor((ran * AIM_MS) / milliseconds);
    this.instructions = Math.max(LEAST, Math.min(fitting, 2 * this.instructions, MOST));
  }
}

/** Where budgets end shows in the order of threads, so that of a deterministic run is a number. */
export type Budget = number | AdaptiveBudget;
