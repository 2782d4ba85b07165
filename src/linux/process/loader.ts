// What the kernel asks of the parent when a guest forks or executes a program.
import type { Copier } from "../../../base/copier.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import type { ByteString } from "../basics/byte-string.js";
import type { RomFile } from "../files/roms.js";
import type { LinuxProcess } from "./process.js";
import type { ProcessRuntime } from "./runtime.js";

/** An ELF file that a process asks to run. */
export interface ExecRequest {
  readonly file: RomFile;
  /** The file's path, free of links. */
  readonly executablePath: ByteString;
  /** The path that the call named, which may be a script's. */
  readonly executedAs: ByteString;
  readonly arguments: readonly ByteString[];
  readonly environment: readonly ByteString[];
}

export interface Loader {
  /**
   * Fails with a `SystemError`, or replaces the process's program. A promise means that nothing has happened, and
   * to ask again once it is fulfilled.
   */
  execute(process: LinuxProcess, request: ExecRequest): Promise<unknown> | undefined;
  /** A CPU like the process's own. */
  createCpu(process: LinuxProcess, memory: AddressSpace): Cpu;
  /** A copy of `from`'s runtime, for `to`. The copier knows what stands for the address space. */
  copyRuntime(from: LinuxProcess, to: LinuxProcess, copier: Copier): ProcessRuntime;
  /** Tells the user of a child that a fault is ending. Its registers and its memory are still there. */
  reportCrash(process: LinuxProcess): void;
}
