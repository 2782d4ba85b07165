import { i386 } from "../../../cpu/x86/index.js";
import { gpr32, RDX } from "../../../cpu/x86/slots.js";
import type { ArchitectureRecord } from "../record.js";
import { flagNames, registerAliases32 } from "../x86/register-names.js";
import { hostStub } from "./host-stub.js";
import { glibcLayouts } from "./glibc.js";
import { i386Linux } from "./linux/index.js";
import { i386Machine } from "./relocations.js";
import { WORD_BYTES } from "./sizes.js";
import { setThreadPointer } from "./thread-pointer.js";

export const architecture: ArchitectureRecord = {
  name: "i386",
  wordBytes: WORD_BYTES,
  isa: i386,
  machine: i386Machine,
  linux: i386Linux,
  triplet: "i386-linux-gnu",
  crossTriplet: "i686-linux-gnu",
  nodeName: "ia32",
  glibcLoader: "/lib/ld-linux.so.2",
  hwcaps: { levels: [], legacy: ["i686", "sse2"] },
  glibcLayouts,
  muslName: "i386",
  setThreadPointer,
  resolverArguments: () => [],
  exitFunction: gpr32[RDX],
  trapInstruction: [0xcd, 0x80],
  hostStub,
  hasNarrowOffsets: true,
  pcRegister: "eip",
  flagNames,
  registerAliases: registerAliases32,
  disassemblerNeedsNode: true,
  loadDebugSupport: async () => (await import("./debug-support.js")).debugSupport,
};
