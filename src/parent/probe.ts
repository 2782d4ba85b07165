// What passes between firmware's runtime and a debugger, which is attached to it as a probe is to a board.
import type { TrapCause } from "../../cpu/hart.js";
import type { Exit } from "../linux/process/exit.js";

/** The debugger's side. */
export interface Probe {
  /** While it is true, the hart takes no interrupt, and a loop is not taken for a wait. */
  readonly masksInterrupts: boolean;
  /** Comes before the hart takes a trap or an interrupt, also one that turns out to be fatal. */
  trapped(cause: TrapCause): void;
  /** The registers are those of the first fault. Unless the probe calls `retry`, the run ends with `exit`. */
  crashed(exit: Exit, retry: () => void): void;
  /** Nothing can wake the hart. It rests until the promise settles. Without one, the run ends as a deadlock. */
  halted(reason: string): Promise<void> | undefined;
}

/** The runtime's side. */
export interface ProbedRuntime {
  probe: Probe | undefined;
  /** Ends a `wfi`, or the host's sleep for a loop that waits. */
  rouse(): void;
}
