import { riscv32 } from "../../../cpu/riscv/index.js";
import { recordOf } from "./record.js";

export const architecture = recordOf(
  { xlen: 32, wordBytes: 4, addressLimit: 2 ** 32 },
  { isa: riscv32, glibcLoader: "/lib/ld-linux-riscv32-ilp32d.so.1", glibcLayouts: [] },
);
