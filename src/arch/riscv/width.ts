import type { Xlen } from "../../../cpu/riscv/registers.js";

/** What tells RV32 from RV64. */
export interface RiscvWidth {
  readonly xlen: Xlen;
  readonly wordBytes: 4 | 8;
  /** The end of user space. */
  readonly addressLimit: number;
}
