import { hex } from "../../base/text.js";
import { pageNumber, pageOffset } from "../../memory/page.js";
import type { CodeBlock } from "../code-block.js";
import { type CodeCache, NEVER } from "../code-cache.js";
import { type Core, hostImports } from "../interpreter/core.js";
import { GUEST_SIGNATURE, type Host, HOST_SIGNATURE, hostNames, signatures } from "../protocol.js";
import { compile, instantiate, type WasmFunction } from "../wasm/module.js";
import { buildGraph, type Node } from "./flow.js";
import { type Linkage, MAX_REACH, RegionWriter } from "./region-writer.js";

/** After this many runs a block waits for the next batch, and after this many more it starts one. */
const WARM_RUNS = 200;
const HOT_RUNS = 800;
/** An instruction that has needed the host this often is translated with its slow path inline. */
const SLOW_RUNS = 50;
/** With one more block, this stays below `FUEL_MARGIN`. */
const MAX_REGION_INSTRUCTIONS = 1000;
/** How far a region stays inside `MAX_REACH`, to leave room for the length of a block. */
const REACH = MAX_REACH / 2n;

/** The translation of all that can be reached from one block without a call: one WebAssembly function. */
class Region {
  function: WasmFunction | undefined;
  tableIndex = 0;
  /** The regions that call this one without a lookup, and so go when it goes. */
  readonly callers = new Set<Region>();
  readonly callees = new Set<Region>();

  constructor(
    readonly entry: CodeBlock,
    readonly blocks: readonly CodeBlock[],
  ) {}
}

/** Decides what to translate and when, and keeps the translations in step with the code cache. */
export class Translator {
  regions = 0;
  modules = 0;
  milliseconds = 0;
  private readonly byEntry = new Map<bigint, Region>();
  private readonly containing = new Map<CodeBlock, Set<Region>>();
  /** In the order in which they became warm, so that a loop's head comes before its body. */
  private readonly warm = new Set<CodeBlock>();
  private readonly callTargets = new Set<bigint>();
  private readonly slow = new Set<bigint>();
  private readonly freeIndices: number[] = [];

  /** An `eager` translator takes every block at its first run, with all that follows it. */
  constructor(
    private readonly cache: CodeCache,
    private readonly core: Core,
    private readonly memory: WebAssembly.Memory,
    private readonly services: Host,
    private readonly eager: boolean,
  ) {
    cache.onRemove = (block) => {
      this.discardAll(block);
      this.warm.delete(block);
      if (block.callee !== undefined) this.callTargets.delete(block.callee);
      if (block.slowCounts !== undefined) for (const pc of block.addresses) this.slow.delete(pc);
    };
  }

  /** Starts counting a block's runs. */
  watch(block: CodeBlock): void {
    if (block.callee !== undefined) this.callTargets.add(block.callee);
    if (block.record !== 0) this.cache.setField(block, "countdown", this.eager ? 1 : WARM_RUNS);
  }

  heated(block: CodeBlock): void {
    if (this.byEntry.has(block.pc)) return;
    if (this.eager || this.warm.has(block)) return this.translateBatch(block);
    this.warm.add(block);
    this.cache.setField(block, "countdown", HOT_RUNS);
  }

  /** The interpreter needed the host for an instruction, and would again. */
  noteSlow(block: CodeBlock, index: number): void {
    const counts = (block.slowCounts ??= block.instructions.map(() => 0));
    const pc = block.addresses[index];
    if (++counts[index] < (this.eager ? 2 : SLOW_RUNS) || this.slow.has(pc)) return;
    this.slow.add(pc);
    // Translations that are on the stack go on running, which is safe: they are only slower than they could be.
    for (const holder of this.cache.overlapping(pageNumber(pc), pageOffset(pc), 1)) this.discardAll(holder);
  }

  /** One module for all that is warm, since a module costs far more than a function. */
  private translateBatch(hot: CodeBlock): void {
    const started = performance.now();
    const batch = new Map<Region, Node[]>();
    const covered = new Set<CodeBlock>();
    for (const entry of [hot, ...this.warm]) {
      if (this.byEntry.has(entry.pc) || (covered.has(entry) && !this.callTargets.has(entry.pc))) continue;
      const blocks = this.collect(entry);
      const region = new Region(entry, blocks);
      this.byEntry.set(entry.pc, region);
      batch.set(region, buildGraph(blocks));
      for (const block of blocks) covered.add(block);
    }
    this.warm.clear();
    for (const block of covered) if (!this.byEntry.has(block.pc)) this.watch(block);
    this.compile(batch);
    this.regions += batch.size;
    this.modules++;
    this.milliseconds += performance.now() - started;
  }

  /** The blocks of a region, nearest first. Those that have never run are left out. */
  private collect(entry: CodeBlock): CodeBlock[] {
    const blocks = new Set([entry]);
    let size = entry.instructions.length;
    for (const block of blocks) {
      for (const pc of block.successors) {
        if (size >= MAX_REGION_INSTRUCTIONS || pc - entry.pc > REACH || entry.pc - pc > REACH) continue;
        if (this.callTargets.has(pc) && this.byEntry.has(pc)) continue;
        const next = this.eager ? this.cache.explore(pc) : this.cache.at(pc);
        if (next === undefined || blocks.has(next)) continue;
        blocks.add(next);
        size += next.instructions.length;
      }
    }
    return [...blocks];
  }

  private compile(batch: ReadonlyMap<Region, Node[]>): void {
    const { core } = this;
    const regions = [...batch.keys()];
    // Imports are numbered first, so the earlier translations that this batch may call are found first.
    const earlier = new Set<Region>();
    for (const block of regions.flatMap((region) => region.blocks)) {
      for (const pc of block.callee === undefined ? block.successors : [block.callee, ...block.successors]) {
        const target = this.byEntry.get(pc);
        if (target?.function !== undefined) earlier.add(target);
      }
    }
    const enter = hostNames.length;
    const interpret = enter + 1;
    const indices = new Map(
      [...earlier, ...regions].map((region, i) => [region.entry.pc, interpret + 1 + i]),
    );

    const functions = [...batch].map(([region, nodes]) => {
      const linkage: Linkage = {
        enter,
        interpret,
        isSlow: (pc) => this.slow.has(pc),
        functionAt: (pc) => {
          const target = indices.has(pc) ? this.byEntry.get(pc) : undefined;
          target?.callers.add(region);
          if (target !== undefined) region.callees.add(target);
          return indices.get(pc);
        },
      };
      const { code, locals } = new RegionWriter(nodes, linkage);
      return { name: hex(region.entry.pc), signature: GUEST_SIGNATURE, locals: locals.types, code };
    });
    const guestImports = [
      core.enter,
      core.interpret,
      ...[...earlier].map((region) => region.function as WasmFunction),
    ];
    const imports = [...hostNames.map(() => HOST_SIGNATURE), ...guestImports.map(() => GUEST_SIGNATURE)];
    const module = compile({ signatures, imports, functions, hasTable: false });
    const exports = instantiate(module, this.memory, [...hostImports(this.services), ...guestImports]);
    regions.forEach((region, i) => this.install(region, exports[functions[i].name] as WasmFunction));
  }

  private install(region: Region, compiled: WasmFunction): void {
    const { table } = this.core;
    if (this.freeIndices.length === 0) {
      const before = table.grow(table.length + 64);
      for (let index = table.length - 1; index >= before; index--) this.freeIndices.push(index);
    }
    region.function = compiled;
    region.tableIndex = this.freeIndices.pop() as number;
    table.set(region.tableIndex, compiled);
    this.cache.setField(region.entry, "entry", region.tableIndex);
    this.cache.setField(region.entry, "countdown", NEVER);
    for (const block of region.blocks) {
      const regions = this.containing.get(block);
      if (regions === undefined) this.containing.set(block, new Set([region]));
      else regions.add(region);
    }
  }

  /** Drops the translations that contain a block, and those that call them directly. */
  private discardAll(block: CodeBlock): void {
    const doomed = new Set(this.containing.get(block));
    for (const region of doomed) {
      for (const caller of region.callers) doomed.add(caller);
      for (const callee of region.callees) callee.callers.delete(region);
      for (const member of region.blocks) {
        const regions = this.containing.get(member);
        if (regions?.delete(region) && regions.size === 0) this.containing.delete(member);
      }
      this.byEntry.delete(region.entry.pc);
      this.core.table.set(region.tableIndex, null);
      this.freeIndices.push(region.tableIndex);
      this.cache.setField(region.entry, "entry", 0);
      this.watch(region.entry);
    }
  }
}
