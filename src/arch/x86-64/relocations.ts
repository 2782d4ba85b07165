import { EM } from "../../elf/constants.js";
import type { LinkerAbi } from "../../linker/abi.js";
import { ADDRESS_LIMIT, WORD_BYTES } from "./sizes.js";

/** The dynamic relocations of the x86-64 psABI. */
export const x86_64Machine: LinkerAbi = {
  elfMachine: EM.X86_64,
  wordBytes: WORD_BYTES,
  addressLimit: ADDRESS_LIMIT,
  relocations: {
    0: { name: "R_X86_64_NONE", value: "nothing" },
    1: { name: "R_X86_64_64", value: "symbol+addend", bytes: 8 },
    2: { name: "R_X86_64_PC32", value: "symbol+addend-place", bytes: 4, signed: true },
    5: { name: "R_X86_64_COPY", value: "copy" },
    6: { name: "R_X86_64_GLOB_DAT", value: "symbol", bytes: 8 },
    7: { name: "R_X86_64_JUMP_SLOT", value: "symbol", bytes: 8, lazy: true },
    8: { name: "R_X86_64_RELATIVE", value: "base+addend", bytes: 8 },
    10: { name: "R_X86_64_32", value: "symbol+addend", bytes: 4 },
    16: { name: "R_X86_64_DTPMOD64", value: "module", bytes: 8 },
    17: { name: "R_X86_64_DTPOFF64", value: "offset in module", bytes: 8 },
    18: { name: "R_X86_64_TPOFF64", value: "offset from thread pointer", bytes: 8 },
    24: { name: "R_X86_64_PC64", value: "symbol+addend-place", bytes: 8 },
    32: { name: "R_X86_64_SIZE32", value: "size+addend", bytes: 4 },
    33: { name: "R_X86_64_SIZE64", value: "size+addend", bytes: 8 },
    36: { name: "R_X86_64_TLSDESC", value: "descriptor", bytes: 8 },
    37: { name: "R_X86_64_IRELATIVE", value: "resolver(base+addend)", bytes: 8 },
    38: { name: "R_X86_64_RELATIVE64", value: "base+addend", bytes: 8 },
  },
  relocationFormat: "RELA",
  pltGot: { object: 1, trampoline: 2 },
  tls: { blocks: "below", alignment: 64, moduleOffsetBias: 0 },
  pathTokens: { LIB: "lib/x86_64-linux-gnu", PLATFORM: "x86_64" },
  glibcCallsInitAndFini: true,
  glibcDropsAddendOfUndefined: false,
};
