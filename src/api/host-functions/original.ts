// Which definition a host function's `original` is.
import { ElfhostError } from "../../../base/errors.js";
import { SymbolName } from "../../elf/name.js";
import type { Linker } from "../../linker/linker.js";
import { MissingError } from "../../linker/missing.js";
import type { LoadedObject } from "../../linker/object.js";
import { findSymbol, type ResolvedSymbol, objectAt } from "../../linker/symbols/query.js";
import type { Signature } from "../calls/signature.js";
import { labelOf } from "./definition.js";

/** The host can be returned to only once. */
const RETURNS_TWICE = /^_*(v?fork|Fork|forkpty|daemon|(sig)?setjmp|(get|swap)context)$/;

export interface Original {
  readonly address: number;
  /** Whether its object has the name in several versions, so that another caller may mean another. */
  readonly dependsOnCaller: boolean;
}

/**
 * The next definition after the stub at `stub`, or else one in a library that was opened for itself alone. Its version
 * is the signature's, or else the one that the object at `returnAddress` imports.
 */
export function findOriginal(
  linker: Linker | undefined,
  signature: Signature,
  stub: number,
  returnAddress: number,
): Original {
  const image = linker && objectAt(linker, stub);
  if (linker === undefined || image === undefined || signature.name === undefined)
    throw new ElfhostError("SYMBOL_NOT_FOUND", `${labelOf(signature)} is a callback, and has no original`);
  const [name, named] = signature.name.split(/@@?/) as [string, string?];
  if (RETURNS_TWICE.test(name))
    throw new ElfhostError(
      "NOT_IMPLEMENTED",
      `${labelOf(signature)} cannot call its original, which returns twice`,
    );

  const later = linker.objects.filter((object) => !linker.namespace.globalScope.includes(object));
  const find = (version: string | undefined): ResolvedSymbol | undefined => {
    for (const within of ["next" as const, ...later]) {
      try {
        const found = findSymbol(linker, { name, version, within, caller: image });
        if (found.object !== image) return found;
      } catch (error) {
        if (!(error instanceof MissingError)) throw error;
      }
    }
    return undefined;
  };

  const caller = objectAt(linker, returnAddress);
  const asked = named ?? (caller && importedVersion(caller, name));
  const found = (asked === undefined ? undefined : find(asked)) ?? (named ? undefined : find(undefined));
  if (found === undefined)
    throw new ElfhostError(
      "SYMBOL_NOT_FOUND",
      `${labelOf(signature)} has no original: no library defines it`,
    );
  const versionCount = found.object.symbolsNamed(SymbolName.of(name)).length;
  return { address: found.address, dependsOnCaller: named === undefined && versionCount > 1 };
}

/** A GNU hash table leaves imports out, and they come before all that it has. */
function importedVersion(object: LoadedObject, name: string): string | undefined {
  const { symbols, versions, hashTable } = object.dynamic;
  const wanted = SymbolName.of(name);
  const { start } = hashTable.coverage();
  for (let index = 1; index < Math.min(start, symbols.count); index++)
    if (wanted.isNameOf(symbols, index)) return versions.of(index)?.name;
  const imported = object.symbolsNamed(wanted).find((index) => !symbols.isDefined(index));
  return imported === undefined ? undefined : versions.of(imported)?.name;
}
