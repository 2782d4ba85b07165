import { hex } from "../../base/text.js";
import type { Bounds } from "../bounds.js";
import type { CodeBlock } from "../code-block.js";
import type { CodeCache } from "../code-cache.js";
import { type Core, hostImports } from "../interpreter/core.js";
import { PcMap } from "../pc-map.js";
import { GUEST_SIGNATURE, type HostServices, HOST_SIGNATURE, hostNames, signatures } from "../protocol.js";
import { compile, instantiate, type WasmFunction } from "../wasm/module.js";
import { buildGraph } from "./flow.js";
import { Links } from "./links.js";
import { Modules } from "./modules.js";
import type { Profile } from "./profile.js";
import type { Region } from "./region.js";
import { type Linkage, RegionWriter } from "./region-writer.js";
import { isCase } from "./targets.js";

/** A jump table's cases are regrouped as more become hot, which must not take their callers along. */
function isLasting(region: Region): boolean {
  return region.dispatchTable === undefined && !isCase(region.entries[0]);
}

/** The regions in use: compiles them, links them to each other and to the core, and drops them again. */
export class Translations {
  private readonly byEntry = new PcMap<Region>();
  private readonly containing = new Map<CodeBlock, Set<Region>>();
  private readonly freeIndices: number[] = [];
  private readonly links: Links;
  private readonly modules: Modules;
  /** Hears of each block that stops being an entry. */
  onDiscard: (entry: CodeBlock) => void = () => {};

  constructor(
    private readonly cache: CodeCache,
    private readonly core: Core,
    private readonly memory: WebAssembly.Memory,
    private readonly services: HostServices,
    bounds: Bounds,
  ) {
    this.modules = new Modules(bounds);
    this.links = new Links(core.enter);
  }

  enteredAt(pc: bigint): Region | undefined {
    return this.byEntry.get(pc);
  }

  /** Makes a region the translation of its entries, in place of any other. It has to be compiled before it runs. */
  add(region: Region): void {
    this.discard(region.entries.flatMap(({ pc }) => this.byEntry.get(pc) ?? []));
    for (const { pc } of region.entries) this.byEntry.set(pc, region);
    for (const block of region.sources) {
      const regions = this.containing.get(block);
      if (regions === undefined) this.containing.set(block, new Set([region]));
      else regions.add(region);
    }
  }

  /** Compiles regions as one module, since a module costs far more than a function. */
  compile(regions: readonly Region[], profile: Profile): void {
    const { core } = this;
    const enter = hostNames.length;
    const interpret = enter + 1;
    const ownIndices = new Map(regions.map((region, i) => [region, interpret + 1 + i]));
    const indices = new Map<bigint, number>();

    const functions = regions.map((region) => {
      const targetAt: Linkage["targetAt"] = (pc) => {
        const target = this.byEntry.get(pc);
        const index = target && isLasting(target) ? ownIndices.get(target) : undefined;
        if (target === undefined || index === undefined) {
          if (!indices.has(pc)) indices.set(pc, indices.size);
          return { isLinked: true, index: indices.get(pc) as number };
        }
        target.callers.add(region);
        region.callees.add(target);
        return { isLinked: false, index };
      };
      const entries = region.entries.map(({ pc }) => pc);
      const nodes = buildGraph(entries, region.blocks);
      const { code, locals } = new RegionWriter(nodes, region, { enter, interpret, targetAt }, profile);
      return { name: hex(entries[0]), signature: GUEST_SIGNATURE, locals: locals.types, code };
    });
    const imports = [...hostNames.map(() => HOST_SIGNATURE), GUEST_SIGNATURE, GUEST_SIGNATURE];
    const exports = instantiate(
      compile({ signatures, imports, functions, table: { size: indices.size, grows: false } }),
      this.memory,
      [...hostImports(this.services), core.enter, core.interpret],
    );
    const module = {
      links: { table: exports.table as WebAssembly.Table, indices },
      regions: new Set(regions),
      size: regions.reduce((sum, { size }) => sum + size, 0),
    };
    this.modules.add(module);
    regions.forEach((region, i) => {
      region.module = module;
      this.install(region, exports[functions[i].name] as WasmFunction);
    });
    this.links.add(module.links, (pc) => this.byEntry.get(pc)?.function);
  }

  /** Drops the translations that contain a block. */
  discardContaining(block: CodeBlock): Iterable<Region> {
    const regions = this.containing.get(block);
    return regions === undefined ? [] : this.discard(regions);
  }

  /** Drops the oldest modules, until there is room for another. */
  evict(): Region[] {
    const evicted: Region[] = [];
    for (let module; (module = this.modules.surplus);)
      for (const region of this.discard(module.regions)) evicted.push(region);
    return evicted;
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
    for (const entry of region.entries) {
      this.cache.setEntry(entry, region.tableIndex);
      this.links.point(entry.pc, compiled);
    }
  }

  /** Returns them and the callers that went with them. Any that is on the stack goes on running. */
  discard(regions: Iterable<Region>): Set<Region> {
    const doomed = new Set(regions);
    for (const region of doomed) {
      for (const caller of region.callers) doomed.add(caller);
      for (const callee of region.callees) callee.callers.delete(region);
      for (const block of region.sources) {
        const others = this.containing.get(block);
        if (others?.delete(region) && others.size === 0) this.containing.delete(block);
      }
      if (region.function !== undefined) {
        this.core.table.set(region.tableIndex, null);
        this.freeIndices.push(region.tableIndex);
      }
      const { module } = region;
      if (module?.regions.delete(region) && module.regions.size === 0) {
        this.links.remove(module.links);
        this.modules.remove(module);
      }
      for (const entry of region.entries) {
        this.byEntry.delete(entry.pc);
        this.links.point(entry.pc);
        this.cache.setEntry(entry, 0);
        this.onDiscard(entry);
      }
    }
    return doomed;
  }
}
