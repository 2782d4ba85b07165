import type { AddressSpace } from "../memory/address-space.js";
import { entriesInRange, PAGE_SIZE, pageNumber } from "../memory/page.js";
import { type AddressRange, overlaps } from "../memory/watch.js";
import { BlockDecoder } from "./block-decoder.js";
import type { CacheLimits } from "./cache-limits.js";
import { Breakpoints } from "./breakpoints.js";
import type { CodeBlock } from "./code-block.js";
import { isFault } from "./fault.js";
import type { InstructionSet } from "./instruction-set.js";
import { Arena, MAX_RECORD_BYTES } from "./interpreter/arena.js";
import { bucketOf, MAX_BLOCK_INSTRUCTIONS, record } from "./interpreter/bytecode.js";
import { ARENA, ARENA_END } from "./layout.js";
import { PcMap } from "./pc-map.js";

const UNCACHED_ID = 1;
/** The cache is emptied for its dead blocks only if they are this share of it, as the living have to be made again. */
const DEAD_SHARE = 7 / 8;
/** A countdown that takes 2^32 runs. */
const NEVER = 0;

const lowOf = (pc: bigint): number => Number(BigInt.asIntN(32, pc));
const highOf = (pc: bigint): number => Number(BigInt.asIntN(32, pc >> 32n));
const join = (low: number, high: number): bigint => (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);

/** The decoded blocks of an address space, and their records in the interpreter's hash table. */
export class CodeCache {
  /** Blocks that have not run, and so are not in the hash table. */
  private readonly explored = new PcMap<CodeBlock>();
  /** Blocks of one instruction, which only the host can start. They share the id of the uncached block. */
  private readonly singles = new PcMap<CodeBlock>();
  private latestSingle: CodeBlock | undefined;
  private readonly byPage = new Map<number, CodeBlock[]>();
  private byId: (CodeBlock | undefined)[] = [undefined, undefined];
  private dead = 0;
  private readonly breakpoints = new Breakpoints();
  /** The low half of what the block that was prepared last calls. It is only a hint. */
  private latestCallee: number | undefined;
  private readonly words: Int32Array;
  private decoder: BlockDecoder;
  private readonly arena: Arena;
  private readonly uncachedArena: Arena;
  /** Hears of each block that is dropped. */
  onRemove: (block: CodeBlock) => void = () => {};
  /** Blocks decoded so far. */
  decoded = 0;

  constructor(
    public isa: InstructionSet,
    private readonly memory: AddressSpace,
    private readonly state: DataView,
    private readonly limits: CacheLimits,
  ) {
    this.words = new Int32Array(state.buffer, 0, ARENA_END / 4);
    this.decoder = new BlockDecoder(isa, memory);
    this.uncachedArena = new Arena(state, ARENA, ARENA + MAX_RECORD_BYTES, isa.wordBytes);
    this.arena = new Arena(state, ARENA + MAX_RECORD_BYTES, ARENA_END, isa.wordBytes);
  }

  get isFull(): boolean {
    const { arena, limits, dead } = this;
    const { length } = this.byId;
    if (dead > limits.deadBlocks && dead > length * DEAD_SHARE) return true;
    return arena.isFull || length > limits.blocks || arena.details > limits.details;
  }

  /** Drops what has to go before a block with this low half of a pc is prepared. Says whether anything did. */
  makeRoom(low: number): boolean {
    if (this.isFull) {
      this.clear();
      return true;
    }
    const { words } = this;
    let room = this.limits.bucket;
    for (let at = words[bucketOf(low) >> 2] >> 2; at !== 0; at = words[at + (record.next >> 2)] >> 2) {
      if (--room > 0) continue;
      this.remove(this.byId[words[at + (record.id >> 2)]] as CodeBlock);
      return true;
    }
    return false;
  }

  /** No cached block holds an instruction at a breakpoint, so guest code has to ask the host for it each time. */
  setBreakpoints(ranges: readonly AddressRange[]): void {
    for (const range of this.breakpoints.replace(ranges)) {
      const pages = entriesInRange(this.byPage, pageNumber(range.start), pageNumber(range.end - 1n) + 1);
      for (const [, blocks] of pages)
        for (const block of [...blocks])
          if (block.id !== UNCACHED_ID && overlaps(range, block.pc, block.size)) this.remove(block);
    }
  }

  get hasBreakpoints(): boolean {
    return !this.breakpoints.isEmpty;
  }

  isBreakpoint(pc: bigint): boolean {
    return this.breakpoints.has(pc);
  }

  at(pc: bigint): CodeBlock | undefined {
    return this.find(lowOf(pc), highOf(pc));
  }

  /** The same by the halves of a pc, as a BigInt costs more than the search. */
  find(low: number, high: number): CodeBlock | undefined {
    const { words } = this;
    for (let at = words[bucketOf(low) >> 2] >> 2; at !== 0; at = words[at + (record.next >> 2)] >> 2)
      if (words[at] === low && words[at + 1] === high) return this.byId[words[at + (record.id >> 2)]];
    return this.explored.size === 0 ? undefined : this.explored.get(join(low, high));
  }

  withId(id: number): CodeBlock | undefined {
    return this.byId[id];
  }

  /** The block at `pc`, decoded if need be but not made ready to run; undefined if it would stop at once. */
  explore(pc: bigint): CodeBlock | undefined {
    if (this.isBreakpoint(pc)) return undefined;
    try {
      let block = this.at(pc);
      if (block === undefined && !this.isFull)
        this.explored.set(pc, (block = this.decode(lowOf(pc), highOf(pc))));
      return block;
    } catch (error) {
      if (isFault(error)) return undefined;
      throw error;
    }
  }

  /** Makes the block at the pc with these halves ready to run. */
  prepare(low: number, high: number): CodeBlock {
    const { words, explored } = this;
    let block = explored.size === 0 ? undefined : explored.get(join(low, high));
    if (block === undefined) block = this.decode(low, high);
    else explored.delete(block.pc);
    const bucket = bucketOf(low) >> 2;
    words[(block.arenaAddress + record.next) >> 2] = words[bucket];
    words[bucket] = block.record = block.arenaAddress;
    this.markCallees(block, low, high);
    return block;
  }

  /** The instruction at `pc` as a block that is kept, for code that is often single-stepped. No guest code may be running. */
  single(pc: bigint): CodeBlock {
    if (this.latestSingle?.pc === pc) return this.latestSingle;
    return (this.latestSingle = this.singles.get(pc) ?? this.decodeSingle(pc));
  }

  /** A block of one instruction that is good for one run, and replaces the last one of its kind. */
  prepareUncached(pc: bigint): CodeBlock {
    if (this.latestSingle?.pc === pc) return (this.byId[UNCACHED_ID] = this.latestSingle);
    this.uncachedArena.clear();
    const block = this.decoder.decode(this.uncachedArena, lowOf(pc), highOf(pc), UNCACHED_ID, 1);
    block.record = block.arenaAddress;
    return (this.byId[UNCACHED_ID] = block);
  }

  /** Sends the block's runs to an entry of the function table, and stops counting them. 0 is the interpreter. */
  setEntry(block: CodeBlock, tableIndex: number): void {
    this.state.setUint32(block.record + record.entry, tableIndex, true);
    this.setCountdown(block, NEVER);
  }

  /** How often the interpreter has come to a block. */
  runsOf(block: CodeBlock): number {
    if (block.record === 0) return 0;
    return (
      block.earlierRuns +
      ((block.countdown - this.state.getUint32(block.record + record.countdown, true)) >>> 0)
    );
  }

  setCountdown(block: CodeBlock, runs: number): void {
    block.earlierRuns = this.runsOf(block);
    block.countdown = runs;
    this.state.setUint32(block.record + record.countdown, runs, true);
  }

  /** Stores a table for translated code to read. Returns its address, or undefined if there is no room. */
  storeTable(table: Uint16Array): number | undefined {
    const address = this.arena.reserve(table.byteLength);
    if (address !== undefined) new Uint16Array(this.state.buffer, address, table.length).set(table);
    return address;
  }

  overlapping(page: number, offset: number, length: number): CodeBlock[] {
    const found: CodeBlock[] = [];
    for (const block of this.byPage.get(page) ?? [])
      if (block.overlaps(page, offset, length)) found.push(block);
    return found;
  }

  remove(block: CodeBlock): void {
    const isSingle = block.id === UNCACHED_ID;
    if (isSingle) {
      this.singles.delete(block.pc);
      this.latestSingle = undefined;
    } else {
      this.onRemove(block);
      if (block.record === 0) this.explored.delete(block.pc);
      this.byId[block.id] = undefined;
      this.dead++;
    }
    for (let page = block.page; page <= block.lastPage; page++) {
      const blocks = this.byPage.get(page) ?? [];
      const index = blocks.indexOf(block);
      if (index < 0) continue;
      blocks[index] = blocks[blocks.length - 1];
      if (--blocks.length === 0) {
        this.byPage.delete(page);
        this.memory.setHoldsCode(page, false);
      }
    }
    if (isSingle || block.record === 0) return;
    const { state } = this;
    let link = bucketOf(state.getInt32(block.record + record.pc, true));
    while (state.getUint32(link, true) !== block.record) link = state.getUint32(link, true) + record.next;
    state.setUint32(link, state.getUint32(block.record + record.next, true), true);
  }

  clear(): void {
    const cached = this.byId.slice(UNCACHED_ID + 1);
    for (const block of [...cached, ...this.singles.values()]) if (block !== undefined) this.remove(block);
    this.byId = [undefined, undefined];
    this.dead = 0;
    this.arena.clear();
  }

  /** Starts afresh with another meaning of the same instructions. No guest code may be running. */
  changeTo(isa: InstructionSet): void {
    this.clear();
    this.isa = isa;
    this.decoder = new BlockDecoder(isa, this.memory);
  }

  /** Notes the ends of a direct call. If the callee is new too, it is prepared next. */
  private markCallees(block: CodeBlock, low: number, high: number): void {
    block.isCalled ||= low === this.latestCallee;
    const isDirect = block.exitKind === "call" && block.distance !== undefined;
    this.latestCallee = isDirect ? (low + block.distance) | 0 : undefined;
    const callee = this.latestCallee === undefined ? undefined : this.find(this.latestCallee, high);
    if (callee !== undefined) callee.isCalled = true;
  }

  private decode(low: number, high: number): CodeBlock {
    const reach = this.hasBreakpoints ? this.breakpoints.distanceFrom(join(low, high)) : PAGE_SIZE;
    const block = this.decoder.decode(this.arena, low, high, this.byId.length, MAX_BLOCK_INSTRUCTIONS, reach);
    this.decoded++;
    this.byId.push(block);
    this.addToPages(block);
    return block;
  }

  private decodeSingle(pc: bigint): CodeBlock {
    if (this.isFull) this.clear();
    const block = this.decoder.decode(this.arena, lowOf(pc), highOf(pc), UNCACHED_ID, 1);
    block.record = block.arenaAddress;
    this.singles.set(block.pc, block);
    this.arena.details++;
    this.addToPages(block);
    return block;
  }

  private addToPages(block: CodeBlock): void {
    for (let page = block.page; page <= block.lastPage; page++) {
      let blocks = this.byPage.get(page);
      if (blocks === undefined) {
        this.byPage.set(page, (blocks = []));
        this.memory.setHoldsCode(page, true);
      }
      blocks.push(block);
    }
  }
}
