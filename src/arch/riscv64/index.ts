import { riscv64 } from "../../../cpu/riscv/index.js";
import { A0, GP, x } from "../../../cpu/riscv/registers.js";
import type { ArchitectureRecord } from "../record.js";
import { glibcLayouts } from "./glibc.js";
import { hostStub } from "./host-stub.js";
import { flagNames, registerAliases } from "./register-names.js";
import { riscv64Machine } from "./relocations.js";
import { riscv64Linux } from "./linux.js";
import { WORD_BYTES } from "./sizes.js";

export const architecture: ArchitectureRecord = {
  name: "riscv64",
  wordBytes: WORD_BYTES,
  isa: riscv64,
  machine: riscv64Machine,
  linux: riscv64Linux,
  triplet: "riscv64-linux-gnu",
  nodeName: "riscv64",
  glibcLoader: "/lib/ld-linux-riscv64-lp64d.so.1",
  hwcaps: { levels: [], legacy: [] },
  glibcLayouts,
  resolverArguments: (addressOf) => [riscv64Linux.hardwareCapabilities, addressOf("__riscv_hwprobe"), 0],
  exitFunction: x[A0],
  trapInstruction: [0x73, 0x00, 0x00, 0x00],
  hostStub,
  globalPointer: { register: x[GP], symbol: "__global_pointer$" },
  flagNames,
  registerAliases,
  disassemblerNeedsNode: false,
  loadDebugSupport: async () => (await import("./debug-support.js")).debugSupport,
};
