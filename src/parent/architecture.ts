import { ElfhostError } from "../../base/errors.js";
import type { InstructionSet } from "../../cpu/instruction-set.js";
import type { Slot } from "../../cpu/ir/types.js";
import { riscv64 } from "../../cpu/riscv/index.js";
import { GP, x } from "../../cpu/riscv/registers.js";
import type { ElfFile } from "../elf/file.js";
import type { Machine } from "../linker/machine.js";
import { riscv64Machine } from "../linker/riscv64.js";
import type { LinuxAbi } from "../linux/abi/abi.js";
import { riscv64Linux } from "../linux/abi/riscv64.js";

/** Everything that differs between machines. */
export interface Architecture {
  /** Also the folder of its built modules in roms/. */
  readonly name: string;
  readonly isa: InstructionSet;
  /** The ELF machine and the relocation table. */
  readonly machine: Machine;
  readonly linux: LinuxAbi;
  /** Where Debian's cross toolchain keeps the guest's libraries. */
  readonly crossSysroot: string;
  /** A register that the link editor assumes to hold a symbol's address, and that start-up code has to set. */
  readonly globalPointer?: { readonly register: Slot; readonly symbol: string };
}

export const architectures: readonly Architecture[] = [
  {
    name: "riscv64",
    isa: riscv64,
    machine: riscv64Machine,
    linux: riscv64Linux,
    crossSysroot: "/usr/riscv64-linux-gnu",
    globalPointer: { register: x[GP], symbol: "__global_pointer$" },
  },
];

export function architectureOf(file: ElfFile): Architecture {
  const found = architectures.find(
    ({ machine }) => machine.elfMachine === file.machine && machine.wordBytes === file.layout.wordBytes,
  );
  if (found !== undefined) return found;
  throw new ElfhostError(
    "UNSUPPORTED_ELF",
    `${file.label} is built for ${file.machineName}, which is not supported`,
    [["supported", architectures.map(({ name }) => name).join(", ")]],
  );
}
