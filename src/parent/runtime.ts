// What answers when a guest's CPU stops: one kind of runtime for a component, and one for a Linux process.
import type { Copier } from "../../base/copier.js";
import type { Fault } from "../../cpu/fault.js";
import type { Linker } from "../linker/linker.js";
import type { LoadedObject } from "../linker/object.js";
import type { StepResult, ProcessRuntime } from "../linux/process/runtime.js";
import type { LinuxProcess } from "../linux/process/process.js";
import type { ProbedRuntime } from "./probe.js";

/** Whoever answers when the CPU of a component stops. */
export interface Runtime {
  /** What is in memory now. */
  readonly objects: readonly LoadedObject[];
  systemCall(): StepResult;
  fault(fault: Fault): StepResult;
  /** Whether a fault is only how a function returns to the host. */
  isReturn?(fault: Fault): boolean;
  /** Called once when the run ends, however it does. */
  finish?(): void | Promise<void>;
  readonly linker?: Linker;
}

/** The runtime of a Linux process. The kernel's scheduler calls it, and does all the waiting. */
export interface LinuxRuntime extends ProcessRuntime {
  readonly linux: LinuxProcess;
  /** Where the host links. */
  readonly linker?: Linker;
  /** Whether a fault is only how the guest calls the host. A debugger then does not stop for it. */
  isReturn?(fault: Fault): boolean;
  /** Only firmware's has it. */
  readonly probed?: ProbedRuntime;
  /** A copy for a child. The copier knows what stands for the process, its address space and its mappings. */
  fork(copier: Copier): LinuxRuntime;
  /** What is in memory now. */
  readonly objects: readonly LoadedObject[];
}
