import type { Cpu } from "../../../cpu/cpu.js";
import type { Hart, HartWiring } from "../../../cpu/hart.js";

/** What a stretch of code shows of the machine that it was written for. */
export interface CodeSigns {
  /** It has an instruction that only machine mode can run. */
  readonly isPrivileged: boolean;
  readonly usesSemihosting: boolean;
  readonly makesSystemCalls: boolean;
}

/** What the parent needs of an architecture to boot firmware. */
export interface FirmwareSupport {
  /** For a CPU of the record that has this. */
  createHart(cpu: Cpu, wiring: HartWiring): Hart;
  /** As a device tree names the instruction set. */
  readonly isaString: string;
  signsIn(code: Uint8Array): CodeSigns;
  /** Whether these first instructions of a program give the stack pointer a value of their own. */
  setsOwnStack(code: Uint8Array): boolean;
}
