import { EM } from "../../elf/constants.js";
import type { LinkerAbi } from "../../linker/abi.js";
import { ADDRESS_LIMIT, WORD_BYTES } from "./sizes.js";

const EF_RISCV_FLOAT_ABI = 6;
const EF_RISCV_FLOAT_ABI_DOUBLE = 4;

/** The dynamic relocations of the RISC-V psABI. It has no GLOB_DAT: a GOT entry is an `R_RISCV_64`. */
export const riscv64Machine: LinkerAbi = {
  elfMachine: EM.RISCV,
  wordBytes: WORD_BYTES,
  addressLimit: ADDRESS_LIMIT,
  abiFlags: { mask: EF_RISCV_FLOAT_ABI, value: EF_RISCV_FLOAT_ABI_DOUBLE, name: "double-float" },
  relocations: {
    0: { name: "R_RISCV_NONE", value: "nothing" },
    1: { name: "R_RISCV_32", value: "symbol+addend", bytes: 4 },
    2: { name: "R_RISCV_64", value: "symbol+addend", bytes: 8 },
    3: { name: "R_RISCV_RELATIVE", value: "base+addend", bytes: 8 },
    4: { name: "R_RISCV_COPY", value: "copy" },
    5: { name: "R_RISCV_JUMP_SLOT", value: "symbol", bytes: 8, lazy: true },
    7: { name: "R_RISCV_TLS_DTPMOD64", value: "module", bytes: 8 },
    9: { name: "R_RISCV_TLS_DTPREL64", value: "offset in module", bytes: 8 },
    11: { name: "R_RISCV_TLS_TPREL64", value: "offset from thread pointer", bytes: 8 },
    12: { name: "R_RISCV_TLSDESC", value: "descriptor", bytes: 8 },
    58: { name: "R_RISCV_IRELATIVE", value: "resolver(base+addend)", bytes: 8 },
  },
  relocationFormat: "RELA",
  pltGot: { trampoline: 0, object: 1 },
  tls: { blocks: "above", alignment: 16, moduleOffsetBias: 0x800 },
  pathTokens: { LIB: "lib/riscv64-linux-gnu" },
  glibcCallsInitAndFini: false,
  glibcDropsAddendOfUndefined: true,
};
