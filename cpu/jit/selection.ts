import type { CodeBlock } from "../code-block.js";
import type { CodeCache } from "../code-cache.js";
import { Region } from "./region.js";
import { MAX_REACH } from "./region-writer.js";
import { casesOf, tablesWith } from "./targets.js";

/** Sizes in instructions. V8's optimiser takes more than linear time, so only an interpreter's loop gets more. */
const MAX_REGION = 1000;
const MAX_DISPATCH_REGION = 6000;
/** The writer recurses along the dominator tree, on a stack that guest calls have partly filled. */
const MAX_BLOCKS = 1200;
/** How far from the first target the others of a jump table may lie, in bytes. */
const TABLE_REACH = 0x1_0000n;

/** The block at `pc`, if it belongs in a region that reaches it. */
export type Follow = (pc: bigint) => CodeBlock | undefined;

function within(a: bigint, b: bigint, reach: bigint): boolean {
  return a - b < reach && b - a < reach;
}

/** Grows a set of blocks from `start`, nearest first. `cases` gives further blocks to add after one. */
function grow(
  start: CodeBlock,
  limit: number,
  follow: Follow,
  cases: (block: CodeBlock) => CodeBlock[],
): CodeBlock[] {
  const blocks = new Set([start]);
  let size = start.instructions.length;
  for (const block of blocks) {
    for (const next of [...block.successors.map(follow), ...cases(block)]) {
      if (size >= limit || blocks.size >= MAX_BLOCKS) return [...blocks];
      if (next === undefined || blocks.has(next) || !within(next.pc, start.pc, MAX_REACH / 4n)) continue;
      blocks.add(next);
      size += next.instructions.length;
    }
  }
  return [...blocks];
}

export function selectRegion(entry: CodeBlock, follow: Follow): Region {
  return new Region(
    [entry],
    grow(entry, MAX_REGION, follow, () => []),
  );
}

export interface Dispatch {
  readonly entries: readonly CodeBlock[];
  readonly blocks: readonly CodeBlock[];
}

/** The cases of the jump table that leads to `target`, those of every table that they lead to, and their code. */
export function selectDispatch(target: CodeBlock, follow: Follow): Dispatch {
  const cases = new Set([target]);
  const blocks = grow(target, MAX_DISPATCH_REGION, follow, (block) => {
    const sources = block === target ? [block, ...tablesWith(target)] : [block];
    const found = sources
      .flatMap((source) => casesOf(source))
      .filter((other) => within(other.pc, target.pc, TABLE_REACH));
    for (const other of found) cases.add(other);
    return found;
  });
  return { entries: blocks.filter((block) => cases.has(block)), blocks };
}

/** Undefined if the cache has no room for its table. */
export function dispatchRegion({ entries, blocks }: Dispatch, cache: CodeCache): Region | undefined {
  const first = entries.reduce((lowest, { pc }) => (pc < lowest ? pc : lowest), entries[0].pc);
  const offsets = entries.map(({ pc }) => Number(pc - first));
  const table = new Uint16Array(Math.max(...offsets) + 1);
  offsets.forEach((offset, index) => (table[offset] = index + 1));
  const address = cache.storeTable(table);
  return address === undefined
    ? undefined
    : new Region(entries, blocks, { address, first, length: table.length });
}
