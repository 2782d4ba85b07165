import type { CacheLimits } from "../cache-limits.js";
import type { LinkTable } from "./links.js";
import type { TranslationUnit } from "./translation-unit.js";

/** Translation units that were compiled together. The host frees their code only when the last has gone. */
export interface CompiledModule {
  readonly links: LinkTable;
  /** Those still in use. */
  readonly units: Set<TranslationUnit>;
  /** In instructions, as it was compiled. */
  readonly size: number;
}

/** Each takes a mapping or two, and Linux allows 65,530. Past this many in all, a CPU may keep only a few. */
const MODULES_IN_ALL_CPUS = 8192;
const MODULES_WHEN_CROWDED = 16;

let inAllCpus = 0;
const abandoned = new FinalizationRegistry<{ modules: number }>(({ modules }) => (inAllCpus -= modules));

/** The modules that one CPU uses, the oldest first. */
export class LiveModules {
  private readonly all = new Set<CompiledModule>();
  private size = 0;
  private share: { modules: number } | undefined;

  constructor(private readonly limits: CacheLimits) {}

  /** The one that has to go before another is made, if any. */
  get surplus(): CompiledModule | undefined {
    const { all, limits } = this;
    const most =
      inAllCpus < MODULES_IN_ALL_CPUS ? limits.modules : Math.min(limits.modules, MODULES_WHEN_CROWDED);
    return all.size >= most || this.size > limits.translated ? all.values().next().value : undefined;
  }

  add(module: CompiledModule): void {
    this.all.add(module);
    this.count(module, 1);
  }

  remove(module: CompiledModule): void {
    this.all.delete(module);
    this.count(module, -1);
  }

  private count({ size }: CompiledModule, sign: number): void {
    if (this.share === undefined) abandoned.register(this, (this.share = { modules: 0 }));
    this.share.modules += sign;
    inAllCpus += sign;
    this.size += sign * size;
  }
}
