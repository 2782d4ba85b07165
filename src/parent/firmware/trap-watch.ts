// Tells when traps lead nowhere, and keeps the one that began it for the report.
import type { Cpu, CpuContext } from "../../../cpu/cpu.js";
import type { Hart, TrapCause } from "../../../cpu/hart.js";

/** How often the same fault may come in a row: ever deeper in the stack, and with nothing changed. */
const [MOST_NESTED, MOST_RETRIES] = [64, 10_000];
/** A handler that halts does so within this many instructions of its trap, even if it prints first. */
const LONGEST_HALT = 10_000_000;

interface TakenTrap {
  readonly cause: TrapCause;
  /** The registers before it. */
  readonly context: CpuContext;
  readonly stack: bigint;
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

/**
 * A trap is nested if no `mret` has come since the one before. That alone is no fault: a handler may leave with a jump,
 * as `longjmp` does. But it then gives its stack back.
 */
export class TrapWatch {
  private latest: TakenTrap | undefined;
  /** The trap whose handler `latest` came in, if any. */
  private outer: TakenTrap | undefined;
  /** The one before `latest`. A handler that swaps stacks is on the same one only every second time. */
  private earlier: TakenTrap | undefined;
  private depth = 0;
  private retries = 0;
  /** The latest interrupts in a row that came straight after an `mret`, and the board's count of changes at the last. */
  private readonly storm = { length: 0, changes: 0 };

  constructor(
    private readonly cpu: Cpu,
    private readonly hart: Hart,
  ) {}

  /** Comes before a trap is entered. Gives the crash if it must not be. */
  note(cause: TrapCause): TrapCrash | undefined {
    const { cpu, hart, latest, earlier } = this;
    const { instructions } = cpu;
    const stack = cpu.get(cpu.isa.convention.stackPointer);
    const spare = earlier === this.outer ? undefined : earlier?.context;
    const now = { cause, context: cpu.save(spare), stack, instructions, returns: hart.returns.count };
    if (!hart.hasHandler) return { first: now, outcome: "there is no handler" };
    this.latest = now;
    if (latest === undefined) return undefined;
    this.earlier = latest;

    const isNested = latest.returns === now.returns;
    const isRepeat = cause.fault !== undefined && isSameTrap(cause, latest.cause);
    if (!isRepeat) this.outer = isNested ? latest : undefined;
    const isDeeper = isRepeat && isNested && earlier !== undefined && stack < earlier.stack;
    // A loop that probes memory faults at the same instruction, but not at the same address.
    const isRetry =
      isRepeat &&
      (isNested
        ? cause.registers.mtval === earlier?.cause.registers.mtval
        : hart.returns.instructions === instructions);
    this.depth = isDeeper ? this.depth + 1 : 0;
    this.retries = isRetry ? this.retries + 1 : 0;

    const isAtOnce = isNested && cause.fault !== undefined && latest.instructions === instructions;
    if (!isAtOnce && this.depth < MOST_NESTED && this.retries < MOST_RETRIES) return undefined;
    return isNested
      ? { first: this.outer ?? now, outcome: "its handler traps again", then: cause }
      : { first: now, outcome: "its handler keeps returning to the same fault" };
  }

  /**
   * Comes before `note`. Whether the trap has come so often, straight after its handler returned and with no device written,
   * that the program is starved. That is no crash, since time may yet change what the handler does.
   */
  isStorm(cause: TrapCause, changes: number): boolean {
    const { storm, latest } = this;
    const isAgain =
      cause.fault === undefined &&
      changes === storm.changes + 1 &&
      this.hart.returns.instructions === this.cpu.instructions &&
      latest !== undefined &&
      isSameTrap(cause, latest.cause);
    storm.length = isAgain ? storm.length + 1 : 0;
    storm.changes = changes;
    return storm.length === MOST_RETRIES;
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
