import { ElfhostError } from "../../../base/errors.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Thread } from "../../linux/process/thread.js";
import { endedInCall } from "../call-errors.js";
import type { Goal } from "./loop.js";

/** A call of a Linux guest's function that is under way. All threads run until it has returned. */
export class PendingCall implements Goal {
  state: "running" | "returned" | "skipped" = "running";
  /** The trap at the return address. */
  readonly hostInstructions = 1;
  private readonly cpu: Cpu;

  /** `end` is where the pc stands once that trap has run, and `stackPointer` what the function returns with. */
  constructor(
    readonly name: string,
    readonly thread: Thread,
    readonly end: number,
    readonly stackPointer?: bigint,
  ) {
    this.cpu = thread.process.cpu;
  }

  isReached(): boolean {
    const { name, thread, state } = this;
    if (state === "returned") return true;
    const { process } = thread;
    const exit = process.exit ?? process.kernel.first.exit;
    if (exit) throw endedInCall(exit, name, process);
    if (thread.hasEnded) throw new ElfhostError("GUEST_EXITED", `${name} has ended its thread`);
    if (process.cpu !== this.cpu) throw new ElfhostError("GUEST_EXITED", `${name} has executed a program`);
    if (state === "running") return false;
    throw new ElfhostError("NOT_IMPLEMENTED", `${name} has jumped out past the host function that called it`);
  }

  step(budget: number): Promise<unknown> | undefined {
    const outcome = this.thread.process.kernel.scheduler.step(budget);
    return outcome instanceof Promise ? outcome : undefined;
  }
}
