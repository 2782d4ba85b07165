// prettier-ignore
export const signalNumbers = {
  SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGILL: 4, SIGTRAP: 5, SIGABRT: 6, SIGBUS: 7, SIGFPE: 8, SIGKILL: 9,
  SIGUSR1: 10, SIGSEGV: 11, SIGUSR2: 12, SIGPIPE: 13, SIGALRM: 14, SIGTERM: 15, SIGSTKFLT: 16, SIGCHLD: 17,
  SIGCONT: 18, SIGSTOP: 19, SIGTSTP: 20, SIGTTIN: 21, SIGTTOU: 22, SIGURG: 23, SIGXCPU: 24, SIGXFSZ: 25,
  SIGVTALRM: 26, SIGPROF: 27, SIGWINCH: 28, SIGIO: 29, SIGPWR: 30, SIGSYS: 31,
} as const;
/** From here on, a signal that is sent twice arrives twice. */
export const FIRST_REAL_TIME_SIGNAL = 32;
export const LAST_SIGNAL = 64;

export type SignalName = keyof typeof signalNumbers;

export function signalName(signal: number): string {
  return Object.keys(signalNumbers)[signal - 1] ?? `SIG${signal}`;
}

/** Bit `n - 1` stands for signal `n`. */
export type SignalSet = bigint;
export const SIGNAL_SET_SIZE = 8;

export const signalBit = (signal: number): SignalSet => 1n << BigInt(signal - 1);
export const contains = (set: SignalSet, signal: number): boolean => (set & signalBit(signal)) !== 0n;
const setOf = (...names: SignalName[]): SignalSet =>
  names.reduce((set, name) => set | signalBit(signalNumbers[name]), 0n);

/** The lowest signal of a set that is not empty. */
export const lowestOf = (set: SignalSet): number => (set & -set).toString(2).length;

export const UNBLOCKABLE = setOf("SIGKILL", "SIGSTOP");
/** By default any other signal ends the process. */
export const IGNORED_BY_DEFAULT = setOf("SIGCHLD", "SIGCONT", "SIGURG", "SIGWINCH");
export const STOPS_BY_DEFAULT = setOf("SIGSTOP", "SIGTSTP", "SIGTTIN", "SIGTTOU");
/** An instruction can raise these. They are delivered before any other. */
export const SYNCHRONOUS = setOf("SIGSEGV", "SIGBUS", "SIGILL", "SIGTRAP", "SIGFPE", "SIGSYS");
