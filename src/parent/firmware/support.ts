import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { Hart, HartWiring } from "../../../cpu/hart.js";
import type { ElfFile } from "../../elf/file.js";
import type { LinuxAbi } from "../../linux/abi/abi.js";

/** What a stretch of code shows of the machine that it was written for. */
export interface CodeSigns {
  /** It has an instruction that only machine mode can run. */
  readonly isPrivileged: boolean;
  readonly usesSemihosting: boolean;
  readonly makesSystemCalls: boolean;
  /** It makes one that only newlib has. */
  readonly callsAsNewlib: boolean;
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
  /** Whether they count on a loader or a kernel, for a stack or a system call. */
  startsAsHosted(code: Uint8Array): boolean;
  /** Whether they are newlib's start-up code. */
  startsAsNewlib(code: Uint8Array): boolean;
  /** Whether the file is for a reduced CPU, such as RV32E, that no Linux runs on. */
  isEmbedded(file: ElfFile): boolean;
  /** The system calls of newlib and the proxy kernel, as this program would make them. */
  newlibAbi(file: ElfFile): LinuxAbi;
  /** Whether the fault at the pc is a request for semihosting. */
  isSemihostingCall(cpu: Cpu, fault: Fault): boolean;
}
