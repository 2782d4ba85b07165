import { i386 } from "../../../cpu/x86/index.js";
import { gpr32, RDX } from "../../../cpu/x86/slots.js";
import type { ArchitectureRecord } from "../record.js";
import { flagNames } from "../x86-64/register-names.js";
import { hostStub } from "./host-stub.js";
import { i386Linux } from "./linux/index.js";
import { i386Machine } from "./relocations.js";
import { WORD_BYTES } from "./sizes.js";

export const architecture: ArchitectureRecord = {
  name: "i386",
  wordBytes: WORD_BYTES,
  isa: i386,
  machine: i386Machine,
  linux: i386Linux,
  triplet: "i386-linux-gnu",
  nodeName: "ia32",
  glibcLoader: "/lib/ld-linux.so.2",
  hwcaps: { levels: [], legacy: [] },
  glibcLayouts: [],
  resolverArguments: () => [],
  exitFunction: gpr32[RDX],
  trapInstruction: [0xcd, 0x80],
  hostStub,
  pcRegister: "eip",
  flagNames,
  registerAliases: () => [],
  disassemblerNeedsNode: true,
  loadDebugSupport: async () => (await import("../x86-64/debug-support.js")).debugSupport,
};
