import { ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import type { Segment } from "../../elf/file.js";
import { NO_SYMBOL } from "../../elf/hash-tables.js";
import { HIGH, upperHalf } from "../../elf/layout.js";
import { WorkLimit, LARGEST_TABLE } from "../../elf/limits.js";
import type { RelocationList } from "../../elf/relocations.js";
import type { LinkerAbi, RelocationKind, WordKind } from "../abi.js";
import { readable } from "../missing.js";
import type { LoadedObject } from "../object.js";
import { type LookupContext, SymbolResolver } from "../symbols/lookup.js";
import type { TlsLayout } from "../tls.js";
import { Places } from "./places.js";
import { applyTls } from "./relocate-tls.js";

/** Of a larger variable, a COPY leaves out what is zero-filled on both sides. */
const LARGE_COPY = 2 ** 20;

/** How many bytes from an address on a segment takes from its file. */
const storedFrom = (address: number, load: Segment): number => load.address + load.fileSize - address;

/** What relocation needs of the linker. */
export interface RelocationContext extends LookupContext {
  readonly abi: LinkerAbi;
  readonly tls: TlsLayout;
}

/** Applies the relocations of one object, as its architecture's table describes them. */
export class Relocator {
  readonly places: Places;
  readonly resolver: SymbolResolver;
  private readonly isObserved: boolean;
  /** IRELATIVE relocations wait for all others, which their resolvers may rely on. */
  private readonly indirect: { kind: WordKind; place: number; resolver: number }[] = [];
  private copying: WorkLimit | undefined = undefined;

  constructor(
    readonly object: LoadedObject,
    readonly linker: RelocationContext,
  ) {
    this.places = new Places(object, linker.memory);
    this.resolver = new SymbolResolver(object, linker);
    this.isObserved = linker.settings.observer?.relocated !== undefined;
  }

  applyPacked(): void {
    const { wordBytes } = this.linker.abi;
    const kind: WordKind = { name: "RELR", value: "base+addend", bytes: wordBytes };
    let count = 0;
    this.object.dynamic.readPackedRelocations().forEach((place) => {
      this.places.rebase(place, wordBytes);
      if (this.isObserved) this.tellObserver(kind, place, NO_SYMBOL);
      count++;
    });
    if (count > 0) this.linker.settings.observer?.applied?.(kind.name, count);
  }

  /** Link editors put the relocations of one kind together, so they are taken in runs. */
  applyAll(list: RelocationList): void {
    const { observer } = this.linker.settings;
    for (let start = 0, end; start < list.count; start = end) {
      const kind = this.kindOf(list, start);
      end = list.endOfRun(start);
      if (kind.value === "base+addend" && !this.isObserved) this.applyRelative(kind, list, start, end);
      else for (let index = start; index < end; index++) this.apply(list, index, kind);
      observer?.applied?.(kind.name, end - start);
    }
  }

  applyIndirect(): void {
    for (const { kind, place, resolver } of this.indirect) {
      this.places.store(place, kind.bytes, this.runIfuncResolver(resolver), 0);
      if (this.isObserved) this.tellObserver(kind, place, NO_SYMBOL);
      // It was counted when it was put aside.
      this.linker.settings.observer?.applied?.(kind.name, 0);
    }
  }

  kindOf(list: RelocationList, index: number): RelocationKind {
    const kind = this.linker.abi.relocations[list.type(index)];
    if (kind !== undefined) return kind;
    const { label, machineName } = this.object.file;
    const message = `${label}: r_info has type ${list.type(index)}, which is no dynamic relocation of ${machineName}`;
    throw new ElfhostError("UNSUPPORTED_ELF", message);
  }

  apply(list: RelocationList, index: number, kind = this.kindOf(list, index)): void {
    const place = list.place(index);
    switch (kind.value) {
      case "base+addend":
        this.applyRelative(kind, list, index, index + 1);
        break;
      case "resolver(base+addend)":
        return this.deferIndirect(kind, list, index);
      case "symbol":
      case "symbol+addend":
      case "symbol+addend-place":
      case "size+addend":
        this.applySymbolic(kind, list, index);
        break;
      case "module":
      case "offset in module":
      case "offset from thread pointer":
      case "negated offset from thread pointer":
      case "descriptor":
        applyTls(this, kind, list, index);
        break;
      case "copy":
        this.copy(place, list.symbol(index));
        break;
      case "nothing":
        return;
    }
    if (this.isObserved) this.tellObserver(kind, place, list.symbol(index));
  }

  /** Applies a relocation whose place has been relocated before, and so has lost its implicit addend. */
  applyAgain(list: RelocationList, index: number): void {
    const kind = this.kindOf(list, index);
    if (!list.hasAddends && "bytes" in kind) {
      const place = list.place(index) + (kind.value === "descriptor" ? kind.bytes : 0);
      this.places.store(place, kind.bytes, this.object.file.wordAt(place), 0);
    }
    this.apply(list, index, kind);
  }

  private applyRelative({ bytes }: WordKind, list: RelocationList, start: number, end: number): void {
    const { places } = this;
    const { bias } = this.object;
    if (!list.hasAddends) {
      for (let index = start; index < end; index++) places.rebase(list.place(index), bytes);
      return;
    }
    for (let index = start; index < end;) {
      places.store(list.place(index), bytes, bias + list.addendLow(index), list.addendHigh(index));
      index = list.isWide && bytes === 8 ? places.storeRelatives(list, index + 1, end) : index + 1;
    }
  }

  private deferIndirect(kind: WordKind, list: RelocationList, index: number): void {
    const place = list.place(index);
    const address = this.object.bias + (list.addend(index) ?? this.places.addend(place, kind.bytes));
    // A 32-bit addend of 2 GiB or more reads as negative.
    this.indirect.push({ kind, place, resolver: this.linker.abi.wordBytes === 4 ? address >>> 0 : address });
  }

  /** The value is worked out as `low + high * 2^32`. */
  private applySymbolic(kind: WordKind, list: RelocationList, index: number): void {
    const { object, resolver } = this;
    const { abi } = this.linker;
    const place = list.place(index);
    resolver.resolve(list.symbol(index), kind.lazy ? "definition" : "address");
    const { definer } = resolver;

    let { low, high } = resolver;
    if (kind.value === "size+addend") {
      low = definer?.dynamic.symbols.size(resolver.definition) ?? 0;
      high = 0;
    } else if (resolver.isIndirect) {
      low = this.runIfuncResolver(low + high * HIGH, definer);
      high = 0;
    }
    if (kind.value !== "symbol" && (definer !== undefined || !abi.glibcDropsAddendOfUndefined)) {
      if (list.hasAddends) {
        low += list.addendLow(index);
        high += list.addendHigh(index);
      } else low += this.places.addend(place, kind.bytes);
    }
    if (kind.value === "symbol+addend-place") low -= object.bias + place;

    // A value that is cut short would point somewhere else.
    if (kind.bytes < abi.wordBytes) {
      const extension = kind.signed ? low >> 31 : 0;
      if (((upperHalf(low) + high) | 0) !== extension) throw this.overflow(kind, list.symbol(index));
    }
    this.places.store(place, kind.bytes, low, high);
  }

  private runIfuncResolver(resolverAddress: number, definer?: LoadedObject): number {
    const choice = this.resolver.runIfuncResolver(resolverAddress, definer);
    this.places.forget();
    return choice;
  }

  private overflow({ name, bytes }: WordKind, reference: number): ElfhostError {
    const { file, dynamic } = this.object;
    const symbol = readable(dynamic.symbols.name(reference));
    const message = `${file.label}: the ${name} for ${symbol} does not fit in ${8 * bytes} bits`;
    return new ElfhostError("UNSUPPORTED_ELF", message, [
      ["hint", phrase`compile with -fPIC, or pass ${term("aBase")} that is in reach`],
    ]);
  }

  /** Moves a library's variable into the program. If its size has changed since, as much as both have. */
  private copy(place: number, reference: number): void {
    const { object, resolver } = this;
    const { memory, settings } = this.linker;
    resolver.resolve(reference, "copy");
    const { definer, definition } = resolver;
    if (definer === undefined) return;
    const { symbols } = definer.dynamic;
    const size = Math.min(object.dynamic.symbols.size(reference), symbols.size(definition));
    const name = (): string => readable(symbols.name(definition));
    if (size < symbols.size(definition)) {
      settings.warn?.(`${name()} has grown in ${definer.file.label} since ${object.file.label} was linked`);
    }
    const original = symbols.value(definition);
    const from = definer.file.loadAt(original, size);
    if (from === undefined)
      throw definer.file.damaged(`st_value/st_size of ${name()}`, "lies outside the segments");
    const to = this.places.check(place, size);
    const length = Math.min(size, Math.max(LARGE_COPY, storedFrom(original, from), storedFrom(place, to)));
    this.copying ??= new WorkLimit(
      object.file,
      "st_size",
      "makes COPY relocations move too much",
      LARGEST_TABLE,
    );
    this.copying.spend(length);
    const source = definer.overrides?.get(definition) ?? definer.bias + original;
    memory.write(object.bias + place, memory.read(source, length, { force: true }), { force: true });
  }

  private tellObserver(kind: RelocationKind, place: number, reference: number): void {
    const { object, resolver } = this;
    const { memory, settings } = this.linker;
    const hasSymbol = reference !== NO_SYMBOL && !kind.value.includes("base");
    const address = object.bias + place;
    const word = (bytes: number): bigint =>
      memory.readUint(kind.value === "descriptor" ? address + bytes : address, bytes, { force: true });
    settings.observer?.relocated?.({
      object,
      place: address,
      kind: kind.name,
      symbol: hasSymbol ? object.dynamic.symbols.name(reference) : undefined,
      version: hasSymbol ? resolver.wanted.version?.name : undefined,
      definer: hasSymbol ? resolver.definer : undefined,
      value: "bytes" in kind ? word(kind.bytes) : BigInt(resolver.low + resolver.high * HIGH),
    });
  }
}
