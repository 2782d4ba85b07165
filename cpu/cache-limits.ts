/** What one CPU may keep and spend on guest code. Past a limit it forgets, which costs time and changes no result. */
export interface CacheLimits {
  /** Blocks decoded since the cache was last emptied. */
  readonly blocks: number;
  /** Dropped blocks whose room is not reused, once they are most of the cache. */
  readonly deadBlocks: number;
  /** The host's objects besides blocks: instructions decoded in full, blocks of one, and the targets of jumps. */
  readonly details: number;
  /** Blocks in one bucket of the hash table, all of which a lookup may have to pass. */
  readonly bucket: number;
  /** WebAssembly modules in use, and the instructions in them. */
  readonly modules: number;
  readonly translated: number;
  /** Instructions in one module. */
  readonly batch: number;
  /** Translated instructions that may be thrown away before translation slows down. It grows as the guest runs. */
  readonly waste: number;
}

export const defaultCacheLimits: CacheLimits = {
  blocks: 400_000,
  deadBlocks: 30_000,
  details: 1_000_000,
  bucket: 64,
  modules: 2048,
  translated: 500_000,
  batch: 50_000,
  waste: 10_000,
};
