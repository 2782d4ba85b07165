import { ElfhostError } from "../../base/errors.js";
import { PT, SHT, STB, STT } from "./constants.js";
import { DynamicSection } from "./dynamic.js";
import type { ElfFile } from "./file.js";
import { readSections, readSymbolSection } from "./sections.js";
import type { SymbolTable } from "./symbols.js";

export interface SymbolOffset {
  /** As in the file: mangled, and not yet safe to print. */
  readonly name: string;
  readonly offset: number;
}

/** The symbol that a link-time address lies in. Damaged tables cost the name, and nothing more. */
export function nearestSymbol(file: ElfFile, address: number): SymbolOffset | undefined {
  try {
    const symbols =
      readSymbolSection(file, SHT.SYMTAB) ?? (file.segment(PT.DYNAMIC) && new DynamicSection(file).symbols);
    return symbols && search(symbols, address, startOfPart(file, address));
  } catch (error) {
    if (error instanceof ElfhostError) return undefined;
    throw error;
  }
}

/** The start of the section or segment around an address. Without this bound `_init` would name the PLT after it. */
function startOfPart(file: ElfFile, address: number): number {
  const section = readSections(file).findLast(
    ({ address: start, size }) => start !== 0 && start <= address && address < start + size,
  );
  return (section ?? file.loadAt(address, 1))?.address ?? address;
}

/** A symbol with a size covers just that. A label without one reaches to the next symbol. */
function search(symbols: SymbolTable, address: number, partStart: number): SymbolOffset | undefined {
  let covering: number | undefined;
  let closest: number | undefined;
  for (let index = 1; index < symbols.count; index++) {
    const value = symbols.value(index);
    if (value > address || value < partStart || !namesAnAddress(symbols, index)) continue;
    if (closest === undefined || value > symbols.value(closest)) closest = index;
    if (address < value + symbols.size(index)) {
      if (covering === undefined || symbols.binding(index) === STB.GLOBAL) covering = index;
    }
  }
  const index = covering ?? (closest !== undefined && symbols.size(closest) === 0 ? closest : undefined);
  return index === undefined
    ? undefined
    : { name: symbols.name(index), offset: address - symbols.value(index) };
}

function namesAnAddress(symbols: SymbolTable, index: number): boolean {
  if (!symbols.isDefined(index) || symbols.isAbsolute(index)) return false;
  const type = symbols.type(index);
  // Assemblers leave mapping symbols (`$x`) and local labels (`.L1`) of no type.
  if (type === STT.NOTYPE)
    return !"$.\0".includes(String.fromCharCode(symbols.strings.bytes[symbols.nameOffset(index)]));
  return type === STT.FUNC || type === STT.OBJECT || type === STT.GNU_IFUNC;
}
