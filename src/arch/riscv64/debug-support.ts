import type { DebugSupport } from "../../debug/architecture.js";
import { flagsIn } from "../../debug/link/flag-names.js";
import { disassemble } from "./disassemble.js";
import { frames } from "./frames.js";
import { description } from "./gdb.js";

const EF_RISCV = { RVC: 0x1, RVE: 0x8, TSO: 0x10 };
const EF_RISCV_FLOAT_ABI = 0x6;
const floatAbis = ["soft", "single", "double", "quad"];

export const debugSupport: DebugSupport = {
  frames,
  gdb: description,
  loadDisassembler: async () => disassemble,
  segmentTypes: { RISCV_ATTRIBUTES: 0x7000_0003 },
  headerFlagNames: (flags) => [
    ...flagsIn(EF_RISCV, (flags & ~EF_RISCV_FLOAT_ABI) >>> 0),
    `${floatAbis[(flags & EF_RISCV_FLOAT_ABI) >> 1]}-float ABI`,
  ],
};
