import { SHN } from "./constants.js";
import type { ElfFile } from "./file.js";
import type { ElfLayout, Reader } from "./layout.js";
import type { StringTable } from "./strings.js";

/** A symbol is an index into this table: there is no object for it, and no string until one is asked for. */
export class SymbolTable {
  readonly count: number;
  private readonly field: ElfLayout["symbol"];

  constructor(
    private readonly file: ElfFile,
    private readonly table: Reader,
    readonly strings: StringTable,
  ) {
    this.field = file.layout.symbol;
    this.count = Math.floor(table.bytes.length / this.field.bytes);
  }

  /** Returns `index`, which came from `field`, if there is such a symbol. The methods below rely on it. */
  check(index: number, field: string): number {
    if (index < this.count) return index;
    throw this.file.damaged(field, `names symbol ${index}, but there are only ${this.count}`);
  }

  nameOffset(index: number): number {
    return this.strings.check(this.table.u32(index * this.field.bytes + this.field.name), "st_name");
  }

  name(index: number): string {
    return this.strings.at(this.nameOffset(index), "st_name");
  }

  value(index: number): number {
    return this.table.word(index * this.field.bytes + this.field.value);
  }

  valueLow(index: number): number {
    return this.table.u32(index * this.field.bytes + this.field.value);
  }

  valueHigh(index: number): number {
    return this.table.high(index * this.field.bytes + this.field.value);
  }

  size(index: number): number {
    return this.table.word(index * this.field.bytes + this.field.size);
  }

  /** An `STB` value. */
  binding(index: number): number {
    return this.table.bytes[index * this.field.bytes + this.field.info] >> 4;
  }

  /** An `STT` value. */
  type(index: number): number {
    return this.table.bytes[index * this.field.bytes + this.field.info] & 0xf;
  }

  /** An `STV` value. */
  visibility(index: number): number {
    return this.table.bytes[index * this.field.bytes + this.field.other] & 0x3;
  }

  section(index: number): number {
    return this.table.u16(index * this.field.bytes + this.field.shndx);
  }

  isDefined(index: number): boolean {
    return this.section(index) !== SHN.UNDEF;
  }

  /** Whether its value stays the same wherever the object is loaded. */
  isAbsolute(index: number): boolean {
    return this.section(index) === SHN.ABS;
  }
}
