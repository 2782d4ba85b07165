// What an architecture says about running a signal handler. The rules are in ../signal-delivery/delivery.ts.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { StackDescription } from "../signals/alternate-stack.js";
import type { SignalInfo } from "../signals/info.js";
import type { SignalSet } from "../signals/numbers.js";

/** What a frame keeps beside the registers. */
export interface SavedState {
  readonly mask: SignalSet;
  /** A plain frame has no room for it. */
  readonly stack?: StackDescription;
}

export interface HandlerCall extends Required<SavedState> {
  /** Whether the handler gets the plain frame. */
  readonly isPlain: boolean;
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
  /** Whether libc can name the code that a handler returns to, with `SA_RESTORER`. */
  readonly takesRestorer?: boolean;
  /** What it returns to otherwise. */
  readonly trampoline?: Uint8Array;
  /** Where a handler without `SA_SIGINFO` gets an older, plain frame: the same for that. It calls `sigreturn`. */
  readonly plainTrampoline?: Uint8Array;
  exception(cpu: Cpu, fault: Fault): Exception;
  /** The address of a frame that ends below `top`. */
  place(top: bigint, isPlain: boolean): bigint;
  /** Saves the context below `top` and sets the CPU up for the handler. A `MemoryFault` leaves the CPU as it was. */
  enter(cpu: Cpu, top: bigint, call: HandlerCall): void;
  /** Restores the context from the frame at the stack pointer. Throws a `Fault` if that is no frame. */
  leave(cpu: Cpu, isPlain: boolean): SavedState;
}
