import { HIGH, type Layout, type Reader } from "./layout.js";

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

  /** The first index after `start` that has another type, or `count`. */
  endOfRun(start: number): number {
    const type = this.type(start);
    let end = start + 1;
    while (end < this.count && this.type(end) === type) end++;
    return end;
  }

  symbol(index: number): number {
    const at = index * this.field.bytes + this.field.info;
    return this.table.wordBytes === 8 ? this.table.high(at) : this.table.u32(at) >>> 8;
  }

  /** Signed, and exact within 2^53. The two halves below are exact for any addend. */
  addend(index: number): number {
    const low = this.addendLow(index);
    return this.table.wordBytes === 8 ? low + (this.addendHigh(index) | 0) * HIGH : low | 0;
  }

  addendLow(index: number): number {
    return this.table.u32(index * this.field.bytes + this.field.addend);
  }

  addendHigh(index: number): number {
    return this.table.high(index * this.field.bytes + this.field.addend);
  }
}

/**
 * `DT_RELR`: places that the load bias is added to. An even word is a place. An odd one is a bitmap, whose other
 * bits stand for the words that follow what the entry before it has covered.
 */
export class PackedRelocations {
  constructor(private readonly table: Reader) {}

  get count(): number {
    let count = 0;
    this.forEach(() => count++);
    return count;
  }

  forEach(visit: (place: number) => void): void {
    const { table } = this;
    const { wordBytes } = table;
    let last = 0;
    for (let at = 0; at < table.bytes.length; at += wordBytes) {
      if ((table.bytes[at] & 1) === 0) {
        visit((last = table.word(at)));
        continue;
      }
      for (let bit = 1; bit < 8 * wordBytes; bit++) {
        last += wordBytes;
        if ((table.bytes[at + (bit >> 3)] >> (bit & 7)) & 1) visit(last);
      }
    }
  }
}
