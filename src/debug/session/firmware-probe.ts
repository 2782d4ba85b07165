// The part of a session that only firmware has: traps, halts, and a timer that stands still while the guest is held.
import type { TrapCause } from "../../../cpu/hart.js";
import type { Exit } from "../../linux/process/exit.js";
import type { Kernel } from "../../linux/process/kernel.js";
import type { Probe, ProbedRuntime } from "../../parent/probe.js";
import type { FirmwareNews } from "./events.js";

/** What a probe needs of its session. */
export interface ProbeOwner {
  /** Whether a user controls the run, which a trace only watches. */
  isDriven(): boolean;
  isStepping(): boolean;
  /** Gives the hold, if a listener has asked for one. */
  tell(news: FirmwareNews): Promise<void> | undefined;
}

/** The run loop awaits the hold itself, and so gets a listener's error. */
const endOf = (hold: Promise<void> | undefined): Promise<void> => Promise.resolve(hold).catch(() => {});

export class FirmwareProbe implements Probe {
  private isHalted = false;
  private endRest: (() => void) | undefined;

  constructor(
    private readonly runtime: ProbedRuntime,
    private readonly kernel: Kernel,
    private readonly owner: ProbeOwner,
  ) {
    runtime.probe = this;
    // A debugger may take its time to connect.
    kernel.clock.pause();
  }

  /** On a virtual clock no interrupt may move, so there a step enters the handler. */
  get masksInterrupts(): boolean {
    return !this.kernel.clock.isVirtual && this.owner.isDriven() && this.owner.isStepping();
  }

  trapped(cause: TrapCause): void {
    void this.owner.tell({ kind: "trap", cause });
  }

  crashed(exit: Exit, retry: () => void): void {
    this.kernel.scheduler.holdUntil(endOf(this.owner.tell({ kind: "crash", exit, retry })));
  }

  halted(reason: string): Promise<void> | undefined {
    if (!this.owner.isDriven()) return undefined;
    this.isHalted = true;
    const hold = this.owner.tell({ kind: "halt", reason });
    return hold ? endOf(hold) : new Promise((resolve) => (this.endRest = resolve));
  }

  /** Comes before guest code runs. */
  running(): void {
    this.isHalted = false;
    this.kernel.clock.resume();
  }

  held(): void {
    this.kernel.clock.pause();
  }

  /** A hart that is still halted then says so again. */
  released(): void {
    this.kernel.clock.resume();
    this.endRest?.();
  }

  /** A step from `wfi` ends the wait, as on a real hart, unless that would move an interrupt. */
  beforeStep(): void {
    if (this.owner.isDriven() && (this.isHalted || !this.kernel.clock.isVirtual)) this.runtime.rouse();
  }

  /** What the hart was waiting for may have been written, or it may be at other code now. */
  changed(): void {
    this.runtime.rouse();
  }
}
