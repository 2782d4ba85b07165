import type { AddressSpace } from "../memory/address-space.js";
import { entriesInRange, pageNumber } from "../memory/page.js";
import { type AddressRange, overlaps } from "../memory/watch.js";
import { type CodeBlock, decodeBlock } from "./code-block.js";
import { isFault } from "./fault.js";
import type { InstructionSet } from "./instruction-set.js";
import { bucketOf, MAX_BLOCK_INSTRUCTIONS, record } from "./interpreter/bytecode.js";
import { Encoder, MAX_RECORD_BYTES } from "./interpreter/encoder.js";
import type { Block } from "./ir/block.js";
import { ARENA, ARENA_END } from "./layout.js";
import { PcMap } from "./pc-map.js";

/** Bounds the host's memory: past this many decodings, the cache starts afresh. */
const MAX_BLOCKS = 400_000;
const UNCACHED_ID = 1;
/** A countdown that takes 2^32 runs. */
const NEVER = 0;

/** The decoded blocks of an address space, and their records in the interpreter's hash table. */
export class CodeCache {
  private readonly byPc = new PcMap<CodeBlock>();
  /** Blocks of one instruction, which only the host can start. They share the id of the uncached block. */
  private readonly singles = new PcMap<CodeBlock>();
  private latestSingle: CodeBlock | undefined;
  private readonly byPage = new Map<number, Set<CodeBlock>>();
  private byId: (CodeBlock | undefined)[] = [undefined, undefined];
  private breakpoints: readonly AddressRange[] = [];
  private readonly encoder: Encoder;
  private readonly uncachedEncoder: Encoder;
  /** Hears of each block that is dropped. */
  onRemove: (block: CodeBlock) => void = () => {};
  /** Blocks decoded so far. */
  decoded = 0;

  constructor(
    private readonly isa: InstructionSet,
    private readonly memory: AddressSpace,
    private readonly state: DataView,
  ) {
    this.uncachedEncoder = new Encoder(state, ARENA, ARENA + MAX_RECORD_BYTES);
    this.encoder = new Encoder(state, ARENA + MAX_RECORD_BYTES, ARENA_END);
  }

  get isFull(): boolean {
    return this.encoder.isFull || this.byId.length > MAX_BLOCKS;
  }

  /** No cached block holds an instruction at a breakpoint, so guest code has to ask the host for it each time. */
  setBreakpoints(ranges: readonly AddressRange[]): void {
    const known = new Set(this.breakpoints);
    const added = ranges.filter((range) => !known.has(range));
    this.breakpoints = ranges;
    for (const range of added) {
      const pages = entriesInRange(this.byPage, pageNumber(range.start), pageNumber(range.end - 1n) + 1);
      for (const [, blocks] of pages)
        for (const block of blocks)
          if (block.id !== UNCACHED_ID && overlaps(range, block.pc, block.size)) this.remove(block);
    }
  }

  isBreakpoint(pc: bigint): boolean {
    for (const { start, end } of this.breakpoints) if (start <= pc && pc < end) return true;
    return false;
  }

  at(pc: bigint): CodeBlock | undefined {
    return this.byPc.get(pc);
  }

  withId(id: number): CodeBlock | undefined {
    return this.byId[id];
  }

  /** The block at `pc`, decoded if need be but not made ready to run; undefined if it would stop at once. */
  explore(pc: bigint): CodeBlock | undefined {
    if (this.isBreakpoint(pc)) return undefined;
    try {
      return this.byPc.get(pc) ?? this.decode(pc)[0];
    } catch (error) {
      if (isFault(error)) return undefined;
      throw error;
    }
  }

  /** Makes the block at `pc` ready to run. */
  prepare(pc: bigint): CodeBlock {
    const explored = this.byPc.get(pc);
    const [decoded, ir] =
      explored === undefined
        ? this.decode(pc)
        : decodeBlock(
            this.isa,
            this.memory,
            pc,
            explored.id,
            (_, count) => count === explored.instructions.length,
          );
    const block = explored ?? decoded;
    block.record = this.encoder.encode(ir, block.id, NEVER);
    this.state.setUint32(block.record + record.next, this.state.getUint32(bucketOf(pc), true), true);
    this.state.setUint32(bucketOf(pc), block.record, true);
    return block;
  }

  /** The instruction at `pc` as a block that is kept, for code that often runs alone. No guest code may be running. */
  single(pc: bigint): CodeBlock {
    if (this.latestSingle?.pc === pc) return this.latestSingle;
    return (this.latestSingle = this.singles.get(pc) ?? this.decodeSingle(pc));
  }

  /** A block of one instruction that is good for one run, and replaces the last one of its kind. */
  prepareUncached(pc: bigint): CodeBlock {
    if (this.latestSingle?.pc === pc) return (this.byId[UNCACHED_ID] = this.latestSingle);
    const [block, ir] = decodeBlock(this.isa, this.memory, pc, UNCACHED_ID, (_, count) => count === 1);
    this.uncachedEncoder.clear();
    block.record = this.uncachedEncoder.encode(ir, UNCACHED_ID, NEVER);
    return (this.byId[UNCACHED_ID] = block);
  }

  /** Sends the block's runs to an entry of the core's table, and stops counting them. 0 is the interpreter. */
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
    const address = this.encoder.reserve(table.byteLength);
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
      this.byPc.delete(block.pc);
      this.byId[block.id] = undefined;
    }
    for (const page of block.pages) {
      const blocks = this.byPage.get(page);
      if (blocks?.delete(block) && blocks.size === 0) {
        this.byPage.delete(page);
        this.memory.setHoldsCode(page, false);
      }
    }
    if (isSingle || block.record === 0) return;
    const { state } = this;
    let link = bucketOf(block.pc);
    while (state.getUint32(link, true) !== block.record) link = state.getUint32(link, true) + record.next;
    state.setUint32(link, state.getUint32(block.record + record.next, true), true);
  }

  clear(): void {
    for (const block of [...this.byPc.values(), ...this.singles.values()]) this.remove(block);
    this.byId = [undefined, undefined];
    this.encoder.clear();
  }

  private readonly endsBefore = (pc: bigint, count: number): boolean =>
    count === MAX_BLOCK_INSTRUCTIONS || this.isBreakpoint(pc);

  private decode(pc: bigint): [CodeBlock, Block] {
    const decoded = decodeBlock(this.isa, this.memory, pc, this.byId.length, this.endsBefore);
    const [block] = decoded;
    this.decoded++;
    this.byId.push(block);
    this.byPc.set(pc, block);
    this.addToPages(block);
    return decoded;
  }

  private decodeSingle(pc: bigint): CodeBlock {
    if (this.isFull) this.clear();
    const [block, ir] = decodeBlock(this.isa, this.memory, pc, UNCACHED_ID, (_, count) => count === 1);
    block.record = this.encoder.encode(ir, UNCACHED_ID, NEVER);
    this.singles.set(pc, block);
    this.addToPages(block);
    return block;
  }

  private addToPages(block: CodeBlock): void {
    for (const page of block.pages) {
      let blocks = this.byPage.get(page);
      if (blocks === undefined) {
        this.byPage.set(page, (blocks = new Set()));
        this.memory.setHoldsCode(page, true);
      }
      blocks.add(block);
    }
  }
}
