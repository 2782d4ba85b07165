import { contains, IGNORED_BY_DEFAULT, type SignalSet, STOPS_BY_DEFAULT } from "./numbers.js";

const SIG_DFL = 0n;
export const SIG_IGN = 1n;

export const SA_NOCLDSTOP = 0x1n;
export const SA_NOCLDWAIT = 0x2n;
export const SA_SIGINFO = 0x4n;
const SA_EXPOSE_TAGBITS = 0x800n;
export const SA_RESTORER = 0x400_0000n;
export const SA_ONSTACK = 0x800_0000n;
export const SA_RESTART = 0x1000_0000n;
export const SA_NODEFER = 0x4000_0000n;
export const SA_RESETHAND = 0x8000_0000n;
/** Linux clears any other flag, so that a program can find out which it has. `SA_RESTORER` is the ABI's to add. */
// prettier-ignore
export const KNOWN_FLAGS =
  SA_NOCLDSTOP | SA_NOCLDWAIT | SA_SIGINFO | SA_EXPOSE_TAGBITS | SA_ONSTACK | SA_RESTART | SA_NODEFER | SA_RESETHAND;

export interface SignalAction {
  readonly handler: bigint;
  readonly flags: bigint;
  /** Where the handler returns to, on an architecture that leaves this to libc. */
  readonly restorer?: bigint;
  readonly mask: SignalSet;
}

export type Disposition = "handle" | "ignore" | "stop" | "kill";

const DEFAULT_ACTION: SignalAction = { handler: SIG_DFL, flags: 0n, mask: 0n };

/** What a process does with each signal. */
export class SignalActions {
  constructor(private readonly actions = new Map<number, SignalAction>()) {}

  get(signal: number): SignalAction {
    return this.actions.get(signal) ?? DEFAULT_ACTION;
  }

  set(signal: number, action: SignalAction): void {
    this.actions.set(signal, action);
  }

  /** Drops the handler, and keeps the flags and the mask. */
  reset(signal: number): void {
    this.set(signal, { ...this.get(signal), handler: SIG_DFL });
  }

  disposition(signal: number): Disposition {
    const { handler } = this.get(signal);
    if (handler !== SIG_DFL) return handler === SIG_IGN ? "ignore" : "handle";
    if (contains(IGNORED_BY_DEFAULT, signal)) return "ignore";
    return contains(STOPS_BY_DEFAULT, signal) ? "stop" : "kill";
  }

  copy(): SignalActions {
    return new SignalActions(new Map(this.actions));
  }

  /** What a new program starts with: only what was ignored stays so. */
  withoutHandlers(): SignalActions {
    const ignored = [...this.actions].filter(([, { handler }]) => handler === SIG_IGN);
    return new SignalActions(
      new Map(ignored.map(([signal]) => [signal, { ...DEFAULT_ACTION, handler: SIG_IGN }])),
    );
  }
}
