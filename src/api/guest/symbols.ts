// Finding a symbol by name, among whatever is in a guest's memory.
import { type Detail, ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { findSymbols } from "../../debug/symbols/find.js";
import { PT, STT } from "../../elf/constants.js";
import { SymbolName } from "../../elf/name.js";
import { bindsLocally } from "../../linker/symbols/matching.js";
import type { LoadedObject } from "../../linker/object.js";
import { CARRIER } from "../../parent/library/carrier.js";
import { wrongArgument } from "../arguments.js";

export interface Definition {
  readonly object: LoadedObject;
  /** Of an IFUNC, its resolver's. Of a thread-local variable, its offset in the object's block. */
  readonly address: bigint;
  readonly kind: "plain" | "ifunc" | "thread-local";
}

const MOST_SUGGESTIONS = 5;

const isDynamic = ({ file }: LoadedObject): boolean => file.segment(PT.DYNAMIC) !== undefined;

/** As `dlsym` would find it, or `dlvsym` for `name@VERSION`. */
export function findExported(objects: readonly LoadedObject[], text: string): Definition | undefined {
  const [name, version] = text.split(/@@?/) as [string, string?];
  const wanted = SymbolName.of(name);
  for (const object of objects.filter(isDynamic)) {
    const { symbols, versions } = object.dynamic;
    const index = object
      .symbolsNamed(wanted)
      .filter((at) => symbols.isDefined(at) && !bindsLocally(symbols, at))
      .find((at) => (version === undefined ? !versions.isHidden(at) : versions.of(at)?.name === version));
    if (index === undefined) continue;
    const replaced = object.overrides?.get(index);
    if (replaced !== undefined) return { object, address: BigInt(replaced), kind: "plain" };
    const type = symbols.type(index);
    const value = BigInt(symbols.value(index));
    if (type === STT.TLS) return { object, address: value, kind: "thread-local" };
    const address = symbols.isAbsolute(index) ? value : BigInt(object.bias) + value;
    return { object, address, kind: type === STT.GNU_IFUNC ? "ifunc" : "plain" };
  }
  return undefined;
}

/**
 * What is exported, or else what a debugger would find: a local symbol, or a C++ function by its plain name. The images
 * that only start the guest are left out.
 */
export function findDefinition(loaded: readonly LoadedObject[], text: string): Definition {
  if (typeof text !== "string") throw wrongArgument("a symbol's name", "a string", text);
  const objects = loaded.filter(({ name, file }) => !name.endsWith("-shim.so") && file.path !== CARRIER);
  const exported = findExported(objects, text);
  if (exported) return exported;
  const all = text === "" || text.includes("@") ? [] : findSymbols(objects, text);
  const found = all.filter(({ object }) => object === all[0].object);
  if (found.length === 0) throw notFound(objects, text);
  const [{ object, address, kind }] = found;
  if (found.length === 1) return { object, address, kind: kind === "ifunc" ? kind : "plain" };
  const names = found.map((it) => printable(object.symbolAt(Number(it.address))?.name ?? text));
  throw new ElfhostError(
    "USAGE",
    `${printable(text)} names ${found.length} symbols in ${object.file.label}`,
    [["symbols", names.join(", ")]],
  );
}

function notFound(objects: readonly LoadedObject[], text: string): ElfhostError {
  const [wanted, version] = text.toLowerCase().split("@") as [string, string?];
  const limit = wanted.length < 5 ? 1 : 2;
  const near = new Map<string, number>();
  const searched = objects.filter((object) => isDynamic(object) || objects.length === 1);
  for (const { dynamic } of searched.filter(isDynamic)) {
    const { symbols, versions, hashTable } = dynamic;
    const { start, end } = hashTable.coverage();
    for (let index = start; index < end; index++) {
      const name = symbols.isDefined(index) ? symbols.name(index) : "";
      if (name === "" || Math.abs(name.length - wanted.length) > limit) continue;
      const steps = distance(wanted, name.toLowerCase());
      const own = version !== undefined || versions.isHidden(index) ? versions.of(index) : undefined;
      if (steps <= limit) near.set(printable(own ? `${name}@${own.name}` : name), steps);
    }
  }
  const names = [...near].sort((a, b) => a[1] - b[1]).slice(0, MOST_SUGGESTIONS);
  const details: Detail[] = [["searched", searched.map(({ fileName }) => printable(fileName)).join(", ")]];
  if (names.length > 0) details.push(["similar", names.map(([name]) => name).join(", ")]);
  return new ElfhostError("SYMBOL_NOT_FOUND", `symbol ${printable(text)} not found`, details);
}

/** How many letters have to be added, dropped, changed or swapped. */
function distance(a: string, b: string): number {
  let before: number[] = [];
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swapped = i > 0 && j > 0 && a[i] === b[j - 1] && a[i - 1] === b[j] ? before[j - 1] + 1 : Infinity;
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j]), swapped));
    }
    [before, row] = [row, next];
  }
  return row[b.length];
}
