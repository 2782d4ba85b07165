import { riscv64 } from "../../../cpu/riscv/index.js";
import { A0, GP, x } from "../../../cpu/riscv/registers.js";
import { riscv64Machine } from "./relocations.js";
import { riscv64Linux } from "./linux.js";
import type { Architecture } from "../../parent/architecture.js";

export const architecture: Architecture = {
  name: "riscv64",
  isa: riscv64,
  machine: riscv64Machine,
  linux: riscv64Linux,
  triplet: "riscv64-linux-gnu",
  nodeName: "riscv64",
  glibcLoader: "/lib/ld-linux-riscv64-lp64d.so.1",
  hwcaps: { levels: [], legacy: [] },
  exitFunction: x[A0],
  trapInstruction: [0x73, 0x00, 0x00, 0x00],
  globalPointer: { register: x[GP], symbol: "__global_pointer$" },
};
