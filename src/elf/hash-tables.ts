import type { ElfFile } from "./file.js";
import { Reader } from "./layout.js";
import { WorkLimit } from "./limits.js";
import type { SymbolName } from "./name.js";
import type { SymbolTable } from "./symbols.js";

/** `STN_UNDEF`: no symbol has index 0. */
export const NO_SYMBOL = 0;

export interface HashTable {
  /** False if it surely has no name with this GNU hash. */
  mayHold(gnuHash: number): boolean;
  /** The first symbol of that name, or `NO_SYMBOL`. */
  first(name: SymbolName): number;
  /** The one after `index`. A name has several symbols if it has several versions. */
  next(name: SymbolName, index: number): number;
  /** The indices `[start, end)` of the symbols in the table. Without sections, nothing else says how many there are. */
  coverage(): { start: number; end: number };
  /** The GNU hash of each of its symbols, but for the lowest bit, as 32-bit words. A SysV table does not have them. */
  readonly gnuHashes: Reader | undefined;
}

export const noHashTable: HashTable = {
  mayHold: () => false,
  first: () => NO_SYMBOL,
  next: () => NO_SYMBOL,
  coverage: () => ({ start: 0, end: 0 }),
  gnuHashes: new Reader(new Uint8Array(), 4),
};

/** Link editors keep chains far shorter. Each step beyond counts against a limit. */
const SHORT_CHAIN = 64;

/** Counts the steps along a table's chains, so that a file cannot make every look-up a long one. */
class StepCounter {
  /** Along the current chain. */
  steps = 0;
  private readonly limit: WorkLimit;

  constructor(file: ElfFile, field: string) {
    this.limit = new WorkLimit(file, field, "has chains that take too long to search");
  }

  startChain(): void {
    this.steps = 0;
  }

  /** A step may compare the whole name. */
  step({ length }: SymbolName): void {
    if (++this.steps > SHORT_CHAIN) this.limit.spend(1 + (length >> 3));
  }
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
  private readonly counter: StepCounter;

  constructor(
    private readonly file: ElfFile,
    private readonly table: Reader,
    private readonly symbols: SymbolTable,
  ) {
    if (table.bytes.length < GNU_HEADER_BYTES) throw file.damaged("DT_GNU_HASH", "is cut short");
    this.counter = new StepCounter(file, "DT_GNU_HASH");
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

  get gnuHashes(): Reader {
    return new Reader(this.table.bytes.subarray(this.chains), 4);
  }

  first(name: SymbolName): number {
    const hash = name.gnuHash;
    if (this.bucketCount === 0 || !this.mayHold(hash)) return NO_SYMBOL;
    const index = this.table.u32(this.buckets + 4 * ((hash >>> 0) % this.bucketCount));
    this.counter.startChain();
    return index === NO_SYMBOL ? NO_SYMBOL : this.scan(name, index);
  }

  next(name: SymbolName, index: number): number {
    return this.chainEntry(index) & 1 ? NO_SYMBOL : this.scan(name, index + 1);
  }

  coverage(): { start: number; end: number } {
    let last = NO_SYMBOL;
    for (let at = this.buckets; at < this.chains; at += 4) last = Math.max(last, this.table.u32(at));
    if (last === NO_SYMBOL) return { start: this.firstSymbol, end: this.firstSymbol };
    while ((this.chainEntry(last) & 1) === 0) last++;
    return { start: this.firstSymbol, end: this.symbols.check(last, "DT_GNU_HASH") + 1 };
  }

  private scan(name: SymbolName, index: number): number {
    const { symbols } = this;
    for (; ; index++) {
      this.counter.step(name);
      const entry = this.chainEntry(index);
      const isSameHash = (entry ^ name.gnuHash) >>> 1 === 0;
      if (isSameHash && name.isNameOf(symbols, symbols.check(index, "DT_GNU_HASH"))) return index;
      if (entry & 1) return NO_SYMBOL;
    }
  }

  private chainEntry(index: number): number {
    const at = this.chains + 4 * (index - this.firstSymbol);
    if (at >= this.chains && at + 4 <= this.table.bytes.length) return this.table.i32(at);
    throw this.file.damaged("DT_GNU_HASH", "has a chain that leaves the table");
  }

  mayHold(hash: number): boolean {
    const { bytes, wordBytes } = this.table;
    const bits = 8 * wordBytes;
    const word =
      GNU_HEADER_BYTES + wordBytes * ((hash >>> (wordBytes === 8 ? 6 : 5)) & (this.bloomWords - 1));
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
  readonly gnuHashes = undefined;
  private readonly bucketCount: number;
  private readonly chainCount: number;
  private readonly chains: number;
  private readonly counter: StepCounter;

  constructor(
    private readonly file: ElfFile,
    private readonly table: Reader,
    private readonly symbols: SymbolTable,
  ) {
    if (table.bytes.length < SYSV_HEADER_BYTES) throw file.damaged("DT_HASH", "is cut short");
    this.counter = new StepCounter(file, "DT_HASH");
    this.bucketCount = table.u32(0);
    this.chainCount = table.u32(4);
    this.chains = SYSV_HEADER_BYTES + 4 * this.bucketCount;
    if (this.chains + 4 * this.chainCount > table.bytes.length) throw file.damaged("DT_HASH", "is cut short");
  }

  mayHold(): boolean {
    return true;
  }

  first(name: SymbolName): number {
    if (this.bucketCount === 0) return NO_SYMBOL;
    this.counter.startChain();
    return this.scan(name, this.table.u32(SYSV_HEADER_BYTES + 4 * (name.sysvHash % this.bucketCount)));
  }

  next(name: SymbolName, index: number): number {
    return this.scan(name, this.table.u32(this.chains + 4 * index));
  }

  coverage(): { start: number; end: number } {
    return { start: 1, end: Math.min(this.chainCount, this.symbols.count) };
  }

  private scan(name: SymbolName, index: number): number {
    const { table, symbols } = this;
    for (; index !== NO_SYMBOL; index = table.u32(this.chains + 4 * index)) {
      if (index >= this.chainCount || this.counter.steps === this.chainCount) {
        throw this.file.damaged("DT_HASH", "has a chain that leaves the table or never ends");
      }
      this.counter.step(name);
      if (name.isNameOf(symbols, symbols.check(index, "DT_HASH"))) return index;
    }
    return NO_SYMBOL;
  }
}
