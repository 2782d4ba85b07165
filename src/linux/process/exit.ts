import type { Fault } from "../../../cpu/fault.js";
import type { TrapCause } from "../../../cpu/hart.js";
import { signalName } from "../signals/numbers.js";

/** How a process ended. `status` is as a shell shows it: the guest's own, or 128 plus the signal. */
export type Exit =
  | { readonly kind: "exit"; readonly status: number }
  | {
      readonly kind: "signal";
      readonly status: number;
      /** Such as `SIGSEGV`. */
      readonly signal: string;
      /** What the CPU raised, if the signal came from an instruction. */
      readonly fault?: Fault;
      readonly trap?: FatalTrap;
    };

/** A trap that firmware has not got over. The registers are as they were before it. */
export interface FatalTrap {
  readonly cause: TrapCause;
  /** Such as "there is no handler". */
  readonly outcome: string;
  /** What the registers of `cause` held before it. If it came in a handler, they tell of that handler's trap. */
  readonly overwritten: TrapCause["registers"];
  /** The trap that its handler ran into. `where` is safe to print. */
  readonly next?: TrapCause & { readonly where: string };
}

export function killedBy(signal: number, fault?: Fault, trap?: FatalTrap): Exit {
  return { kind: "signal", status: 128 + signal, signal: signalName(signal), fault, trap };
}
