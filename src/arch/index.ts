import { ArchitectureList } from "../parent/architecture-list.js";
import type { ArchitectureRecord } from "./record.js";

/** By `ElfFile.machineName`. A library's bare name is searched for in this order. */
export const architectures = new ArchitectureList<ArchitectureRecord>({
  riscv64: () => import("./riscv/riscv64.js"),
  "x86-64": () => import("./x86-64/index.js"),
  riscv32: () => import("./riscv/riscv32.js"),
  i386: () => import("./i386/index.js"),
});
