import type { Slot } from "../ir/types.js";
import { FUEL_MARGIN } from "../layout.js";
import type { Label } from "../wasm/code.js";
import type { FlowNode } from "./flow-graph.js";

/** Bytes around an address that have passed the window's check. */
export interface CheckedRange {
  from: number;
  to: number;
  write: boolean;
}

export function covers(outer: CheckedRange, inner: CheckedRange): boolean {
  return outer.from <= inner.from && inner.to <= outer.to && (outer.write || !inner.write);
}

/** Inside a tight loop, some slots are written only in their locals. Every way out of the loop stores them. */
export interface Deferral {
  readonly slots: readonly Slot[];
  readonly body: ReadonlySet<FlowNode>;
  /** Stores them, and bails. */
  readonly toInterpreter: Label;
}

/**
 * The dataflow state between two blocks: what holds on every path to there. Each slot's memory is up to date, but for
 * a deferral's, so the rest of this may be forgotten at any time.
 */
export class FlowState {
  constructor(
    /** The slots whose local has their value too. */
    readonly loaded = new Set<Slot>(),
    readonly constants = new Map<Slot, bigint>(),
    /** Around the address that a slot holds. */
    readonly checked = new Map<Slot, readonly CheckedRange[]>(),
    /** Instructions run since the fuel was last brought up to date. */
    public unpaid = 0,
    /** The most instructions that can have run since the fuel was last checked. */
    public unchecked = 0,
    public deferral: Deferral | undefined = undefined,
  ) {}

  static afterCall(): FlowState {
    const flow = new FlowState();
    flow.unchecked = FUEL_MARGIN;
    return flow;
  }

  copy(): FlowState {
    return new FlowState(
      new Set(this.loaded),
      new Map(this.constants),
      new Map(this.checked),
      this.unpaid,
      this.unchecked,
      this.deferral,
    );
  }

  forget(slot: Slot): void {
    this.loaded.delete(slot);
    this.constants.delete(slot);
    this.checked.delete(slot);
  }

  /** Keeps only what `other` knows too. */
  meet(other: FlowState): void {
    this.unchecked = Math.max(this.unchecked, other.unchecked);
    for (const slot of this.loaded) if (!other.loaded.has(slot)) this.loaded.delete(slot);
    for (const [slot, bits] of this.constants)
      if (other.constants.get(slot) !== bits) this.constants.delete(slot);
    for (const [slot, ours] of this.checked) {
      const theirs = other.checked.get(slot) ?? [];
      if (ours === theirs) continue;
      const common = ours.filter((range) => theirs.some((outer) => covers(outer, range)));
      if (common.length > 0) this.checked.set(slot, common);
      else this.checked.delete(slot);
    }
  }
}
