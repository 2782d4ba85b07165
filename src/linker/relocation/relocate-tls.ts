import { ElfhostError } from "../../../base/errors.js";
import type { RelocationList } from "../../elf/relocations.js";
import type { TlsKind } from "../abi.js";
import type { LoadedObject } from "../object.js";
import type { TlsModule } from "../tls.js";
import { notImplemented } from "../unsupported.js";
import type { RelocationContext, Relocator } from "./relocate.js";

/** Applies a TLS relocation. One without a symbol is about the object's own module. */
export function applyTls(relocator: Relocator, kind: TlsKind, list: RelocationList, index: number): void {
  const { linker, places, resolver } = relocator;
  const place = list.place(index);
  resolver.resolve(list.symbol(index), "definition");
  const { definer } = resolver;
  // A descriptor's implicit addend is in its second word, the argument.
  const addend =
    list.addend(index) ?? places.addend(kind.value === "descriptor" ? place + kind.bytes : place, kind.bytes);
  const value = definer?.dynamic.symbols.value(resolver.definition) ?? 0;
  const offset = value + addend;
  if (kind.value === "descriptor") return fillDescriptor(relocator, kind, place, definer, offset);
  // The word of a weak reference without a definition stays as it is.
  if (definer === undefined) return;

  switch (kind.value) {
    case "module":
      return places.store(place, kind.bytes, definer.tls?.id ?? 0, 0);
    case "offset in module":
      return places.store(place, kind.bytes, offset - linker.abi.tls.moduleOffsetBias, 0);
    case "offset from thread pointer":
      return places.store(place, kind.bytes, requiredOffset(linker, definer) + offset, 0);
    case "negated offset from thread pointer":
      return places.store(place, kind.bytes, addend - (requiredOffset(linker, definer) + value), 0);
  }
}

function requiredOffset(linker: RelocationContext, definer: LoadedObject): number {
  const block = staticOffset(linker, moduleOf(definer), "required");
  if (block === undefined) throw new StaticTlsError(definer);
  return block;
}

/** A descriptor gets the fast function if its module can be static. It is never left for later. */
function fillDescriptor(
  { object, linker, places }: Relocator,
  { name, bytes }: TlsKind,
  place: number,
  definer: LoadedObject | undefined,
  offset: number,
): void {
  const functions = linker.runtime.tlsDescriptors;
  if (functions === undefined) throw notImplemented(object, name);
  let entry = functions.undefinedWeak;
  let argument = offset;
  if (definer !== undefined) {
    const module = moduleOf(definer);
    const block = staticOffset(linker, module, "optional");
    entry = block === undefined ? functions.dynamic : functions.static;
    argument = block === undefined ? functions.dynamicArgument(module, offset) : block + offset;
    if (block === undefined) places.forget();
  }
  places.store(place, bytes, entry, 0);
  places.store(place + bytes, bytes, argument, 0);
}

function staticOffset(
  linker: RelocationContext,
  module: TlsModule,
  need: "required" | "optional",
): number | undefined {
  if (module.offset === undefined && linker.tls.makeStatic(module, need))
    linker.runtime.staticTlsAdded?.(module);
  return module.offset;
}

function moduleOf({ tls, file }: LoadedObject): TlsModule {
  if (tls === undefined) throw file.damaged("PT_TLS", "is missing, but a relocation refers to it");
  return tls;
}

/** An object that was opened at run time uses the initial-exec model, and the surplus cannot hold its block. */
export class StaticTlsError extends ElfhostError {
  constructor(readonly object: LoadedObject) {
    super("UNSUPPORTED_ELF", `${object.file.label}: cannot allocate memory in static TLS block`);
  }
}
