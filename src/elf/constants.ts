// The gABI's numbers, under its names.

export const ELF_MAGIC = [0x7f, 0x45, 0x4c, 0x46];

/** Places in `e_ident`, and its size. */
export const EI = { CLASS: 4, DATA: 5, VERSION: 6, NIDENT: 16 } as const;

export const ELFDATA = { LSB: 1, MSB: 2 } as const;

export const EV_CURRENT = 1;

export const ET = { REL: 1, EXEC: 2, DYN: 3, CORE: 4 } as const;

export const EM = { I386: 3, X86_64: 62, RISCV: 243 } as const;

/** What people call the machines that they are likely to have a file for. */
export const machineNames: Readonly<Record<number, string>> = {
  2: "SPARC",
  [EM.I386]: "i386",
  4: "m68k",
  8: "MIPS",
  20: "PowerPC",
  21: "PowerPC64",
  22: "s390",
  40: "ARM",
  43: "SPARC V9",
  [EM.X86_64]: "x86-64",
  83: "AVR",
  94: "Xtensa",
  183: "AArch64",
  [EM.RISCV]: "riscv",
  247: "BPF",
  258: "LoongArch",
};

export const PT = {
  LOAD: 1,
  DYNAMIC: 2,
  INTERP: 3,
  PHDR: 6,
  TLS: 7,
  GNU_EH_FRAME: 0x6474e550,
  GNU_STACK: 0x6474e551,
  GNU_RELRO: 0x6474e552,
} as const;

export const PF = { X: 1, W: 2, R: 4 } as const;

export const SHT = { SYMTAB: 2, NOBITS: 8 } as const;

export const SHF = { ALLOC: 0x2, EXECINSTR: 0x4, COMPRESSED: 0x800 } as const;

export const SHN = { UNDEF: 0, ABS: 0xfff1 } as const;

export const STB = { LOCAL: 0, GLOBAL: 1, WEAK: 2, GNU_UNIQUE: 10 } as const;

export const STT = { NOTYPE: 0, OBJECT: 1, FUNC: 2, COMMON: 5, TLS: 6, GNU_IFUNC: 10 } as const;

export const STV = { DEFAULT: 0, INTERNAL: 1, HIDDEN: 2, PROTECTED: 3 } as const;

export const DT = {
  NULL: 0,
  NEEDED: 1,
  PLTRELSZ: 2,
  PLTGOT: 3,
  HASH: 4,
  STRTAB: 5,
  SYMTAB: 6,
  RELA: 7,
  RELASZ: 8,
  RELAENT: 9,
  STRSZ: 10,
  SYMENT: 11,
  INIT: 12,
  FINI: 13,
  SONAME: 14,
  RPATH: 15,
  SYMBOLIC: 16,
  REL: 17,
  RELSZ: 18,
  RELENT: 19,
  PLTREL: 20,
  DEBUG: 21,
  TEXTREL: 22,
  JMPREL: 23,
  BIND_NOW: 24,
  INIT_ARRAY: 25,
  FINI_ARRAY: 26,
  INIT_ARRAYSZ: 27,
  FINI_ARRAYSZ: 28,
  RUNPATH: 29,
  FLAGS: 30,
  PREINIT_ARRAY: 32,
  PREINIT_ARRAYSZ: 33,
  RELRSZ: 35,
  RELR: 36,
  RELRENT: 37,
  GNU_HASH: 0x6ffffef5,
  VERSYM: 0x6ffffff0,
  FLAGS_1: 0x6ffffffb,
  VERDEF: 0x6ffffffc,
  VERNEED: 0x6ffffffe,
  AUXILIARY: 0x7ffffffd,
  FILTER: 0x7fffffff,
} as const;

export type DynamicTag = keyof typeof DT;

export const DF = { SYMBOLIC: 0x2, TEXTREL: 0x4, BIND_NOW: 0x8 } as const;

export const DF_1 = {
  NOW: 0x1,
  NODELETE: 0x8,
  INITFIRST: 0x20,
  NOOPEN: 0x40,
  NODEFLIB: 0x800,
  PIE: 0x800_0000,
} as const;
