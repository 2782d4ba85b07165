import { ElfhostError } from "../../base/errors.js";
import type { Cpu } from "../../cpu/cpu.js";
import type { Fault } from "../../cpu/fault.js";
import type { LinuxAbi } from "./abi/abi.js";
import type { Exit } from "./exit.js";
import type { LinuxOptions, ProgramImage } from "./host.js";

export type { Exit, LinuxAbi, LinuxOptions };

/** The kernel's side of one guest process. */
export class LinuxProcess {
  constructor(
    readonly cpu: Cpu,
    readonly abi: LinuxAbi,
    readonly options: LinuxOptions = {},
  ) {}

  /** Builds the initial stack and sets the pc. */
  start(image: ProgramImage): void {
    throw new ElfhostError("NOT_IMPLEMENTED", `starting Linux at ${image.entry} is not implemented`);
  }

  /** Serves the call that the CPU has stopped at. A promise means that the guest has to wait. */
  systemCall(): Exit | undefined | Promise<Exit | undefined> {
    throw new ElfhostError("NOT_IMPLEMENTED", "system calls are not implemented");
  }

  /** Turns a fault of the CPU into its signal. */
  fault(fault: Fault): Exit {
    throw new ElfhostError("NOT_IMPLEMENTED", `a signal for "${fault.message}" is not implemented`);
  }
}
