import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { TrapCause } from "../../../cpu/hart.js";
import type { AddressRange, WatchHit } from "../../../memory/watch.js";
import type { LoadedObject } from "../../linker/object.js";
import type { Exit } from "../../linux/process/exit.js";
import type { SignalInfo } from "../../linux/signals/info.js";

export interface DebugThread {
  readonly id: number;
  /** Not yet safe to print. */
  readonly name: string;
  /** The system call that it waits in. */
  readonly waitsIn: string | undefined;
  /** Puts its registers in the CPU for as long as `use` runs. What `use` writes to them lasts. */
  withRegisters<T>(use: (cpu: Cpu) => T): T;
}

export interface Breakpoint {
  /** Where it is now. It is pending while there are none. */
  readonly ranges: readonly AddressRange[];
}

/**
 * A thread is on the CPU, before the instruction at its pc. `breakpoints` are those at that instruction, whatever the
 * reason for the stop: they get no event of their own, and the thread goes on without stopping at them again.
 *
 * `start` comes once, before any instruction of the program itself, when its libraries are known. Under the host
 * linker their constructors have not run either, so the pc may be in the loader.
 */
export interface Arrival {
  readonly kind: "start" | "breakpoint" | "step" | "interrupt";
  readonly thread: DebugThread;
  readonly breakpoints: readonly Breakpoint[];
}

/** Firmware has these in place of `fault`. */
export type FirmwareNews =
  /** The hart is about to take a trap or an interrupt. A listener must not hold the guest for it. */
  | { readonly kind: "trap"; readonly cause: TrapCause }
  /** A trap has led nowhere, and the hart is back at it. The run ends when the hold does, unless `retry` is called. */
  | { readonly kind: "crash"; readonly exit: Exit; retry(): void }
  /** Nothing can wake the hart. It comes only in a session that is driven, and `reason` is safe to print. */
  | { readonly kind: "halt"; readonly reason: string };

/** Every event with a thread ends that thread's step, but after a `trap` the step ends in the handler. */
export type SessionEvent =
  | Arrival
  | (FirmwareNews & { readonly thread: DebugThread })
  /** The pc is past the `instruction` that made the access. */
  | {
      readonly kind: "watchpoint";
      readonly thread: DebugThread;
      readonly hit: WatchHit;
      readonly instruction: bigint;
    }
  /** It is delivered when the hold ends. After `retry`, the thread goes on at its pc instead. */
  | { readonly kind: "fault"; readonly thread: DebugThread; readonly fault: Fault; retry(): void }
  /** Only those that `reportSignals` has asked for. It is delivered when the hold ends, unless it is suppressed. */
  | {
      readonly kind: "signal";
      readonly thread: DebugThread;

      readonly info: SignalInfo;
      suppress(): void;
    }
  /** Pending breakpoints have been placed, and no code of the added objects has run. */
  | {
      readonly kind: "objects";
      readonly added: readonly LoadedObject[];
      readonly removed: readonly LoadedObject[];
      readonly isExec: boolean;
    }
  /** Registers and memory can still be read. A run that ends in an error has no such event. */
  | { readonly kind: "exit"; readonly exit: Exit };

/** A promise holds the whole guest until it settles. */
export type Listener = (event: SessionEvent) => void | Promise<void>;
