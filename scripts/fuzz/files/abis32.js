// What the linker has to know of two 32-bit psABIs. elfhost runs neither, so only its tests and the fuzzer link them.

const word = (name, value, more) => ({ name, value, bytes: 4, ...more });
const common = { wordBytes: 4, pathTokens: {}, glibcDropsAddendOfUndefined: false };

/** By the 64-bit target whose compiler makes such files, with `flags`. */
export const abis32 = {
  "x86-64": {
    flags: ["-m32"],
    abi: {
      ...common,
      elfMachine: 3,
      addressLimit: 2 ** 32,
      relocationFormat: "REL",
      relocations: {
        0: { name: "R_386_NONE", value: "nothing" },
        1: word("R_386_32", "symbol+addend"),
        2: word("R_386_PC32", "symbol+addend-place"),
        5: { name: "R_386_COPY", value: "copy" },
        6: word("R_386_GLOB_DAT", "symbol"),
        7: word("R_386_JUMP_SLOT", "symbol", { lazy: true }),
        8: word("R_386_RELATIVE", "base+addend"),
        14: word("R_386_TLS_TPOFF", "offset from thread pointer"),
        35: word("R_386_TLS_DTPMOD32", "module"),
        36: word("R_386_TLS_DTPOFF32", "offset in module"),
        41: word("R_386_TLS_DESC", "descriptor"),
        42: word("R_386_IRELATIVE", "resolver(base+addend)"),
      },
      pltGot: { object: 1, trampoline: 2 },
      tls: { blocks: "below", alignment: 64, moduleOffsetBias: 0 },
      glibcCallsInitAndFini: true,
    },
  },
  riscv64: {
    flags: ["-march=rv32imac", "-mabi=ilp32"],
    abi: {
      ...common,
      elfMachine: 243,
      addressLimit: 2 ** 32,
      relocationFormat: "RELA",
      relocations: {
        0: { name: "R_RISCV_NONE", value: "nothing" },
        1: word("R_RISCV_32", "symbol+addend"),
        3: word("R_RISCV_RELATIVE", "base+addend"),
        4: { name: "R_RISCV_COPY", value: "copy" },
        5: word("R_RISCV_JUMP_SLOT", "symbol", { lazy: true }),
        6: word("R_RISCV_TLS_DTPMOD32", "module"),
        8: word("R_RISCV_TLS_DTPREL32", "offset in module"),
        10: word("R_RISCV_TLS_TPREL32", "offset from thread pointer"),
        58: word("R_RISCV_IRELATIVE", "resolver(base+addend)"),
      },
      pltGot: { trampoline: 0, object: 1 },
      tls: { blocks: "above", alignment: 16, moduleOffsetBias: 0x800 },
      glibcCallsInitAndFini: false,
    },
  },
};
