import type { Fault } from "../../../cpu/fault.js";
import type { FileSystem } from "../files/file-system.js";
import type { Exit } from "./exit.js";
import type { Kernel } from "./kernel.js";
import type { Thread } from "./thread.js";

/** What the process model needs of the layers above it. `createFirstProcess` hands them down. */
export interface UpperLayers {
  /** Runs the call that is in the thread's registers, to its end or its first wait. */
  dispatch(thread: Thread): void;
  /** Goes on with the call whose wait is over. */
  resumeCall(thread: Thread): void;
  /** Acts on every signal that the thread does not block. */
  deliverSignals(thread: Thread): Exit | undefined;
  /** Raises the signal for a fault of the CPU. */
  deliverFault(thread: Thread, fault: Fault): Exit | undefined;
  procFileSystem(kernel: Kernel): FileSystem;
}
