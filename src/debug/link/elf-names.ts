// What readelf calls the numbers that a report shows, those that the linker has no use for included.
import { hex } from "../../../base/text.js";
import { ET, PT } from "../../elf/constants.js";
import type { ElfFile } from "../../elf/file.js";

type Numbers = Readonly<Record<string, number>>;

const segmentTypes = { ...PT, NULL: 0, NOTE: 4, GNU_PROPERTY: 0x6474e553, GNU_SFRAME: 0x6474e554 };

export const dynamicFlags = { ORIGIN: 0x1, SYMBOLIC: 0x2, TEXTREL: 0x4, BIND_NOW: 0x8, STATIC_TLS: 0x10 };

// prettier-ignore
export const dynamicFlags1 = {
  NOW: 0x1, GLOBAL: 0x2, GROUP: 0x4, NODELETE: 0x8, LOADFLTR: 0x10, INITFIRST: 0x20, NOOPEN: 0x40, ORIGIN: 0x80,
  INTERPOSE: 0x400, NODEFLIB: 0x800, NODUMP: 0x1000, PIE: 0x800_0000,
};

export function nameIn(numbers: Numbers, value: number): string {
  return Object.keys(numbers).find((name) => numbers[name] === value) ?? hex(value);
}

export function fileTypeName({ type }: ElfFile): string {
  return nameIn({ ...ET, NONE: 0 }, type);
}

export function segmentTypeName(type: number, ofArchitecture?: Numbers): string {
  return nameIn({ ...segmentTypes, ...ofArchitecture }, type);
}
