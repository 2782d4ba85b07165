import { ElfhostError } from "../../../base/errors.js";
import type { Goal, LimitName } from "../../parent/run/loop.js";
import type { StopReason } from "../types.js";
import type { Idleness, MachineDriver } from "./driver.js";

/** How soon a loop that waits is run again. Nothing tells of a write to the memory that it reads. */
const POLL_MS = 5;

export interface MachineAim {
  readonly until: bigint | undefined;
  /** Given for a run that can wait for the event loop. */
  readonly async?: { readonly signal: AbortSignal | undefined };
}

/** A run of a machine ends at an address, at a hook's request or at a limit, or when the guest exits or waits. */
export class MachineGoal implements Goal {
  readonly name = "the machine";
  reason: StopReason = "until";

  constructor(
    private readonly driver: MachineDriver,
    private readonly aim: MachineAim,
  ) {}

  isReached(): boolean {
    const { core, hasExited } = this.driver;
    const { pc } = core.live();
    const signal = this.aim.async?.signal;
    if (signal?.aborted)
      throw Object.assign(new ElfhostError("ABORTED", "the run was aborted"), { cause: signal.reason });
    if (hasExited) this.reason = "exit";
    else if (core.runner.mustStop) this.reason = "stop";
    return this.reason !== "until" || pc === this.aim.until;
  }

  step(budget: number): Promise<void> | undefined {
    const idleness = this.driver.step(budget);
    if (idleness === undefined) return undefined;
    if (this.aim.async) return this.sleep(idleness, this.aim.async.signal);
    this.reason = "wait";
    return undefined;
  }

  atLimit(limit: LimitName): void {
    this.reason = limit === "timeoutSeconds" ? "timeout" : limit;
  }

  private sleep(idleness: Idleness, signal: AbortSignal | undefined): Promise<void> {
    const { core } = this.driver;
    return new Promise((resolve) => {
      const wake = (core.wake = (): void => {
        core.wake = undefined;
        clearTimeout(timer);
        signal?.removeEventListener("abort", wake);
        resolve();
      });
      const timer = idleness === "polling" ? setTimeout(wake, POLL_MS) : undefined;
      signal?.addEventListener("abort", wake);
    });
  }
}
