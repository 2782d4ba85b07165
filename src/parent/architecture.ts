import type { CallModel } from "../../cpu/call-layout.js";
import type { InstructionSet, RegisterAccess } from "../../cpu/instruction-set.js";
import type { Slot } from "../../cpu/ir/types.js";
import type { ElfFile } from "../elf/file.js";
import type { LinkerAbi } from "../linker/abi.js";
import type { LinuxAbi } from "../linux/abi/abi.js";
import type { FirmwareSupport } from "./firmware/support.js";
import type { Hwcaps } from "./glibc/hwcaps.js";
import type { GlibcLayout } from "./glibc/layouts.js";
import type { HostStub } from "./host-stubs.js";

/** What may differ between the files of one architecture, as RISC-V's float ABI does. */
export interface FileAbi extends CallModel {
  /** Where its `ld.lib.so` is among the architecture's modules: empty, or a name and a slash. */
  readonly imageFolder: string;
  readonly glibcLoader: string;
  /** As in `/lib/ld-musl-NAME.so.1`. */
  readonly muslName: string;
}

/** Without a file, it is the architecture's usual one. */
export function abiOf(architecture: Architecture, file: ElfFile | undefined): FileAbi {
  const { wordBytes, isa, glibcLoader, linux, fileAbi, muslName = linux.machine } = architecture;
  if (file && fileAbi) return fileAbi(file.flags);
  return { wordBytes, convention: isa.convention, imageFolder: "", glibcLoader, muslName };
}

/** What the parent needs to know of an architecture. The records are in src/arch, and are handed down. */
export interface Architecture {
  /** As `ElfFile.machineName` gives it. Also the folder of its built modules in roms/. */
  readonly name: string;
  /** Of a pointer and a `long`. */
  readonly wordBytes: number;
  readonly isa: InstructionSet;
  /** The ELF machine and the relocation table. */
  readonly machine: LinkerAbi;
  readonly linux: LinuxAbi;
  /** Debian's name for its library folders and its cross toolchain. */
  readonly triplet: string;
  /** That of its cross toolchain, where that is another. */
  readonly crossTriplet?: string;
  /** Node's `process.arch` on a host of this architecture. */
  readonly nodeName: string;
  /** The path of glibc's loader, as programs name it. */
  readonly glibcLoader: string;
  /** As in `/lib/ld-musl-NAME.so.1`, if that is not Linux's name for the machine. */
  readonly muslName?: string;
  /** By `e_flags`, where there is more than one ABI. */
  readonly fileAbi?: (flags: number) => FileAbi;
  readonly hwcaps: Hwcaps;
  /** One for each glibc that the host can link. */
  readonly glibcLayouts: readonly GlibcLayout[];
  /** What glibc passes to an IFUNC resolver. `addressOf` finds a function of libc's, and gives 0 if there is none. */
  resolverArguments(addressOf: (name: string) => number): readonly number[];
  /** Gives the first thread its thread pointer, where that takes more than to write the register. */
  readonly setThreadPointer?: (cpu: RegisterAccess, pointer: number) => void;
  /** Holds, at a program's entry, a function to call at exit. */
  readonly exitFunction: Slot;
  /** The bytes of the instruction that makes a system call. */
  readonly trapInstruction: readonly number[];
  readonly hostStub: HostStub;
  /** Whether glibc's `off_t`, `time_t` and their kin are `long`s of 32 bits, unless a program asks for more. */
  readonly hasNarrowOffsets?: boolean;
  /** Only in the record of a CPU with its privileged modes. */
  readonly firmware?: FirmwareSupport;
  /** A register that the link editor assumes to hold a symbol's address, and that start-up code has to set. */
  readonly globalPointer?: { readonly register: Slot; readonly symbol: string };
}
