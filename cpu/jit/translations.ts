import { hex } from "../../base/text.js";
import type { CacheLimits } from "../cache-limits.js";
import type { CodeBlock } from "../code-block.js";
import type { CodeCache } from "../code-cache.js";
import { type Interpreter, hostImports } from "../interpreter/interpreter.js";
import { PcMap } from "../pc-map.js";
import { GUEST_SIGNATURE, type HostServices, HOST_SIGNATURE, hostNames, signatures } from "../protocol.js";
import { compile, instantiate, type WasmFunction } from "../wasm/module.js";
import { buildGraph } from "./flow-graph.js";
import { Links } from "./links.js";
import { LiveModules } from "./modules.js";
import type { ExecutionProfile } from "./profile.js";
import type { TranslationUnit } from "./translation-unit.js";
import { type Linkage, UnitWriter } from "./unit-writer.js";
import { isCase } from "./targets.js";

/** A jump table's cases are regrouped as more become hot, which must not take their callers along. */
function isLasting(unit: TranslationUnit): boolean {
  return unit.dispatchTable === undefined && !isCase(unit.entries[0]);
}

/** The translation units in use: compiles them, links them to each other and to the interpreter, and drops them again. */
export class Translations {
  private readonly byEntry = new PcMap<TranslationUnit>();
  private readonly containing = new Map<CodeBlock, Set<TranslationUnit>>();
  private readonly freeIndices: number[] = [];
  private readonly links: Links;
  private readonly modules: LiveModules;
  /** Hears of each block that stops being an entry. */
  onDiscard: (entry: CodeBlock) => void = () => {};

  constructor(
    private readonly cache: CodeCache,
    private readonly interpreter: Interpreter,
    private readonly memory: WebAssembly.Memory,
    private readonly services: HostServices,
    limits: CacheLimits,
  ) {
    this.modules = new LiveModules(limits);
    this.links = new Links(interpreter.enter);
  }

  enteredAt(pc: bigint): TranslationUnit | undefined {
    return this.byEntry.get(pc);
  }

  /** Makes a unit the translation of its entries, in place of any other. It has to be compiled before it runs. */
  add(unit: TranslationUnit): void {
    this.discard(unit.entries.flatMap(({ pc }) => this.byEntry.get(pc) ?? []));
    for (const { pc } of unit.entries) this.byEntry.set(pc, unit);
    for (const block of unit.sources) {
      const units = this.containing.get(block);
      if (units === undefined) this.containing.set(block, new Set([unit]));
      else units.add(unit);
    }
  }

  /** Compiles units as one module, since a module costs far more than a function. */
  compile(units: readonly TranslationUnit[], profile: ExecutionProfile): void {
    const { interpreter } = this;
    const { wordBytes } = this.cache.isa;
    const enter = hostNames.length;
    const interpret = enter + 1;
    const ownIndices = new Map(units.map((unit, i) => [unit, interpret + 1 + i]));
    const indices = new Map<bigint, number>();

    const functions = units.map((unit) => {
      const targetAt: Linkage["targetAt"] = (pc) => {
        const target = this.byEntry.get(pc);
        const index = target && isLasting(target) ? ownIndices.get(target) : undefined;
        if (target === undefined || index === undefined) {
          if (!indices.has(pc)) indices.set(pc, indices.size);
          return { isLinked: true, index: indices.get(pc) as number };
        }
        target.callers.add(unit);
        unit.callees.add(target);
        return { isLinked: false, index };
      };
      const entries = unit.entries.map(({ pc }) => pc);
      const nodes = buildGraph(entries, unit.blocks);
      const { code, locals } = new UnitWriter(
        nodes,
        unit,
        { enter, interpret, targetAt },
        profile,
        wordBytes,
      );
      return { name: hex(entries[0]), signature: GUEST_SIGNATURE, locals: locals.types, code };
    });
    const imports = [...hostNames.map(() => HOST_SIGNATURE), GUEST_SIGNATURE, GUEST_SIGNATURE];
    const exports = instantiate(
      compile({ signatures, imports, functions, table: { size: indices.size, grows: false } }),
      this.memory,
      [...hostImports(this.services), interpreter.enter, interpreter.interpret],
    );
    const module = {
      links: { table: exports.table as WebAssembly.Table, indices },
      units: new Set(units),
      size: units.reduce((sum, { size }) => sum + size, 0),
    };
    this.modules.add(module);
    units.forEach((unit, i) => {
      unit.module = module;
      this.install(unit, exports[functions[i].name] as WasmFunction);
    });
    this.links.add(module.links, (pc) => this.byEntry.get(pc)?.function);
  }

  /** Drops the translations that contain a block. */
  discardContaining(block: CodeBlock): Iterable<TranslationUnit> {
    const units = this.containing.get(block);
    return units === undefined ? [] : this.discard(units);
  }

  /** Drops the oldest modules, until there is room for another. */
  evict(): TranslationUnit[] {
    const evicted: TranslationUnit[] = [];
    for (let module; (module = this.modules.surplus);)
      for (const unit of this.discard(module.units)) evicted.push(unit);
    return evicted;
  }

  private install(unit: TranslationUnit, compiled: WasmFunction): void {
    const { table } = this.interpreter;
    if (this.freeIndices.length === 0) {
      const before = table.grow(table.length + 64);
      for (let index = table.length - 1; index >= before; index--) this.freeIndices.push(index);
    }
    unit.function = compiled;
    unit.tableIndex = this.freeIndices.pop() as number;
    table.set(unit.tableIndex, compiled);
    for (const entry of unit.entries) {
      this.cache.setEntry(entry, unit.tableIndex);
      this.links.point(entry.pc, compiled);
    }
  }

  /** Returns them and the callers that went with them. Any that is on the stack goes on running. */
  discard(units: Iterable<TranslationUnit>): Set<TranslationUnit> {
    const doomed = new Set(units);
    for (const unit of doomed) {
      for (const caller of unit.callers) doomed.add(caller);
      for (const callee of unit.callees) callee.callers.delete(unit);
      for (const block of unit.sources) {
        const others = this.containing.get(block);
        if (others?.delete(unit) && others.size === 0) this.containing.delete(block);
      }
      if (unit.function !== undefined) {
        this.interpreter.table.set(unit.tableIndex, null);
        this.freeIndices.push(unit.tableIndex);
      }
      const { module } = unit;
      if (module?.units.delete(unit) && module.units.size === 0) {
        this.links.remove(module.links);
        this.modules.remove(module);
      }
      for (const entry of unit.entries) {
        this.byEntry.delete(entry.pc);
        this.links.point(entry.pc);
        this.cache.setEntry(entry, 0);
        this.onDiscard(entry);
      }
    }
    return doomed;
  }
}
