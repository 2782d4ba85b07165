import type { ElfFile } from "./file.js";
import type { Reader } from "./layout.js";
import type { SymbolName } from "./name.js";
import type { SymbolTable } from "./symbols.js";

/** `STN_UNDEF`: no symbol has index 0. */
export const NO_SYMBOL = 0;

/** Chooses among the symbols of one name. */
export type SymbolFilter = (symbols: SymbolTable, index: number) => boolean;

export interface HashTable {
  /** The first symbol of that name that passes the filter, or `NO_SYMBOL`. */
  find(name: SymbolName, accept: SymbolFilter): number;
}

const GNU_HEADER_BYTES = 16;

/**
 * `DT_GNU_HASH`: a header, a Bloom filter that turns most absent names away, the buckets, and then each hashed
 * symbol's own hash, whose lowest bit ends a chain.
 */
export class GnuHashTable implements HashTable {
  private readonly bucketCount: number;
  private readonly firstSymbol: number;
  private readonly bloomWords: number;
  private readonly bloomShift: number;
  private readonly buckets: number;
  private readonly chains: number;

  constructor(
    private readonly file: ElfFile,
    private readonly table: Reader,
    private readonly symbols: SymbolTable,
  ) {
    if (table.bytes.length < GNU_HEADER_BYTES) throw file.damaged("DT_GNU_HASH", "is cut short");
    this.bucketCount = table.u32(0);
    this.firstSymbol = table.u32(4);
    this.bloomWords = table.u32(8);
    this.bloomShift = table.u32(12);
    this.buckets = GNU_HEADER_BYTES + this.bloomWords * table.wordBytes;
    this.chains = this.buckets + 4 * this.bucketCount;
    if (this.chains > table.bytes.length) throw file.damaged("DT_GNU_HASH", "is cut short");
    if (this.bloomWords === 0 || this.bloomWords & (this.bloomWords - 1)) {
      throw file.damaged("DT_GNU_HASH", `has a filter of ${this.bloomWords} words, not a power of two`);
    }
  }

  find(name: SymbolName, accept: SymbolFilter): number {
    const { table, symbols } = this;
    const hash = name.gnuHash;
    if (this.bucketCount === 0 || !this.mayHold(hash)) return NO_SYMBOL;
    let index = table.u32(this.buckets + 4 * (hash % this.bucketCount));
    if (index === NO_SYMBOL) return NO_SYMBOL;
    for (; ; index++) {
      const at = this.chains + 4 * (index - this.firstSymbol);
      if (at < this.chains || at + 4 > table.bytes.length) {
        throw this.file.damaged("DT_GNU_HASH", "has a chain that leaves the table");
      }
      const entry = table.u32(at);
      if ((entry ^ hash) >>> 1 === 0) {
        if (name.isNameOf(symbols, symbols.check(index, "DT_GNU_HASH")) && accept(symbols, index))
          return index;
      }
      if (entry & 1) return NO_SYMBOL;
    }
  }

  private mayHold(hash: number): boolean {
    const { bytes, wordBytes } = this.table;
    const bits = 8 * wordBytes;
    const word = GNU_HEADER_BYTES + wordBytes * ((hash / bits) & (this.bloomWords - 1));
    const first = hash & (bits - 1);
    const second = (hash >>> this.bloomShift) & (bits - 1);
    return (
      ((bytes[word + (first >> 3)] >> (first & 7)) & (bytes[word + (second >> 3)] >> (second & 7)) & 1) !== 0
    );
  }
}

const SYSV_HEADER_BYTES = 8;

/** `DT_HASH`: two counts, the buckets, and for each symbol the next one in its chain. */
export class SysvHashTable implements HashTable {
  private readonly bucketCount: number;
  private readonly chainCount: number;
  private readonly chains: number;

  constructor(
    private readonly file: ElfFile,
    private readonly table: Reader,
    private readonly symbols: SymbolTable,
  ) {
    if (table.bytes.length < SYSV_HEADER_BYTES) throw file.damaged("DT_HASH", "is cut short");
    this.bucketCount = table.u32(0);
    this.chainCount = table.u32(4);
    this.chains = SYSV_HEADER_BYTES + 4 * this.bucketCount;
    if (this.chains + 4 * this.chainCount > table.bytes.length) throw file.damaged("DT_HASH", "is cut short");
  }

  find(name: SymbolName, accept: SymbolFilter): number {
    const { table, symbols } = this;
    if (this.bucketCount === 0) return NO_SYMBOL;
    let index = table.u32(SYSV_HEADER_BYTES + 4 * (name.sysvHash % this.bucketCount));
    for (let steps = 0; index !== NO_SYMBOL; index = table.u32(this.chains + 4 * index)) {
      if (index >= this.chainCount || steps++ === this.chainCount) {
        throw this.file.damaged("DT_HASH", "has a chain that leaves the table or never ends");
      }
      if (name.isNameOf(symbols, symbols.check(index, "DT_HASH")) && accept(symbols, index)) return index;
    }
    return NO_SYMBOL;
  }
}
