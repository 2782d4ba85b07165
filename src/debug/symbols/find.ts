import { ElfhostError } from "../../../base/errors.js";
import { PT, SHT, STT } from "../../elf/constants.js";
import { demangle } from "../../elf/demangle/index.js";
import { readSymbolSection } from "../../elf/sections.js";
import type { LoadedObject } from "../../linker/object.js";

export interface SymbolMatch {
  readonly object: LoadedObject;
  readonly address: bigint;
  readonly size: number;
  /** The address of an `ifunc` is that of its resolver. */
  readonly kind: "code" | "data" | "ifunc";
}

const kinds = new Map<number, SymbolMatch["kind"]>([
  [STT.NOTYPE, "code"],
  [STT.FUNC, "code"],
  [STT.OBJECT, "data"],
  [STT.GNU_IFUNC, "ifunc"],
]);

/**
 * Every definition of a name, local ones too, in the order of the objects. The name is as in the file, or demangled,
 * with or without its parameters. `OBJECT!name` looks in one object only.
 */
export function findSymbols(objects: readonly LoadedObject[], text: string): SymbolMatch[] {
  const [, owner, name = text] = /^([^!]+)(?<!operator)!(.+)$/s.exec(text) ?? [];
  const matches = matcher(name);
  return objects
    .filter((object) => owner === undefined || owner === object.fileName || owner === object.name)
    .flatMap((object) => definitionsIn(object, matches));
}

function matcher(wanted: string): (name: string) => boolean {
  const squeeze = (text: string): string => text.replace(/\[abi:\w+\]| /g, "");
  const plain = squeeze(wanted);
  // Demangling is slow, and a mangled name holds the last identifier as it is.
  const word = /\boperator\b/.test(wanted) ? "" : (/(\w+)(?:[<(]|$)/.exec(plain)?.[1] ?? "");
  return (name) => {
    if (name === wanted || name.startsWith(`${wanted}@`)) return true;
    if (!name.startsWith("_Z") || !name.includes(word)) return false;
    const full = squeeze(demangle(name));
    // A part that the compiler has split off, such as `.cold`, is not where the function begins.
    return full === plain || (full.startsWith(`${plain}(`) && !/\)::|\.cold/.test(full));
  };
}

/** Damaged tables cost their names, and nothing more. */
function definitionsIn(object: LoadedObject, matches: (name: string) => boolean): SymbolMatch[] {
  const { file, bias } = object;
  const found = new Map<bigint, SymbolMatch>();
  try {
    const symbols =
      readSymbolSection(file, SHT.SYMTAB) ?? (file.segment(PT.DYNAMIC) && object.dynamic.symbols);
    for (let index = 1; symbols && index < symbols.count; index++) {
      const kind = kinds.get(symbols.type(index));
      if (!kind || !symbols.isDefined(index) || symbols.isAbsolute(index)) continue;
      if (!matches(symbols.name(index))) continue;
      const address = BigInt(bias + symbols.value(index));
      found.set(address, { object, address, size: symbols.size(index), kind });
    }
  } catch (error) {
    if (!(error instanceof ElfhostError)) throw error;
  }
  return [...found.values()];
}
