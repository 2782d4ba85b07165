import { DynamicSection } from "../elf/dynamic.js";
import type { ElfFile } from "../elf/file.js";
import { NO_SYMBOL } from "../elf/hash-tables.js";
import { SymbolName } from "../elf/name.js";
import { nearestSymbol, type SymbolOffset } from "../elf/nearest-symbol.js";
import type { Reservation } from "./loading/area.js";
import type { LinkerAbi } from "./abi.js";
import { type Span, spanOf } from "./loading/segments.js";
import { BINARY, type RomModule } from "./rom.js";
import type { TlsModule } from "./tls.js";

/** A program or a library. It is found first, and placed once all of its kin are known. It holds only data. */
export class LoadedObject {
  /** Its number in the namespace, which its PLT hands to the trampoline. None is used twice. */
  id = 0;
  readonly span: Span;
  /** What is added to each link-time address. */
  bias = 0;
  /** Its place in the linker area. A static program has none. */
  reservation: Reservation | undefined;
  tls: TlsModule | undefined;

  /** Every name that means this object without a search. */
  readonly names = new Set<string>();
  /** The same for every path to one file. */
  readonly identity: string;
  /** What `$ORIGIN` stands for. */
  readonly origin: string;
  readonly isMadeByHost: boolean;
  /** The object whose `DT_NEEDED` brought it in. */
  loader: LoadedObject | undefined;
  /** The objects that its dynamic section names, in their order. */
  needs: readonly LoadedObject[] = [];
  /** Those of them that it is a filter for. They are searched before it. */
  filtees: readonly LoadedObject[] = [];

  /** Of the program, and of an object that was opened by name: itself and all that it needs, breadth first. */
  searchList: readonly LoadedObject[] | undefined;
  /** The same objects, dependencies first. */
  initOrder: readonly LoadedObject[] | undefined;
  /** The objects whose search lists its references are looked up in. The program's is the global scope. */
  scopeRoots: readonly LoadedObject[] = [];
  /** Addresses that stand in for its definitions, by symbol index. */
  overrides: Map<number, number> | undefined;

  isOpenedAtRunTime = false;
  isRelocated = false;
  /** Whether its constructors have been started, and its destructors have not. */
  isInitialised = false;
  /** False for what was loaded at start-up, and for what has been made to stay. */
  isUnloadable = false;
  /** Whether it is about to be unloaded, once its destructors have run. */
  isClosing = false;
  /** How many handles to it are open. */
  openCount = 0;
  /** Unloadable objects that it has bound a symbol to without needing them. They stay for as long as it does. */
  readonly uses = new Set<LoadedObject>();
  /** glibc sorts the destructors a second time if any object has ever had one, even if it has none now. */
  hasHadUses = false;

  private dynamicSection: DynamicSection | undefined;

  /** `name` is what it was first asked for by; the program's is `binary`. */
  constructor(
    readonly name: string,
    readonly file: ElfFile,
    readonly abi: Pick<LinkerAbi, "addressLimit">,
    {
      identity,
      origin,
      isMadeByHost,
      isFirmware,
    }: Pick<RomModule, "identity" | "origin" | "isMadeByHost"> & { isFirmware?: boolean } = {},
  ) {
    this.isMadeByHost = isMadeByHost ?? false;
    this.span = spanOf(file, abi.addressLimit, isFirmware);
    this.identity = identity ?? file.path;
    this.origin = origin ?? (file.path.slice(0, -this.fileName.length - 1) || ".");
  }

  get dynamic(): DynamicSection {
    return (this.dynamicSection ??= new DynamicSection(this.file));
  }

  get isProgram(): boolean {
    return this.name === BINARY;
  }

  /** What it is known to depend on, in the order that sorting follows: all of it for a root, and else its needs. */
  get dependencies(): readonly LoadedObject[] {
    return this.initOrder?.toReversed() ?? this.needs;
  }

  /** What a user may call it. */
  get userNames(): string[] {
    return [this.name, this.fileName, this.file.path];
  }

  /** The last part of its path. */
  get fileName(): string {
    return this.file.path.replace(/^.*[/\\]/s, "");
  }

  get start(): number {
    return this.bias + this.span.start;
  }

  get end(): number {
    return this.start + this.span.size;
  }

  /** Where its last segment ends, which need not be at the end of a page. */
  get endOfSegments(): number {
    return this.bias + Math.max(...this.file.loads.map((load) => load.address + load.memorySize));
  }

  contains(address: number): boolean {
    return this.file.loadAt(address - this.bias, 1) !== undefined;
  }

  /** The address of a symbol that this very object exports, in its default version if it has one. */
  exported(name: string): number | undefined {
    const definitions = this.definitionsOf(name);
    if (definitions.length === 0) return undefined;
    const { symbols, versions } = this.dynamic;
    const index = definitions.find((at) => !versions.isHidden(at)) ?? definitions[0];
    return (symbols.isAbsolute(index) ? 0 : this.bias) + symbols.value(index);
  }

  /** From now on, whatever binds to this object's `name`, in any version, gets `address`. False if it has none. */
  override(name: string, address: number): boolean {
    const definitions = this.definitionsOf(name);
    for (const index of definitions) (this.overrides ??= new Map()).set(index, address);
    return definitions.length > 0;
  }

  symbolAt(address: number): SymbolOffset | undefined {
    return nearestSymbol(this.file, address - this.bias);
  }

  /** The indices of the symbols that its hash table has under a name. */
  symbolsNamed(name: SymbolName): number[] {
    const { hashTable } = this.dynamic;
    const found = [];
    for (let index = hashTable.first(name); index !== NO_SYMBOL; index = hashTable.next(name, index)) {
      found.push(index);
    }
    return found;
  }

  /** The undefined symbols that its relocations name, once for each relocation. */
  *imports(): Iterable<number> {
    const { dynamic } = this;
    for (const list of dynamic.readRelocations()) {
      for (let at = 0; at < list.count; at++) {
        const index = list.symbol(at);
        if (index !== 0 && !dynamic.symbols.isDefined(dynamic.symbols.check(index, "a relocation")))
          yield index;
      }
    }
  }

  private definitionsOf(name: string): number[] {
    return this.symbolsNamed(SymbolName.of(name)).filter((index) => this.dynamic.symbols.isDefined(index));
  }
}
