// What an architecture says about running a signal handler. The rules are in ../signal-delivery/delivery.ts.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { StackDescription } from "../signals/alternate-stack.js";
import type { SignalInfo } from "../signals/info.js";
import type { SignalSet } from "../signals/numbers.js";

/** What a frame keeps beside the registers. */
export interface SavedState {
  readonly mask: SignalSet;
  readonly stack: StackDescription;
}

export interface HandlerCall extends SavedState {
  readonly signal: number;
  readonly info: Uint8Array;
  readonly handler: bigint;
  readonly returnAddress: bigint;
  /** Set if the signal comes from an instruction. */
  readonly exception?: Exception;
}

/** A fault, as Linux tells a handler of it. */
export interface Exception {
  readonly info: SignalInfo;
  /** The length of the instruction, if the handler sees the pc after it. */
  readonly skip?: number;
  /** The CPU's own account, where the frame has room for it. */
  readonly vector?: number;
  readonly errorCode?: number;
}

export interface SignalFrames {
  /** The code that a handler returns to. Without it, libc supplies one with `SA_RESTORER`. */
  readonly trampoline?: Uint8Array;
  exception(cpu: Cpu, fault: Fault): Exception;
  /** The address of a frame that ends below `top`. */
  place(top: bigint): bigint;
  /** Saves the context below `top` and sets the CPU up for the handler. A `MemoryFault` leaves the CPU as it was. */
  enter(cpu: Cpu, top: bigint, call: HandlerCall): void;
  /** Restores the context from the frame at the stack pointer. Throws a `Fault` if that is no frame. */
  leave(cpu: Cpu): SavedState;
}
