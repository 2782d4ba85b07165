import { EM } from "../../elf/constants.js";
import type { LinkerAbi } from "../../linker/abi.js";
import { ADDRESS_LIMIT, WORD_BYTES } from "./sizes.js";

/** The dynamic relocations of the i386 psABI. Each has its addend in its place. */
export const i386Machine: LinkerAbi = {
  elfMachine: EM.I386,
  wordBytes: WORD_BYTES,
  addressLimit: ADDRESS_LIMIT,
  relocations: {
    0: { name: "R_386_NONE", value: "nothing" },
    1: { name: "R_386_32", value: "symbol+addend", bytes: 4 },
    2: { name: "R_386_PC32", value: "symbol+addend-place", bytes: 4 },
    5: { name: "R_386_COPY", value: "copy" },
    6: { name: "R_386_GLOB_DAT", value: "symbol", bytes: 4 },
    7: { name: "R_386_JUMP_SLOT", value: "symbol", bytes: 4, lazy: true },
    8: { name: "R_386_RELATIVE", value: "base+addend", bytes: 4 },
    14: { name: "R_386_TLS_TPOFF", value: "offset from thread pointer", bytes: 4 },
    35: { name: "R_386_TLS_DTPMOD32", value: "module", bytes: 4 },
    36: { name: "R_386_TLS_DTPOFF32", value: "offset in module", bytes: 4 },
    37: { name: "R_386_TLS_TPOFF32", value: "negated offset from thread pointer", bytes: 4 },
    38: { name: "R_386_SIZE32", value: "size+addend", bytes: 4 },
    41: { name: "R_386_TLS_DESC", value: "descriptor", bytes: 4 },
    42: { name: "R_386_IRELATIVE", value: "resolver(base+addend)", bytes: 4 },
  },
  relocationFormat: "REL",
  pltGot: { object: 1, trampoline: 2 },
  tls: { blocks: "below", alignment: 64, moduleOffsetBias: 0 },
  pathTokens: { LIB: "lib/i386-linux-gnu", PLATFORM: "i686" },
  glibcCallsInitAndFini: true,
  glibcDropsAddendOfUndefined: false,
};
