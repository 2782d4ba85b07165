// Which object and symbol an address lies in.
import { hex, printable } from "../../base/text.js";
import type { SymbolOffset } from "../elf/nearest-symbol.js";
import type { LoadedObject } from "../linker/object.js";
import type { LinuxProcess } from "../linux/process/process.js";
import type { LinuxRuntime } from "./runtime.js";

/** What is in a process's memory now. */
export function objectsOf({ runtime }: LinuxProcess): readonly LoadedObject[] {
  return (runtime as Partial<LinuxRuntime>).objects ?? [];
}

export interface Location {
  readonly object: LoadedObject;
  readonly symbol: SymbolOffset | undefined;
}

export function locateIn(objects: readonly LoadedObject[], address: number | bigint): Location | undefined {
  const object = objects.find((candidate) => candidate.contains(Number(address)));
  return object && { object, symbol: object.symbolAt(Number(address)) };
}

/** `0x… in symbol in object`, as far as that is known. `spell` makes the symbol's name safe to print. */
export function describePc(process: LinuxProcess, spell: (symbol: string) => string): string {
  const { pc } = process.cpu;
  const { object, symbol } = locateIn(objectsOf(process), pc) ?? {};
  return [hex(pc), symbol && spell(symbol.name), object && printable(object.fileName)]
    .filter(Boolean)
    .join(" in ");
}
