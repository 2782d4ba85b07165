import type { InstructionSet } from "../../../cpu/instruction-set.js";
import type { DebugSupport } from "../../debug/architecture.js";
import { flagsIn } from "../../debug/link/flag-names.js";
import { disassemblerOf } from "./disassemble.js";
import { EF_RISCV_FLOAT_ABI, floatAbiName } from "./file-abi.js";
import { framesOf } from "./frames.js";
import { descriptionOf } from "./gdb.js";
import type { RiscvWidth } from "./width.js";

const EF_RISCV = { RVC: 0x1, RVE: 0x8, TSO: 0x10 };

const known = new WeakMap<InstructionSet, DebugSupport>();

/** Gives the same one for an instruction set each time. */
export function debugSupportOf(width: RiscvWidth, isa: InstructionSet): DebugSupport {
  const support = known.get(isa) ?? build(width, isa);
  known.set(isa, support);
  return support;
}

function build(width: RiscvWidth, isa: InstructionSet): DebugSupport {
  const disassemble = disassemblerOf(isa);
  return {
    frames: framesOf(width),
    gdb: descriptionOf(width, isa),
    loadDisassembler: async () => disassemble,
    counters: ["mcycle", "mcycleh", "minstret", "minstreth"],
    segmentTypes: { RISCV_ATTRIBUTES: 0x7000_0003 },
    headerFlagNames: (flags) => [
      ...flagsIn(EF_RISCV, (flags & ~EF_RISCV_FLOAT_ABI) >>> 0),
      `${floatAbiName(flags)} ABI`,
    ],
  };
}
