import { ElfhostError } from "../../base/errors.js";
import type { InstructionSet } from "../../cpu/instruction-set.js";
import type { Slot } from "../../cpu/ir/types.js";
import type { ElfFile } from "../elf/file.js";
import type { LinkerAbi } from "../linker/abi.js";
import type { LinuxAbi } from "../linux/abi/abi.js";
import type { Hwcaps } from "./glibc/hwcaps.js";

/** Everything that differs between machines. */
export interface Architecture {
  /** As `ElfFile.machineName` gives it. Also the folder of its built modules in roms/. */
  readonly name: string;
  readonly isa: InstructionSet;
  /** The ELF machine and the relocation table. */
  readonly machine: LinkerAbi;
  readonly linux: LinuxAbi;
  /** Debian's name for its library folders and its cross toolchain. */
  readonly triplet: string;
  /** Node's `process.arch` on a host of this architecture. */
  readonly nodeName: string;
  /** The path of glibc's loader, as programs name it. */
  readonly glibcLoader: string;
  readonly hwcaps: Hwcaps;
  /** Holds, at a program's entry, a function to call at exit. */
  readonly exitFunction: Slot;
  /** The bytes of the instruction that makes a system call. */
  readonly trapInstruction: readonly number[];
  /** The manuals' name for the pc, if they count it among the registers. */
  readonly pcRegister?: string;
  /** A register that the link editor assumes to hold a symbol's address, and that start-up code has to set. */
  readonly globalPointer?: { readonly register: Slot; readonly symbol: string };
}

/** Each is loaded at its first use, so that a run does not wait for another architecture's instruction set. */
const modules = new Map<string, () => Promise<{ architecture: Architecture }>>([
  ["riscv64", () => import("../arch/riscv64/index.js")],
  ["x86-64", () => import("../arch/x86-64/index.js")],
]);

export const architectureNames: readonly string[] = [...modules.keys()];

const loaded = new Map<InstructionSet, Architecture>();

/** That of a CPU, once `architectureOf` has given it. */
export function architectureWith(isa: InstructionSet): Architecture | undefined {
  return loaded.get(isa);
}

export function isSupported(file: ElfFile): boolean {
  return modules.has(file.machineName);
}

export async function architectureNamed(name: string): Promise<Architecture | undefined> {
  const architecture = (await modules.get(name)?.())?.architecture;
  if (architecture !== undefined) loaded.set(architecture.isa, architecture);
  return architecture;
}

export async function architectureOf(file: ElfFile): Promise<Architecture> {
  const architecture = await architectureNamed(file.machineName);
  if (architecture !== undefined) return architecture;
  const { label, machineName, layout } = file;
  const width = layout.wordBytes === 4 && !machineName.includes("32-bit") ? " (32-bit)" : "";
  throw new ElfhostError(
    "UNSUPPORTED_ELF",
    `${label} is built for ${machineName}${width}, which is not supported`,
    [["supported", architectureNames.join(", ")]],
  );
}
