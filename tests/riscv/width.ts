// All that differs between the tests of RV32 and those of RV64.
import { type Encoding, rowsOf } from "../../cpu/riscv/definition.js";
import { instructions, riscv32, riscv64, type RiscvInstructionSet } from "../../cpu/riscv/index.js";

function widthOf<More>(isa: RiscvInstructionSet, more: More) {
  const { xlen } = isa.decoder;
  return {
    ...more,
    name: `RV${xlen}`,
    xlen,
    isa,
    instructions: rowsOf(xlen, instructions),
    rowsOf: <Row extends Encoding>(...tables: (readonly Row[])[]) => rowsOf(xlen, tables.flat()),
    /** What a register holds of a value. */
    fit: (value: bigint) => BigInt.asUintN(xlen, value),
  };
}

export const rv64 = widthOf(riscv64, {
  compilerFlags: ["-march=rv64gc_zba_zbb_zbs", "-mabi=lp64d"],
  /** A writable page that is far from the others. This one is above 4 GiB. */
  high: 0x12_3456_7000,
  /** Where trials have their code. */
  code: 0x2000_0000,
  /** The instructions that move a whole register. */
  whole: { load: "ld", store: "sd", toFloat: "fmv.d.x" },
});

/** Its addresses have the top bit set, which shows one that is taken for signed. */
export const rv32 = widthOf(riscv32, {
  compilerFlags: ["-march=rv32gc_zba_zbb_zbs", "-mabi=ilp32d"],
  high: 0x9234_5000,
  code: 0xa000_0000,
  whole: { load: "lw", store: "sw", toFloat: "fmv.w.x" },
});

export type Width = typeof rv64;

export const widths = [rv64, rv32];
