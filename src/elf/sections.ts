import type { ElfFile } from "./file.js";
import { StringTable } from "./strings.js";
import { SymbolTable } from "./symbols.js";

/** A section header. Loading never needs one; they serve to name addresses. */
export interface Section {
  /** An offset in the table of section names. */
  readonly name: number;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

export function readSections(file: ElfFile): Section[] {
  const { header, section: field } = file.layout;
  const count = file.header.u16(header.shnum);
  if (count === 0) return [];
  file.checkEntrySize("e_shentsize", file.header.u16(header.shentsize), field.bytes);
  const table = file.read(file.header.word(header.shoff), count * field.bytes, "e_shoff/e_shnum");
  return Array.from({ length: count }, (_, index) => {
    const at = index * field.bytes;
    return {
      name: table.u32(at + field.name),
      type: table.u32(at + field.type),
      flags: table.u32(at + field.flags),
      address: table.word(at + field.address),
      offset: table.word(at + field.offset),
      size: table.word(at + field.size),
      link: table.u32(at + field.link),
    };
  });
}

export function findSection(file: ElfFile, name: string): Section | undefined {
  const sections = readSections(file);
  const table = sections.at(file.header.u16(file.layout.header.shstrndx));
  if (table === undefined) return undefined;
  const field = "the section names";
  const names = new StringTable(file, file.read(table.offset, table.size, field).bytes, field);
  return sections.find((section) => names.at(section.name, "sh_name") === name);
}

/** The symbols in the section of this `SHT` type, if the file has one. */
export function readSymbolSection(file: ElfFile, type: number): SymbolTable | undefined {
  const sections = readSections(file);
  const symbols = sections.find((section) => section.type === type);
  if (symbols === undefined) return undefined;
  const names = sections.at(symbols.link);
  if (names === undefined) throw file.damaged("sh_link", `names section ${symbols.link}, which is missing`);
  const field = "the symbols' string section";
  const strings = new StringTable(file, file.read(names.offset, names.size, field).bytes, field);
  return new SymbolTable(file, file.read(symbols.offset, symbols.size, "the symbol section"), strings);
}
