import type { HashTable } from "../../elf/hash-tables.js";
import type { Reader } from "../../elf/layout.js";
import type { LoadedObject } from "../object.js";

type Scope = readonly LoadedObject[];

/** No scope is ever changed, so what is known of one holds for as long as it lives. */
const indexes = new WeakMap<Scope, ScopeIndex>();

/** To index a symbol costs about as much as to pass over so many objects. */
const MISSES_PER_SYMBOL = 3;
/** With fewer misses than this, it is not even worth counting the symbols. */
const FEWEST_MISSES = 4096;
/** 2^32 over the golden ratio. It spreads the hashes of similar names, which are close to each other. */
const SPREAD = 0x9e37_79b9;
/** A file can make its hashes collide. One that finds no slot so soon stays out of the index. */
const MOST_PROBES = 256;
const NO_SLOT = -1;

/**
 * Says which objects of a scope are worth asking for a name. It only saves work, and decides nothing.
 *
 * At first it tries one Bloom filter after the other, as glibc does. That way ten times the libraries cost a hundred
 * times the time. So once the misses have cost as much as an index will, it builds one from the hashes that
 * `DT_GNU_HASH` already holds, and a search starts at the first object that has the name's.
 */
export class ScopeIndex {
  /** By position, as far as searches have come. */
  private readonly tables: (HashTable | undefined)[];
  private misses = 0;
  private affordableAt = FEWEST_MISSES;
  /** An open hash table of pairs: a hash with its lowest bit set, or zero, and a position in the scope. */
  private slots: Int32Array | undefined = undefined;
  private shift = 0;
  /** How many objects it covers. It ends before the first that has no GNU table. */
  private covered = 0;

  private constructor(private readonly scope: Scope) {
    this.tables = scope.map(() => undefined);
  }

  static of(scope: Scope): ScopeIndex {
    let index = indexes.get(scope);
    if (index === undefined) indexes.set(scope, (index = new ScopeIndex(scope)));
    return index;
  }

  /** The first position from `from` on whose object may have a name, or the scope's length. */
  next(gnuHash: number, from: number): number {
    const { scope, tables, slots } = this;
    let position = from;
    if (slots !== undefined) {
      const at = this.slotOf(slots, gnuHash | 1);
      if (at !== NO_SLOT) position = Math.max(from, slots[at] === 0 ? this.covered : slots[at + 1]);
    }
    while (
      position < scope.length &&
      !(tables[position] ??= scope[position].dynamic.hashTable).mayHold(gnuHash)
    )
      position++;
    if (slots === undefined && (this.misses += position - from) >= this.affordableAt)
      this.buildIfAffordable();
    return position;
  }

  private buildIfAffordable(): void {
    const lists: Reader[] = [];
    for (const { dynamic } of this.scope) {
      const { gnuHashes } = dynamic.hashTable;
      if (gnuHashes === undefined) break;
      lists.push(gnuHashes);
    }
    const symbols = lists.reduce((sum, { bytes }) => sum + (bytes.length >>> 2), 0);
    this.affordableAt = symbols * MISSES_PER_SYMBOL;
    if (this.misses >= this.affordableAt) this.build(lists, symbols);
  }

  private build(lists: readonly Reader[], symbols: number): void {
    // At most two slots in three are taken.
    this.shift = Math.clz32(1.5 * symbols + 1);
    const slots = (this.slots = new Int32Array(2 * 2 ** (32 - this.shift)));
    for (const hashes of lists) this.add(slots, hashes, this.covered++);
  }

  private add(slots: Int32Array, hashes: Reader, position: number): void {
    for (let offset = 0; offset + 4 <= hashes.bytes.length; offset += 4) {
      const key = hashes.i32(offset) | 1;
      const at = this.slotOf(slots, key);
      if (at === NO_SLOT || slots[at] !== 0) continue;
      slots[at] = key;
      slots[at + 1] = position;
    }
  }

  /** The slot that has `key`, or the free one where it belongs. */
  private slotOf(slots: Int32Array, key: number): number {
    let at = 2 * (Math.imul(key, SPREAD) >>> this.shift);
    for (let probes = 0; slots[at] !== 0 && slots[at] !== key; at = (at + 2) & (slots.length - 1))
      if (++probes === MOST_PROBES) return NO_SLOT;
    return at;
  }
}
