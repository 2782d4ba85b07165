import { hex } from "../../base/text.js";
import type { CodeBlock } from "../code-block.js";
import type { CodeCache } from "../code-cache.js";
import { type Core, hostImports } from "../interpreter/core.js";
import { PcMap } from "../pc-map.js";
import { GUEST_SIGNATURE, type Host, HOST_SIGNATURE, hostNames, signatures } from "../protocol.js";
import { compile, instantiate, type WasmFunction } from "../wasm/module.js";
import { buildGraph } from "./flow.js";
import type { Region } from "./region.js";
import { type Linkage, RegionWriter } from "./region-writer.js";
import { isCase, likelyTargets } from "./targets.js";

/** The regions in use: compiles them, links them to each other and to the core, and drops them again. */
export class Translations {
  private readonly byEntry = new PcMap<Region>();
  private readonly containing = new Map<CodeBlock, Set<Region>>();
  private readonly freeIndices: number[] = [];
  /** Hears of each block that stops being an entry. */
  onDiscard: (entry: CodeBlock) => void = () => {};

  constructor(
    private readonly cache: CodeCache,
    private readonly core: Core,
    private readonly memory: WebAssembly.Memory,
    private readonly services: Host,
  ) {}

  enteredAt(pc: bigint): Region | undefined {
    return this.byEntry.get(pc);
  }

  /** Makes a region the translation of its entries, in place of any other. It has to be compiled before it runs. */
  add(region: Region): void {
    this.discard(region.entries.flatMap(({ pc }) => this.byEntry.get(pc) ?? []));
    for (const { pc } of region.entries) this.byEntry.set(pc, region);
    for (const block of region.blocks) {
      const regions = this.containing.get(block);
      if (regions === undefined) this.containing.set(block, new Set([region]));
      else regions.add(region);
    }
  }

  /** Compiles regions as one module, since a module costs far more than a function. */
  compile(regions: readonly Region[], isSlow: (pc: bigint) => boolean): void {
    const { core } = this;
    // Imports are numbered first, so the earlier translations that these may call are found first.
    const earlier = new Set<Region>();
    for (const block of regions.flatMap((region) => region.blocks)) {
      const { callee, successors } = block;
      for (const pc of [
        ...(callee === undefined ? likelyTargets(block).map(({ pc }) => pc) : [callee]),
        ...successors,
      ]) {
        const target = this.linkable(pc);
        if (target?.function !== undefined) earlier.add(target);
      }
    }
    const enter = hostNames.length;
    const interpret = enter + 1;
    const indices = new Map([...earlier, ...regions].map((region, i) => [region, interpret + 1 + i]));

    const functions = regions.map((region) => {
      const functionAt: Linkage["functionAt"] = (pc) => {
        const target = this.linkable(pc);
        if (target === undefined || !indices.has(target)) return undefined;
        target.callers.add(region);
        region.callees.add(target);
        return indices.get(target);
      };
      const entries = region.entries.map(({ pc }) => pc);
      const nodes = buildGraph(entries, region.blocks);
      const { code, locals } = new RegionWriter(nodes, region.dispatchTable, {
        enter,
        interpret,
        isSlow,
        functionAt,
      });
      return { name: hex(entries[0]), signature: GUEST_SIGNATURE, locals: locals.types, code };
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

  /** Drops the translations that contain a block. Any that is on the stack goes on running. */
  discardContaining(block: CodeBlock): void {
    this.discard(this.containing.get(block) ?? []);
  }

  /** A jump table's cases are regrouped as more become hot, so nothing may hold on to their regions. */
  private linkable(pc: bigint): Region | undefined {
    const region = this.byEntry.get(pc);
    if (region === undefined || region.dispatchTable !== undefined) return undefined;
    return isCase(region.entries[0]) ? undefined : region;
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
    for (const entry of region.entries) this.cache.setEntry(entry, region.tableIndex);
  }

  private discard(regions: Iterable<Region>): void {
    const doomed = new Set(regions);
    for (const region of doomed) {
      for (const caller of region.callers) doomed.add(caller);
      for (const callee of region.callees) callee.callers.delete(region);
      for (const block of region.blocks) {
        const others = this.containing.get(block);
        if (others?.delete(region) && others.size === 0) this.containing.delete(block);
      }
      if (region.function !== undefined) {
        this.core.table.set(region.tableIndex, null);
        this.freeIndices.push(region.tableIndex);
      }
      for (const entry of region.entries) {
        this.byEntry.delete(entry.pc);
        this.cache.setEntry(entry, 0);
        this.onDiscard(entry);
      }
    }
  }
}
