// The protocol numbers signals in its own way, the same for every system.
import { LAST_SIGNAL, signalName } from "../../linux/signals/numbers.js";

// prettier-ignore
const gdbNumbers: Readonly<Record<string, number>> = {
  SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGILL: 4, SIGTRAP: 5, SIGABRT: 6, SIGFPE: 8, SIGKILL: 9, SIGBUS: 10,
  SIGSEGV: 11, SIGSYS: 12, SIGPIPE: 13, SIGALRM: 14, SIGTERM: 15, SIGURG: 16, SIGSTOP: 17, SIGTSTP: 18,
  SIGCONT: 19, SIGCHLD: 20, SIGTTIN: 21, SIGTTOU: 22, SIGIO: 23, SIGXCPU: 24, SIGXFSZ: 25, SIGVTALRM: 26,
  SIGPROF: 27, SIGWINCH: 28, SIGUSR1: 30, SIGUSR2: 31, SIGPWR: 32, SIG32: 77, SIG64: 78,
};
/** The other real-time signals are in one row. */
const SIG33 = { linux: 33, gdb: 45 };
const UNKNOWN = 143;

export function toGdbSignal(signal: number): number {
  return (
    gdbNumbers[signalName(signal)] ?? (signal >= SIG33.linux ? signal - SIG33.linux + SIG33.gdb : UNKNOWN)
  );
}

/** Undefined for 0, and for a signal that Linux does not have. */
export function fromGdbSignal(number: number): number | undefined {
  for (let signal = 1; signal <= LAST_SIGNAL; signal++) if (toGdbSignal(signal) === number) return signal;
  return undefined;
}
