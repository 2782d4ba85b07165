import { x86_64 } from "../../../cpu/x86/index.js";
import { rdx } from "../../../cpu/x86/slots.js";
import { x86_64Machine } from "./relocations.js";
import { x86_64Linux } from "./linux.js";
import type { Architecture } from "../../parent/architecture.js";

export const architecture: Architecture = {
  name: "x86-64",
  isa: x86_64,
  machine: x86_64Machine,
  linux: x86_64Linux,
  triplet: "x86_64-linux-gnu",
  nodeName: "x64",
  glibcLoader: "/lib64/ld-linux-x86-64.so.2",
  // The platform would be `haswell` on an Intel CPU with AVX2, and so would `$PLATFORM`.
  hwcaps: { levels: ["x86-64-v2"], legacy: ["x86_64", "x86_64"] },
  exitFunction: rdx,
  trapInstruction: [0x0f, 0x05],
  pcRegister: "rip",
};
