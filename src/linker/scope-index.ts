import type { Reader } from "../elf/layout.js";
import type { LoadedObject } from "./object.js";

type Scope = readonly LoadedObject[];

/** No scope is ever changed, so what is known of one holds for as long as it lives. */
const indexes = new WeakMap<Scope, ScopeIndex>();

/** A look-up that passes over an object costs about as much as to index so many symbols. */
const SYMBOLS_PER_MISS = 1;
/** With fewer misses than this, it is not even worth counting the symbols. */
const FEWEST_MISSES = 4096;
/** 2^32 over the golden ratio. It spreads the hashes of similar names, which are close to each other. */
const SPREAD = 0x9e37_79b9;

/**
 * Says where in a scope a search may start: at the first object that has a symbol with the name's hash. Without it,
 * ten times the libraries cost a hundred times the time. It only saves work, and decides nothing.
 *
 * It is built from the hashes that `DT_GNU_HASH` already holds, once the misses have cost as much as that will.
 */
export class ScopeIndex {
  private misses = 0;
  private affordableAt = FEWEST_MISSES;
  /** An open hash table of pairs: a hash with its lowest bit set, or zero, and a position in the scope. */
  private slots: Int32Array | undefined = undefined;
  private shift = 0;
  /** How many objects it covers. It ends before the first that has no GNU table. */
  private covered = 0;

  private constructor(private readonly scope: Scope) {}

  static of(scope: Scope): ScopeIndex {
    let index = indexes.get(scope);
    if (index === undefined) indexes.set(scope, (index = new ScopeIndex(scope)));
    return index;
  }

  /** No object before this position has the name. */
  start(gnuHash: number): number {
    const { slots } = this;
    if (slots === undefined) return 0;
    const at = this.slotOf(slots, gnuHash | 1);
    return slots[at] === 0 ? this.covered : slots[at + 1];
  }

  /** A search has passed over an object. */
  missed(): void {
    if (this.slots !== undefined || ++this.misses < this.affordableAt) return;
    const tables: Reader[] = [];
    for (const { dynamic } of this.scope) {
      const { gnuHashes } = dynamic.hashTable;
      if (gnuHashes === undefined) break;
      tables.push(gnuHashes);
    }
    const symbols = tables.reduce((sum, { bytes }) => sum + (bytes.length >>> 2), 0);
    this.affordableAt = symbols / SYMBOLS_PER_MISS;
    if (this.misses >= this.affordableAt) this.build(tables, symbols);
  }

  private build(tables: readonly Reader[], symbols: number): void {
    // At most two slots in three are taken.
    this.shift = Math.clz32(1.5 * symbols + 1);
    const slots = (this.slots = new Int32Array(2 * 2 ** (32 - this.shift)));
    for (const hashes of tables) this.add(slots, hashes, this.covered++);
  }

  private add(slots: Int32Array, hashes: Reader, position: number): void {
    for (let offset = 0; offset + 4 <= hashes.bytes.length; offset += 4) {
      const key = hashes.u32(offset) | 1;
      const at = this.slotOf(slots, key);
      if (slots[at] !== 0) continue;
      slots[at] = key;
      slots[at + 1] = position;
    }
  }

  /** The slot that has `key`, or the free one where it belongs. */
  private slotOf(slots: Int32Array, key: number): number {
    let at = 2 * (Math.imul(key, SPREAD) >>> this.shift);
    while (slots[at] !== 0 && slots[at] !== key) at = (at + 2) & (slots.length - 1);
    return at;
  }
}
