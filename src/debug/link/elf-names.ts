// What readelf calls the numbers that a report shows, those that the linker has no use for included.
import { hex } from "../../../base/text.js";
import { EM, ET, PT } from "../../elf/constants.js";
import type { ElfFile } from "../../elf/file.js";

type Numbers = Readonly<Record<string, number>>;

const segmentTypes = { ...PT, NULL: 0, NOTE: 4, GNU_PROPERTY: 0x6474e553, GNU_SFRAME: 0x6474e554 };
const riscvSegmentTypes = { ...segmentTypes, RISCV_ATTRIBUTES: 0x7000_0003 };

export const dynamicFlags = { ORIGIN: 0x1, SYMBOLIC: 0x2, TEXTREL: 0x4, BIND_NOW: 0x8, STATIC_TLS: 0x10 };

// prettier-ignore
export const dynamicFlags1 = {
  NOW: 0x1, GLOBAL: 0x2, GROUP: 0x4, NODELETE: 0x8, LOADFLTR: 0x10, INITFIRST: 0x20, NOOPEN: 0x40, ORIGIN: 0x80,
  INTERPOSE: 0x400, NODEFLIB: 0x800, NODUMP: 0x1000, PIE: 0x800_0000,
};

const EF_RISCV = { RVC: 0x1, FLOAT_ABI: 0x6, RVE: 0x8, TSO: 0x10 };
const riscvFloatAbis = ["soft", "single", "double", "quad"];

export function nameIn(numbers: Numbers, value: number): string {
  return Object.keys(numbers).find((name) => numbers[name] === value) ?? hex(value);
}

/** The bits that have no name come last, as a number. */
export function flagsIn(flags: Numbers, value: number): string[] {
  const names = Object.keys(flags).filter((name) => value & flags[name]);
  const rest = names.reduce((bits, name) => bits - flags[name], value);
  return rest === 0 ? names : [...names, hex(rest)];
}

export function fileTypeName({ type }: ElfFile): string {
  return nameIn({ ...ET, NONE: 0 }, type);
}

export function segmentTypeName({ machine }: ElfFile, type: number): string {
  return nameIn(machine === EM.RISCV ? riscvSegmentTypes : segmentTypes, type);
}

/** What `e_flags` says. x86-64 defines none. */
export function headerFlagNames({ machine, flags }: ElfFile): string[] {
  if (machine !== EM.RISCV) return [];
  const { FLOAT_ABI, ...bits } = EF_RISCV;
  return [
    ...flagsIn(bits, (flags & ~FLOAT_ABI) >>> 0),
    `${riscvFloatAbis[(flags & FLOAT_ABI) >> 1]}-float ABI`,
  ];
}
