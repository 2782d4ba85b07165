import type { Interrupted } from "../basics/blocking.js";
import type { SignalInfo } from "../signals/info.js";
import type { Exit } from "./exit.js";
import type { LinuxProcess } from "./process.js";
import type { Thread } from "./thread.js";

/** Hears what passes between the kernel and every process of a run. It changes nothing. */
export interface KernelObserver {
  /** The call is still in the thread's registers. */
  callEntered(thread: Thread): void;
  /** It may be told many times of one call. */
  callWaits(thread: Thread): void;
  /** An error is its negated number, and `NO_RESULT` says that the call has set the registers itself. */
  callEnded(thread: Thread, result: number | Interrupted): void;
  signalTaken(thread: Thread, info: SignalInfo): void;
  /** Its threads have not ended yet, and may be in calls. */
  processEnds(process: LinuxProcess, exit: Exit): void;
}
