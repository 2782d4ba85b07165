import type { Interrupted } from "../basics/blocking.js";
import type { SignalInfo } from "../signals/info.js";
import type { Exit } from "./exit.js";
import type { LinuxProcess } from "./process.js";
import type { Thread } from "./thread.js";

/** A call of firmware's that is not in the registers of a system call. */
export interface NamedCall {
  readonly name: string;
  readonly values: readonly bigint[];
  /** How to show each value. Default: as for Linux's call of that name. */
  readonly kinds?: readonly string[];
}

/** Hears what passes between the kernel and every process of a run. It changes nothing. */
export interface KernelObserver {
  /** The call is still in the thread's registers, unless it is `named`. */
  callEntered(thread: Thread, named?: NamedCall): void;
  /** It may be told many times of one call. */
  callWaits(thread: Thread): void;
  /** An error is its negated number, and `NO_RESULT` says that the call has set the registers itself. */
  callEnded(thread: Thread, result: number | Interrupted): void;
  signalTaken(thread: Thread, info: SignalInfo): void;
  /** Its threads have not ended yet, and may be in calls. */
  processEnds(process: LinuxProcess, exit: Exit): void;
}
