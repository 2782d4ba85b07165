// A CPU with its privileged state, as a board and a firmware's runtime see it.
import type { CpuContext } from "./cpu.js";
import type { Fault } from "./fault.js";

export type InterruptLine = "software" | "timer" | "external";

/** Why a hart has left the code that it was running. */
export interface TrapCause {
  /** As the manual names it, such as "illegal instruction". */
  readonly name: string;
  /** Undefined for an environment call or an interrupt. */
  readonly fault?: Fault;
  /** More than the fault's own message says, if there is any. */
  readonly reason?: string;
  /** The registers that tell a handler of it, by name. */
  readonly registers: Readonly<Record<string, bigint>>;
}

/** What a hart is wired to. */
export interface HartWiring {
  /** Where the platform starts the hart. A trap vector that was never set may point there, but that is no handler. */
  readonly resetAddress?: number;
  /** The count of the platform's timer. */
  time(): bigint;
  /** Is called before the guest reads which interrupts are pending, so that the lines can be brought up to date. */
  refreshLines?(): void;
  /** Hears that the guest has asked for something that is not implemented, and has gone on without it. */
  onMissing?(what: string): void;
}

/**
 * All of its state lies among the CPU's registers, so `cpu.save` and `cpu.restore` cover it. The CPU yields whenever
 * the hart needs `prepare`.
 */
export interface Hart {
  /** Whether it has stopped at a `wfi`, and no interrupt has come since. It must not run until then. */
  readonly isWaiting: boolean;
  /** Whether the guest has said where traps go, and there is code at that address. */
  readonly hasHandler: boolean;
  /** Whether the instruction at the pc changes memory anew each time, though no register shows it. */
  readonly accumulatesInMemory: boolean;
  /** Whether the CPU is in its most privileged mode. */
  readonly isPrivileged: boolean;
  /** How many times it has returned from a trap, and the CPU's count of instructions after the latest. */
  readonly returns: { readonly count: number; readonly instructions: number };

  /** It may be called at any time, also by a device in the middle of an instruction. */
  setLine(line: InterruptLine, isHigh: boolean): void;
  /** Whether the line, if it rose now, would end the hart's `wfi`, or else be taken as an interrupt. */
  listensTo(line: InterruptLine): boolean;
  /** Ends a `wfi` with no interrupt, as a debugger may. */
  endWait(): void;
  /** The interrupt that the hart would take now. */
  dueInterrupt(): TrapCause | undefined;
  /** What a fault of the instruction at the pc is to the guest. */
  causeOfFault(fault: Fault): TrapCause;
  /** The same for the system call that the CPU has stopped after. The pc goes back to that instruction. */
  causeOfCall(): TrapCause;
  /** Writes the cause's registers. That is all that a trap without a handler does. */
  record(cause: TrapCause): void;
  /** Takes the trap: the pc goes to the handler. */
  enter(cause: TrapCause): void;
  /** Comes before each run, after any trap has been entered. It brings memory protection up to date. */
  prepare(): void;
  /** Returns what puts the registers back. Unlike `cpu.restore`, that takes the counters back too. */
  save(): () => void;
  /** `cpu.restore`, but the interrupt lines stay as the devices hold them now. */
  goBack(context: CpuContext): void;
  /** For the host's call of a function: `work` finds the most privileged mode, with every interrupt disabled. */
  undisturbed<T>(work: () => T): T;
}
