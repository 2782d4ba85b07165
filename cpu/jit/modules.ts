import type { Bounds } from "../bounds.js";
import type { LinkTable } from "./links.js";
import type { Region } from "./region.js";

/** Regions that were compiled together. The host frees their code only when the last has gone. */
export interface Module {
  readonly links: LinkTable;
  /** Those still in use. */
  readonly regions: Set<Region>;
  /** In instructions, as it was compiled. */
  readonly size: number;
}

/** Each takes a mapping or two, and Linux allows 65,530. Past this many in all, a CPU may keep only a few. */
const CROWD = 8192;
const FEW = 16;

let inAllCpus = 0;
const abandoned = new FinalizationRegistry<{ modules: number }>(({ modules }) => (inAllCpus -= modules));

/** The modules that one CPU uses, the oldest first. */
export class Modules {
  private readonly all = new Set<Module>();
  private size = 0;
  private share: { modules: number } | undefined;

  constructor(private readonly bounds: Bounds) {}

  /** The one that has to go before another is made, if any. */
  get surplus(): Module | undefined {
    const { all, bounds } = this;
    const most = inAllCpus < CROWD ? bounds.modules : Math.min(bounds.modules, FEW);
    return all.size >= most || this.size > bounds.translated ? all.values().next().value : undefined;
  }

  add(module: Module): void {
    this.all.add(module);
    this.count(module, 1);
  }

  remove(module: Module): void {
    this.all.delete(module);
    this.count(module, -1);
  }

  private count({ size }: Module, sign: number): void {
    if (this.share === undefined) abandoned.register(this, (this.share = { modules: 0 }));
    this.share.modules += sign;
    inAllCpus += sign;
    this.size += sign * size;
  }
}
