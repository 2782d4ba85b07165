// What answers when a machine's CPU stops, and the driver of a machine in user mode.
import { type Detail, ElfhostError, type GuestFault } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import { type Fault, Trap } from "../../../cpu/fault.js";
import { peek } from "../../debug/peek.js";
import { type GuestCore, guestFault } from "../guest/core.js";
import type { Snapshots } from "../guest/snapshot.js";

/** Of those that may be privileged. */
const LONGEST_INSTRUCTION = 4;

/** How a guest waits for its host: in `wfi`, which only an interrupt ends, or in a loop that any change may end. */
export type Idleness = "asleep" | "polling";

export interface MachineDriver {
  readonly core: GuestCore;
  readonly hasExited?: boolean;
  /** Where the machine has a kernel, which they take in too. */
  readonly snapshots?: Snapshots;
  /** Comes before each run. `hasJumped` says that the run has a `start`. */
  begin?(hasJumped: boolean): void;
  /** Runs at most `budget` instructions. Throws for a stop that neither a hook nor the guest deals with. */
  step(budget: number): Idleness | undefined;
  /** Returns what puts back all that there is beyond registers and memory. */
  save?(): () => void;
}

export function unansweredCall({ cpu, architecture: { linux } }: GuestCore): ElfhostError {
  const pc = BigInt.asUintN(64, cpu.pc - BigInt(linux.callInstructionSize));
  const error = new ElfhostError(
    "GUEST_FAULT",
    `system call ${cpu.get(linux.callNumber)} on a machine that has no Linux (pc ${hex(pc)})`,
    [["hint", 'answer it with hook("syscall", …)']],
  );
  return Object.assign(error, { fault: { kind: "system-call", pc } satisfies GuestFault });
}

export class UserDriver implements MachineDriver {
  constructor(readonly core: GuestCore) {}

  step(budget: number): undefined {
    const { core } = this;
    const stop = core.runner.run(core.cpu, budget);
    if (stop.kind === "fault") throw guestFault(stop.fault, core.cpu.pc, this.hintsFor(stop.fault));
    if (stop.kind === "system-call") throw unansweredCall(core);
  }

  private hintsFor(fault: Fault): Detail[] {
    const { architecture, cpu } = this.core;
    const isIllegal = fault instanceof Trap && fault.kind === "illegal-instruction";
    return isIllegal && architecture.needsMachineMode?.(peek(cpu.memory, cpu.pc, LONGEST_INSTRUCTION))
      ? [["hint", "it needs machine mode, which createMachine gives with `privileged: true`"]]
      : [];
  }
}
