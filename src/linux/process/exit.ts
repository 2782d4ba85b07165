import type { Fault } from "../../../cpu/fault.js";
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
    };

export function killedBy(signal: number, fault?: Fault): Exit {
  return { kind: "signal", status: 128 + signal, signal: signalName(signal), fault };
}
