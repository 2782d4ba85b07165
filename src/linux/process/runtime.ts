import type { Fault } from "../../../cpu/fault.js";
import type { Exit } from "./exit.js";

/** An exit is the end, undefined lets the guest go on, and a promise makes it wait. */
export type StepResult = Exit | undefined | Promise<Exit | undefined>;

/** Answers when a process's CPU stops, and passes on to Linux what is not its own. An exit ends the process. */
export interface ProcessRuntime {
  /** The process that it was made for. */
  readonly linux?: object;
  /** Comes before each run of guest code, and after a `yield`. It may make the thread wait. */
  beforeRun?(): Exit | undefined;
  /** The most instructions that may run before the next `beforeRun`. */
  readonly budget?: number;
  systemCall(): Exit | undefined;
  fault(fault: Fault): Exit | undefined;
}
