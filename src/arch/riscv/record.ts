import { needsMachineMode } from "../../../cpu/riscv/illegal.js";
import { A0, GP, integerSlots } from "../../../cpu/riscv/registers.js";
import type { ArchitectureRecord } from "../record.js";
import { fileAbiOf } from "./file-abi.js";
import { hostStub } from "./host-stub.js";
import { linuxAbiOf } from "./linux.js";
import { flagNames, registerAliases } from "./register-names.js";
import { linkerAbiOf } from "./relocations.js";
import type { RiscvWidth } from "./width.js";
import { firstWordOf } from "./words.js";

export function recordOf(
  width: RiscvWidth,
  own: Pick<ArchitectureRecord, "isa" | "glibcLoader" | "glibcLayouts">,
): ArchitectureRecord {
  const { xlen, wordBytes } = width;
  const [name, x, linux] = [`riscv${xlen}`, integerSlots(xlen), linuxAbiOf(width)];
  let withMachineMode: Promise<ArchitectureRecord> | undefined;
  const record: ArchitectureRecord = {
    ...own,
    name,
    wordBytes,
    machine: linkerAbiOf(width),
    linux,
    triplet: `${name}-linux-gnu`,
    nodeName: name,
    fileAbi: (flags) => fileAbiOf(width, own.isa.convention, flags),
    hwcaps: { levels: [], legacy: [] },
    resolverArguments: (addressOf) => [linux.hardwareCapabilities, addressOf("__riscv_hwprobe"), 0],
    exitFunction: x[A0],
    trapInstruction: [0x73, 0x00, 0x00, 0x00],
    hostStub,
    globalPointer: { register: x[GP], symbol: "__global_pointer$" },
    flagNames,
    registerAliases,
    disassemblerNeedsNode: false,
    loadDebugSupport: async () => (await import("./debug-support.js")).debugSupportOf(width, own.isa),
    needsMachineMode: (bytes) => needsMachineMode(firstWordOf(bytes)),
    loadPrivileged: () =>
      (withMachineMode ??= import("./privileged.js").then((it) => it.privilegedRecord(record, width))),
  };
  return record;
}
