import { x86_64 } from "../../../cpu/x86/index.js";
import { rdx } from "../../../cpu/x86/slots.js";
import type { ArchitectureRecord } from "../record.js";
import { flagNames, registerAliases64 } from "../x86/register-names.js";
import { glibcLayouts } from "./glibc.js";
import { hostStub } from "./host-stub.js";
import { x86_64Machine } from "./relocations.js";
import { x86_64Linux } from "./linux.js";
import { WORD_BYTES } from "./sizes.js";

export const architecture: ArchitectureRecord = {
  name: "x86-64",
  wordBytes: WORD_BYTES,
  isa: x86_64,
  machine: x86_64Machine,
  linux: x86_64Linux,
  triplet: "x86_64-linux-gnu",
  nodeName: "x64",
  glibcLoader: "/lib64/ld-linux-x86-64.so.2",
  // The platform would be `haswell` on an Intel CPU with AVX2, and so would `$PLATFORM`.
  hwcaps: { levels: ["x86-64-v2"], legacy: ["x86_64", "x86_64"] },
  glibcLayouts,
  resolverArguments: () => [],
  exitFunction: rdx,
  trapInstruction: [0x0f, 0x05],
  hostStub,
  pcRegister: "rip",
  flagNames,
  registerAliases: registerAliases64,
  disassemblerNeedsNode: true,
  loadDebugSupport: async () => (await import("./debug-support.js")).debugSupport,
};
