import type { Layout, Reader } from "./layout.js";

/** An array of `Rela` records. A relocation is an index into it. */
export class RelocationList {
  readonly count: number;
  private readonly field: Layout["rela"];

  constructor(
    private readonly table: Reader,
    layout: Layout,
  ) {
    this.field = layout.rela;
    this.count = table.bytes.length / this.field.bytes;
  }

  /** The link-time address of the place to change. */
  place(index: number): number {
    return this.table.word(index * this.field.bytes + this.field.offset);
  }

  // `r_info` is 32 bits of symbol over 32 of type in ELF64, and 24 over 8 in ELF32.

  type(index: number): number {
    const low = this.table.u32(index * this.field.bytes + this.field.info);
    return this.table.wordBytes === 8 ? low : low & 0xff;
  }

  symbol(index: number): number {
    const at = index * this.field.bytes + this.field.info;
    return this.table.wordBytes === 8 ? this.table.high(at) : this.table.u32(at) >>> 8;
  }

  addendLow(index: number): number {
    return this.table.u32(index * this.field.bytes + this.field.addend);
  }

  addendHigh(index: number): number {
    return this.table.high(index * this.field.bytes + this.field.addend);
  }
}
