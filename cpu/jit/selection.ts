import type { CodeBlock } from "../code-block.js";
import type { CodeCache } from "../code-cache.js";
import { TranslationUnit } from "./translation-unit.js";
import { MAX_REACH, within } from "./unit-writer.js";
import { casesOf, tablesWith } from "./targets.js";

/** Sizes in instructions. V8's optimiser takes more than linear time, so only an interpreter's loop gets more. */
const MAX_UNIT = 1000;
const MAX_DISPATCH_UNIT = 6000;
/** Finding loops and dominators takes more than linear time too. */
const MAX_BLOCKS = 1200;
/** How far from the first target the others of a jump table may lie, in bytes. */
const TABLE_REACH = 0x1_0000n;

/** A unit takes blocks that have run this often, the hotter kinds first. A colder one is left to the interpreter. */
const RUNS_TO_JOIN = [1000, 80];
/** In instructions. */
const MAX_INLINED = 16;

/** The code that units are chosen from. */
export interface Candidates {
  /** The block at `pc`, if it may belong to a unit that reaches it. */
  follow(pc: bigint): CodeBlock | undefined;
  at(pc: bigint): CodeBlock | undefined;
  runsOf(block: CodeBlock): number;
}

/** Grows a set of blocks from `start`. `cases` gives further blocks to add after one. */
function grow(
  start: CodeBlock,
  limit: number,
  candidates: Candidates,
  cases: (block: CodeBlock) => CodeBlock[],
): CodeBlock[] {
  const blocks = new Set([start]);
  const neighbours = new Map<CodeBlock, (CodeBlock | undefined)[]>();
  let size = start.length;
  for (const leastRuns of RUNS_TO_JOIN) {
    for (const block of blocks) {
      if (!neighbours.has(block))
        neighbours.set(block, [...block.successors.map(candidates.follow), ...cases(block)]);
      for (const next of neighbours.get(block) ?? []) {
        if (size >= limit || blocks.size >= MAX_BLOCKS) return [...blocks];
        if (next === undefined || blocks.has(next) || candidates.runsOf(next) < leastRuns) continue;
        if (!within(next.pc, start.pc, MAX_REACH / 4n)) continue;
        blocks.add(next);
        size += next.length;
      }
    }
  }
  return [...blocks];
}

/** The callees that are one short block, which returns or jumps on through a pointer, as a PLT entry does. */
function calleesToInline(blocks: readonly CodeBlock[], candidates: Candidates): Map<bigint, CodeBlock> {
  const inlined = new Map<bigint, CodeBlock>();
  for (const { pc, callee } of blocks) {
    const block =
      callee !== undefined && within(callee, pc, MAX_REACH / 4n) ? candidates.at(callee) : undefined;
    if (block === undefined || block.length > MAX_INLINED) continue;
    const isStub = block.exitKind === "jump" && block.successors.length === 0 && casesOf(block).length === 0;
    if (isStub || block.exitKind === "return") inlined.set(block.pc, block);
  }
  return inlined;
}

export function selectUnit(entry: CodeBlock, candidates: Candidates): TranslationUnit {
  const blocks = grow(entry, MAX_UNIT, candidates, () => []);
  return new TranslationUnit([entry], blocks, calleesToInline(blocks, candidates));
}

export interface JumpTableBlocks {
  readonly entries: readonly CodeBlock[];
  readonly blocks: readonly CodeBlock[];
}

/** The cases of the jump table that leads to `target`, those of every table that they lead to, and their code. */
export function selectDispatch(target: CodeBlock, candidates: Candidates): JumpTableBlocks {
  const cases = new Set([target]);
  const blocks = grow(target, MAX_DISPATCH_UNIT, candidates, (block) => {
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
export function dispatchUnit(
  { entries, blocks }: JumpTableBlocks,
  candidates: Candidates,
  cache: CodeCache,
): TranslationUnit | undefined {
  const first = entries.reduce((lowest, { pc }) => (pc < lowest ? pc : lowest), entries[0].pc);
  const offsets = entries.map(({ pc }) => Number(pc - first));
  const table = new Uint16Array(Math.max(...offsets) + 1);
  offsets.forEach((offset, index) => (table[offset] = index + 1));
  const address = cache.storeTable(table);
  return address === undefined
    ? undefined
    : new TranslationUnit(entries, blocks, calleesToInline(blocks, candidates), {
        address,
        first,
        length: table.length,
      });
}
