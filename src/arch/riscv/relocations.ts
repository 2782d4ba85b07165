import { EM } from "../../elf/constants.js";
import type { LinkerAbi } from "../../linker/abi.js";
import { EF_RISCV_FLOAT_ABI, floatAbiName } from "./file-abi.js";
import type { RiscvWidth } from "./width.js";

/** The dynamic relocations of the RISC-V psABI. It has no GLOB_DAT: a GOT entry is an `R_RISCV_32` or `R_RISCV_64`. */
export const linkerAbiOf = ({ xlen, wordBytes, addressLimit }: RiscvWidth): LinkerAbi => ({
  elfMachine: EM.RISCV,
  wordBytes,
  addressLimit,
  abiFlags: { mask: EF_RISCV_FLOAT_ABI, nameOf: floatAbiName },
  relocations: {
    0: { name: "R_RISCV_NONE", value: "nothing" },
    1: { name: "R_RISCV_32", value: "symbol+addend", bytes: 4 },
    ...(xlen === 64 && { 2: { name: "R_RISCV_64", value: "symbol+addend", bytes: wordBytes } }),
    3: { name: "R_RISCV_RELATIVE", value: "base+addend", bytes: wordBytes },
    4: { name: "R_RISCV_COPY", value: "copy" },
    5: { name: "R_RISCV_JUMP_SLOT", value: "symbol", bytes: wordBytes, lazy: true },
    [xlen === 32 ? 6 : 7]: { name: `R_RISCV_TLS_DTPMOD${xlen}`, value: "module", bytes: wordBytes },
    [xlen === 32 ? 8 : 9]: { name: `R_RISCV_TLS_DTPREL${xlen}`, value: "offset in module", bytes: wordBytes },
    [xlen === 32 ? 10 : 11]: {
      name: `R_RISCV_TLS_TPREL${xlen}`,
      value: "offset from thread pointer",
      bytes: wordBytes,
    },
    12: { name: "R_RISCV_TLSDESC", value: "descriptor", bytes: wordBytes },
    58: { name: "R_RISCV_IRELATIVE", value: "resolver(base+addend)", bytes: wordBytes },
  },
  relocationFormat: "RELA",
  pltGot: { trampoline: 0, object: 1 },
  tls: { blocks: "above", alignment: 16, moduleOffsetBias: 0x800 },
  pathTokens: { LIB: `lib/riscv${xlen}-linux-gnu` },
  glibcCallsInitAndFini: false,
  glibcDropsAddendOfUndefined: true,
});
