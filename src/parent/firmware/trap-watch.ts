// Tells when traps lead nowhere, and keeps the one that began it for the report.
import type { Cpu, CpuContext } from "../../../cpu/cpu.js";
import type { Hart, TrapCause } from "../../../cpu/hart.js";

/** How often a handler may fault in the same way, and how often it may return to an instruction that faults at once. */
const [MOST_NESTED, MOST_RETRIES] = [64, 10_000];
/** A handler that halts does so within this many instructions of its trap, even if it prints first. */
const LONGEST_HALT = 10_000_000;

interface TakenTrap {
  readonly cause: TrapCause;
  /** The registers before it. */
  readonly context: CpuContext;
  readonly instructions: number;
  readonly returns: number;
}

export interface TrapCrash {
  readonly first: Pick<TakenTrap, "cause" | "context">;
  /** What became of it. Completes "…, and". */
  readonly outcome: string;
  /** The trap that its handler ran into. */
  readonly then?: TrapCause;
}

const isSameTrap = ({ registers: a }: TrapCause, { registers: b }: TrapCause): boolean =>
  a.mcause === b.mcause && a.mepc === b.mepc;

export class TrapWatch {
  private latest: TakenTrap | undefined;
  /** The trap whose handler `latest` came in, if any. */
  private outer: TakenTrap | undefined;
  private repeats = 0;

  constructor(
    private readonly cpu: Cpu,
    private readonly hart: Hart,
  ) {}

  /** Comes before a trap is entered. Gives the crash if it must not be. */
  note(cause: TrapCause): TrapCrash | undefined {
    const { cpu, hart, latest } = this;
    const now = { cause, context: cpu.save(), instructions: cpu.instructions, returns: hart.returns.count };
    if (!hart.hasHandler) return { first: now, outcome: "there is no handler" };
    const isNested = latest?.returns === now.returns;
    const isRepeat = latest !== undefined && cause.fault !== undefined && isSameTrap(cause, latest.cause);
    const isRetry = !isNested && hart.returns.instructions === now.instructions;
    this.repeats = isRepeat && (isNested || isRetry) ? this.repeats + 1 : 0;
    if (!isRepeat) this.outer = isNested ? latest : undefined;
    this.latest = now;
    if (isNested && cause.fault && (latest.instructions === now.instructions || this.repeats >= MOST_NESTED))
      return { first: this.outer ?? now, outcome: "its handler traps again", then: cause };
    return this.repeats >= MOST_RETRIES
      ? { first: now, outcome: "its handler keeps returning to the same fault" }
      : undefined;
  }

  /** For a hart that will never run on: the crash, if a fault's handler has halted it. */
  ofHalt(): TrapCrash | undefined {
    const { cpu, hart, latest } = this;
    const isInHandler =
      latest?.returns === hart.returns.count && cpu.instructions - latest.instructions < LONGEST_HALT;
    return isInHandler && latest.cause.fault
      ? { first: latest, outcome: "its handler has halted" }
      : undefined;
  }
}
