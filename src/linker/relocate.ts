import { ElfhostError } from "../../base/errors.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { HIGH } from "../elf/layout.js";
import type { RelocationList } from "../elf/relocations.js";
import { readable, Resolver } from "./lookup.js";
import type { Machine, RelocationKind, WordKind } from "./machine.js";
import type { LoadedObject } from "./object.js";
import { Places } from "./places.js";
import { notImplemented } from "./unsupported.js";

/** What relocations are applied in. */
export interface LinkContext {
  readonly machine: Machine;
  readonly memory: AddressSpace;
  /** Every object, in lookup order. */
  readonly scope: readonly LoadedObject[];
}

/** Applies the relocations of one object, as its machine's table describes them. */
export class Relocator {
  readonly places: Places;
  readonly resolver: Resolver;

  constructor(
    readonly object: LoadedObject,
    readonly context: LinkContext,
  ) {
    this.places = new Places(object, context.memory);
    this.resolver = new Resolver(object, context.scope);
  }

  applyAll(list: RelocationList): void {
    for (let index = 0; index < list.count; index++) this.apply(list, index);
  }

  apply(list: RelocationList, index: number): void {
    const { object, places, resolver } = this;
    const kind = this.kindOf(list, index);
    const place = list.place(index);
    switch (kind.value) {
      case "base+addend":
        return places.store(place, kind.bytes, object.bias + list.addendLow(index), list.addendHigh(index));
      case "symbol":
        resolver.resolve(list.symbol(index), kind.lazy ? "call" : "address");
        return places.store(place, kind.bytes, resolver.low, resolver.high);
      case "symbol+addend":
        resolver.resolve(list.symbol(index), "address");
        return this.storeSum(kind, list, index, resolver.low, resolver.high);
      case "symbol+addend-place":
        resolver.resolve(list.symbol(index), "address");
        return this.storeSum(kind, list, index, resolver.low - object.bias - place, resolver.high);
      case "size+addend":
        resolver.resolve(list.symbol(index), "address");
        return this.storeSum(
          kind,
          list,
          index,
          resolver.definer?.dynamic.symbols.size(resolver.definition) ?? 0,
          0,
        );
      case "copy":
        return this.copy(place, list.symbol(index));
      case "nothing":
        return;
      case "not implemented":
        throw notImplemented(object, kind.name);
    }
  }

  kindOf(list: RelocationList, index: number): RelocationKind {
    const kind = this.context.machine.relocations[list.type(index)];
    if (kind !== undefined) return kind;
    const { label, machineName } = this.object.file;
    const message = `${label}: r_info has type ${list.type(index)}, which is no dynamic relocation of ${machineName}`;
    throw new ElfhostError("UNSUPPORTED_ELF", message);
  }

  /** Stores `low + high * 2^32` plus the addend. A value that is cut short would point somewhere else. */
  private storeSum(kind: WordKind, list: RelocationList, index: number, low: number, high: number): void {
    low += list.addendLow(index);
    high += list.addendHigh(index);
    if (kind.bytes < this.context.machine.wordBytes) {
      const extension = kind.signed ? low >> 31 : 0;
      if (((Math.floor(low / HIGH) + high) | 0) !== extension) throw this.overflow(kind, list.symbol(index));
    }
    this.places.store(list.place(index), kind.bytes, low, high);
  }

  private overflow({ name, bytes }: WordKind, reference: number): ElfhostError {
    const { file, dynamic } = this.object;
    const symbol = readable(dynamic.symbols.name(reference));
    const message = `${file.label}: the ${name} for ${symbol} does not fit in ${8 * bytes} bits`;
    return new ElfhostError("UNSUPPORTED_ELF", message, [
      ["hint", "compile with -fPIC, or pass a --base that is in reach"],
    ]);
  }

  /** Moves a library's variable into the program. If its size has changed since, as much as both have. */
  private copy(place: number, reference: number): void {
    const { object, resolver } = this;
    resolver.resolve(reference, "copy");
    const { definer, definition } = resolver;
    if (definer === undefined) return;
    const { symbols } = definer.dynamic;
    const size = Math.min(object.dynamic.symbols.size(reference), symbols.size(definition));
    const source = symbols.value(definition);
    if (definer.file.loadAt(source, size) === undefined) {
      throw definer.file.damaged(
        `st_value/st_size of ${readable(symbols.name(definition))}`,
        "lies outside the segments",
      );
    }
    this.places.check(place, size);
    const { memory } = this.context;
    memory.write(object.bias + place, memory.read(definer.bias + source, size, { force: true }), {
      force: true,
    });
  }
}
