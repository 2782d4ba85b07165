// What a running program asks of its linker: `dlsym`, `dlvsym` and `dladdr`.

import { STT } from "../../elf/constants.js";
import { HIGH } from "../../elf/layout.js";
import { missingSymbol } from "../missing.js";
import { breadthFirst, type SymbolDefinition } from "../namespace.js";
import type { LoadedObject } from "../object.js";
import { type LookupContext, SymbolResolver } from "./lookup.js";
import { bindsLocally } from "./matching.js";

interface QueryContext extends LookupContext {
  readonly program: LoadedObject;
}

export interface SymbolQuery {
  readonly name: string;
  /** Exactly this version. Without it, the default one. */
  readonly version?: string;
  /** An object and what it needs; or the caller's own scope (the default); or what follows the caller. */
  readonly within?: LoadedObject | "default" | "next";
  /** Default: the program. */
  readonly caller?: LoadedObject;
}

export interface ResolvedSymbol extends SymbolDefinition {
  /** Of an IFUNC, its resolver's choice. Of a thread-local variable, its offset in the block of `object.tls`. */
  readonly address: number;
  readonly isThreadLocal: boolean;
}

/** Throws a `MissingError` if there is no such symbol. It runs no resolver. */
export function findDefinition(
  linker: QueryContext,
  query: SymbolQuery,
): SymbolDefinition & { resolver: SymbolResolver } {
  const resolver = search(linker, query);
  const { definer: object, definition: index } = resolver;
  const { within = "default" } = query;
  if (object === undefined) {
    const asker = typeof within === "string" ? resolver.object : within;
    throw missingSymbol(query.name, query.version, asker, resolver.scope);
  }
  // With a handle, it is the caller's business to keep the object open.
  if (within === "default") resolver.keepDefiner();
  return { object, index, resolver };
}

/** The same, with the symbol's address. */
export function findSymbol(linker: QueryContext, query: SymbolQuery): ResolvedSymbol {
  const { object, index, resolver } = findDefinition(linker, query);
  const { symbols } = object.dynamic;
  if (symbols.type(index) === STT.TLS)
    return { object, index, address: symbols.value(index), isThreadLocal: true };
  const value = resolver.low + resolver.high * HIGH;
  const address = resolver.isIndirect ? resolver.runIfuncResolver(value, object) : value;
  return { object, index, address, isThreadLocal: false };
}

function search(linker: QueryContext, query: SymbolQuery): SymbolResolver {
  const { name, version, within = "default", caller = linker.program } = query;
  const resolver = new SymbolResolver(caller, linker, scopeFor(linker, within, caller));
  resolver.resolveName(name, version);
  return resolver;
}

function scopeFor(
  linker: QueryContext,
  within: LoadedObject | "default" | "next",
  caller: LoadedObject,
): readonly LoadedObject[] {
  if (within === "default") return linker.namespace.scopeOf(caller);
  if (within !== "next") return within.searchList ?? breadthFirst([within]);
  // "Next" is among the objects that the caller was loaded with.
  let root = caller;
  while (root.loader !== undefined) root = root.loader;
  const list = scopeFor(linker, root, caller);
  return list.slice(list.indexOf(caller) + 1);
}

export function objectAt(
  linker: { readonly objects: readonly LoadedObject[] },
  address: number,
): LoadedObject | undefined {
  return linker.objects.find(({ start, end }) => start <= address && address < end);
}

/** The index of the exported symbol that an address lies in. Of several, the last to start, and then the first. */
export function exportedSymbolAt({ dynamic, bias }: LoadedObject, address: number): number | undefined {
  const target = address - bias;
  const { start, end } = dynamic.hashTable.coverage();
  let best: number | undefined;
  for (let index = start; index < end; index++) {
    const { symbols } = dynamic;
    const value = symbols.value(index);
    const isDefined = symbols.isDefined(index);
    if (target < value || (target > value && target >= value + symbols.size(index))) continue;
    if (symbols.isAbsolute(index) || symbols.type(index) === STT.TLS || bindsLocally(symbols, index))
      continue;
    if ((isDefined || value !== 0) && (best === undefined || symbols.value(best) < value)) best = index;
  }
  return best;
}
