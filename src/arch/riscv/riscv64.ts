import { riscv64 } from "../../../cpu/riscv/index.js";
import { glibcLayouts } from "./glibc.js";
import { recordOf } from "./record.js";

export const architecture = recordOf(
  // User space ends here with Sv48 paging.
  { xlen: 64, wordBytes: 8, addressLimit: 2 ** 47 },
  { isa: riscv64, glibcLoader: "/lib/ld-linux-riscv64-lp64d.so.1", glibcLayouts },
);
