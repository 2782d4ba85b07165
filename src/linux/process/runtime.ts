import type { Fault } from "../../../cpu/fault.js";
import type { Exit } from "./exit.js";

/** An exit is the end, undefined lets the guest go on, and a promise makes it wait. */
export type StepResult = Exit | undefined | Promise<Exit | undefined>;

/** Answers when a process's CPU stops, and passes on to Linux what is not its own. An exit ends the process. */
export interface ProcessRuntime {
  /** The process that it was made for. */
  readonly linux?: object;
  systemCall(): Exit | undefined;
  fault(fault: Fault): Exit | undefined;
}
