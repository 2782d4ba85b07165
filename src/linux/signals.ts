import { ElfhostError } from "../../base/errors.js";
import { hex } from "../../base/text.js";
import type { Fault, TrapKind } from "../../cpu/fault.js";
import { MemoryFault } from "../../memory/fault.js";
import type { Exit } from "./exit.js";

// prettier-ignore
export const signalNumbers = {
  SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGILL: 4, SIGTRAP: 5, SIGABRT: 6, SIGBUS: 7, SIGFPE: 8, SIGKILL: 9,
  SIGUSR1: 10, SIGSEGV: 11, SIGUSR2: 12, SIGPIPE: 13, SIGALRM: 14, SIGTERM: 15, SIGSTKFLT: 16, SIGCHLD: 17,
  SIGCONT: 18, SIGSTOP: 19, SIGTSTP: 20, SIGTTIN: 21, SIGTTOU: 22, SIGURG: 23, SIGXCPU: 24, SIGXFSZ: 25,
  SIGVTALRM: 26, SIGPROF: 27, SIGWINCH: 28, SIGIO: 29, SIGPWR: 30, SIGSYS: 31,
} as const;
export const LAST_SIGNAL = 64;

type SignalName = keyof typeof signalNumbers;

/** Bit `n - 1` stands for signal `n`. */
export type SignalSet = bigint;

export const signalBit = (signal: number): SignalSet => 1n << BigInt(signal - 1);
const setOf = (...names: SignalName[]): SignalSet =>
  names.reduce((set, name) => set | signalBit(signalNumbers[name]), 0n);

export const UNBLOCKABLE = setOf("SIGKILL", "SIGSTOP");
/** By default any other signal ends the process. */
const IGNORED_BY_DEFAULT = setOf("SIGCHLD", "SIGCONT", "SIGURG", "SIGWINCH");
const STOPS_BY_DEFAULT = setOf("SIGSTOP", "SIGTSTP", "SIGTTIN", "SIGTTOU");

const trapSignals: Record<TrapKind, SignalName> = {
  "illegal-instruction": "SIGILL",
  breakpoint: "SIGTRAP",
  misaligned: "SIGBUS",
  protection: "SIGSEGV",
  "divide-error": "SIGFPE",
  "floating-point": "SIGFPE",
};

const SIG_DFL = 0n;
const SIG_IGN = 1n;

export interface SignalAction {
  readonly handler: bigint;
  readonly flags: bigint;
  /** Where the handler returns to, on an architecture that leaves this to libc. */
  readonly restorer?: bigint;
  readonly mask: SignalSet;
}

export function signalName(signal: number): string {
  return Object.keys(signalNumbers)[signal - 1] ?? `SIG${signal}`;
}

/** A process's dispositions and pending signals. Masks belong to its threads. */
export class Signals {
  pending: SignalSet = 0n;
  private readonly actions = new Map<number, SignalAction>();

  action(signal: number): SignalAction {
    return this.actions.get(signal) ?? { handler: SIG_DFL, flags: 0n, mask: 0n };
  }

  setAction(signal: number, action: SignalAction): void {
    this.actions.set(signal, action);
    if (this.isIgnored(signal)) this.pending &= ~signalBit(signal);
  }

  raise(signal: number): void {
    this.pending |= signalBit(signal);
  }

  /** Removes the lowest pending signal that is in `set`. */
  take(set: SignalSet): number | undefined {
    if ((this.pending & set) === 0n) return undefined;
    let signal = 1;
    while (!(this.pending & set & signalBit(signal))) signal++;
    this.pending &= ~signalBit(signal);
    return signal;
  }

  /** Whether a signal is pending that is neither blocked nor ignored. */
  hasEffective(blocked: SignalSet): boolean {
    for (let signal = 1; signal <= LAST_SIGNAL; signal++) {
      if (this.pending & ~blocked & signalBit(signal) && !this.isIgnored(signal)) return true;
    }
    return false;
  }

  /** Acts on the pending signals that a thread does not block. */
  deliver(blocked: SignalSet): Exit | undefined {
    for (let signal; (signal = this.take(~blocked)) !== undefined;) {
      if (this.isIgnored(signal)) continue;
      this.refuseHandler(signal, undefined);
      if (STOPS_BY_DEFAULT & signalBit(signal)) {
        throw new ElfhostError(
          "NOT_IMPLEMENTED",
          `stopping the guest on ${signalName(signal)} is not implemented`,
        );
      }
      return killedBy(signal, undefined);
    }
    return undefined;
  }

  /** A fault ends the process even if its signal is blocked or ignored. */
  deliverFault(fault: Fault, blocked: SignalSet): Exit {
    const signal = signalNumbers[fault instanceof MemoryFault ? "SIGSEGV" : trapSignals[fault.kind]];
    if (!(blocked & signalBit(signal))) this.refuseHandler(signal, fault);
    return killedBy(signal, fault);
  }

  private isIgnored(signal: number): boolean {
    const { handler } = this.action(signal);
    return handler === SIG_IGN || (handler === SIG_DFL && (IGNORED_BY_DEFAULT & signalBit(signal)) !== 0n);
  }

  private refuseHandler(signal: number, fault: Fault | undefined): void {
    const { handler } = this.action(signal);
    if (handler === SIG_DFL || handler === SIG_IGN) return;
    throw new ElfhostError(
      "NOT_IMPLEMENTED",
      `running the guest's handler for ${signalName(signal)} (at ${hex(handler)}) is not implemented`,
      fault ? [["cause", fault.message]] : [],
    );
  }
}

function killedBy(signal: number, fault: Fault | undefined): Exit {
  return { kind: "signal", status: 128 + signal, signal: signalName(signal), fault };
}
