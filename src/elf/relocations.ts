import { HIGH, type ElfLayout, type Reader } from "./layout.js";

/** A `Rela` record holds its addend. That of a `Rel` record is what its place holds before it is relocated. */
export type RelocationFormat = "REL" | "RELA";

export function recordBytes({ rel, rela }: ElfLayout, format: RelocationFormat): number {
  return format === "RELA" ? rela.bytes : rel.bytes;
}

/**
 * An array of `Rel` or `Rela` records. A relocation is an index into it. It reads them as 32-bit words, since a large
 * library has some hundred thousand, and that takes half the time of a `Reader`.
 */
export class RelocationList {
  readonly count: number;
  readonly words: Uint32Array;
  readonly isWide: boolean;
  readonly hasAddends: boolean;
  /** In words: a record's size, and where its fields are. `r_offset` is the first. */
  readonly stride: number;
  private readonly info: number;
  readonly addendAt: number;

  constructor(table: Reader, layout: ElfLayout, format: RelocationFormat) {
    const { bytes } = table.asLittleEndian();
    const aligned = bytes.byteOffset % 4 === 0 ? bytes : new Uint8Array(bytes);
    this.words = new Uint32Array(aligned.buffer, aligned.byteOffset, aligned.length >>> 2);
    this.isWide = layout.wordBytes === 8;
    this.hasAddends = format === "RELA";
    this.stride = recordBytes(layout, format) >> 2;
    this.info = (this.hasAddends ? layout.rela : layout.rel).info >> 2;
    this.addendAt = layout.rela.addend >> 2;
    this.count = Math.floor(this.words.length / this.stride);
  }

  /** The link-time address of the place to change. */
  place(index: number): number {
    const at = index * this.stride;
    return this.isWide && this.words[at + 1] !== 0
      ? this.words[at] + this.words[at + 1] * HIGH
      : this.words[at];
  }

  // `r_info` is 32 bits of symbol over 32 of type in ELF64, and 24 over 8 in ELF32.

  type(index: number): number {
    const low = this.words[index * this.stride + this.info];
    return this.isWide ? low : low & 0xff;
  }

  /** The first index after `start` that has another type, or `count`. */
  endOfRun(start: number): number {
    const { words, stride, info, count } = this;
    const mask = this.isWide ? ~0 : 0xff;
    const first = words[start * stride + info];
    let end = start + 1;
    while (end < count && ((words[end * stride + info] ^ first) & mask) === 0) end++;
    return end;
  }

  symbol(index: number): number {
    const at = index * this.stride + this.info;
    return this.isWide ? this.words[at + 1] : this.words[at] >>> 8;
  }

  /** Signed, and exact within 2^53. Undefined in a `Rel` record. */
  addend(index: number): number | undefined {
    if (!this.hasAddends) return undefined;
    const low = this.addendLow(index);
    return this.isWide ? low + (this.addendHigh(index) | 0) * HIGH : low | 0;
  }

  // The two halves of a `Rela` record's addend, which are exact for any value.

  addendLow(index: number): number {
    return this.words[index * this.stride + this.addendAt];
  }

  addendHigh(index: number): number {
    return this.isWide ? this.words[index * this.stride + this.addendAt + 1] : 0;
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
    const table = this.table.asLittleEndian();
    const { wordBytes, bytes } = table;
    let last = 0;
    for (let at = 0; at < bytes.length; at += wordBytes) {
      if ((bytes[at] & 1) === 0) {
        visit((last = table.word(at)));
        continue;
      }
      for (let bit = 1; bit < 8 * wordBytes; bit++) {
        last += wordBytes;
        if ((bytes[at + (bit >> 3)] >> (bit & 7)) & 1) visit(last);
      }
    }
  }
}
