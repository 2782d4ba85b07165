import { DynamicSection } from "../elf/dynamic.js";
import type { ElfFile } from "../elf/file.js";
import { NO_SYMBOL } from "../elf/hash-tables.js";
import { SymbolName } from "../elf/name.js";
import { nearestSymbol, type SymbolOffset } from "../elf/nearest-symbol.js";
import type { Reservation } from "./area.js";
import { type Span, spanOf } from "./segments.js";

/** A program or a library. It is found first, and placed once all of its kin are known. */
export class LoadedObject {
  readonly span: Span;
  /** What is added to each link-time address. */
  bias = 0;
  /** Its place in the linker area. A static program has none. */
  reservation: Reservation | undefined;
  /** The objects that its `DT_NEEDED` entries name, in their order. */
  readonly needs: LoadedObject[] = [];
  private dynamicSection: DynamicSection | undefined;

  /** `name` is what it was first asked for by; the program's is `binary`. */
  constructor(
    readonly name: string,
    readonly file: ElfFile,
  ) {
    this.span = spanOf(file);
  }

  get dynamic(): DynamicSection {
    return (this.dynamicSection ??= new DynamicSection(this.file));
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

  contains(address: number): boolean {
    return this.file.loadAt(address - this.bias, 1) !== undefined;
  }

  /** The address of a symbol that this very object exports. */
  exported(name: string): number | undefined {
    const index = this.dynamic.hashTable.find(SymbolName.of(name), (symbols, at) => symbols.isDefined(at));
    if (index === NO_SYMBOL) return undefined;
    const { symbols } = this.dynamic;
    return (symbols.isAbsolute(index) ? 0 : this.bias) + symbols.value(index);
  }

  symbolAt(address: number): SymbolOffset | undefined {
    return nearestSymbol(this.file, address - this.bias);
  }
}
