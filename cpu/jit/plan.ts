import { PAGE_SIZE } from "../../memory/page.js";
import type { Block, Effect, MemoryEffect, Step, Value, Write } from "../ir/block.js";
import { splitOffset } from "../ir/builder.js";
import type { Slot } from "../ir/types.js";
import { covers, type Knowledge, type Range } from "./knowledge.js";

/**
 * Translated code has no slow paths. Where one is needed it *bails*: the interpreter goes on from the latest
 * checkpoint, an instruction before which every slot was up to date and since which no memory has been written.
 * So slots are written only at checkpoints and at the end of a block, and a bail has nothing to save.
 */
export type Action =
  /** Brings the slots up to date, which makes the instruction at `index` the checkpoint. */
  | { readonly kind: "checkpoint"; readonly writes: readonly Write[]; readonly index: number }
  /** Bails unless the window allows this range. One check serves all later accesses from the same base. */
  | { readonly kind: "check"; readonly base: Value; readonly range: Range }
  /** `careful` effects have their slow paths inline. They follow their own checkpoint. */
  | { readonly kind: "effect"; readonly effect: Effect; readonly careful: boolean };

/** The most ranges kept for one address. */
const MAX_RANGES = 3;
const NO_RANGES: readonly Range[] = [];

/** The base belongs to the range, as the access adds its offset to the base's low half. */
function rangeOf({ kind, offset, format }: MemoryEffect): Range {
  return { from: Math.min(offset, 0), to: offset + format.size, write: kind === "store" };
}

function shifted({ from, to, write }: Range, distance: number): Range {
  return { from: from + distance, to: to + distance, write };
}

class Planner {
  readonly actions: Action[] = [];
  private readonly pending = new Map<Slot, Write>();
  /** This block's own checks, which can still be widened. */
  private readonly checks = new Map<Value, Range[]>();
  private wroteMemory = false;

  constructor(private readonly knowledge: Knowledge) {}

  step(step: Step, index: number): void {
    if (step.effects.length > 0) {
      if (step.speculative) this.speculativeStep(step, index);
      else this.carefulStep(step, index);
    }
    for (const write of step.writes) this.pending.set(write.slot, write);
  }

  checkpoint(index: number): void {
    this.actions.push({ kind: "checkpoint", writes: [...this.pending.values()], index });
    this.pending.clear();
    this.wroteMemory = false;
  }

  rangesAround(value: Value): readonly Range[] {
    const inherited = (value.slot && this.knowledge.checked.get(value.slot)) ?? NO_RANGES;
    const own = this.checks.get(value);
    return own === undefined ? inherited : [...own, ...inherited].slice(0, MAX_RANGES);
  }

  private carefulStep({ effects }: Step, index: number): void {
    this.checkpoint(index);
    for (const effect of effects) {
      this.actions.push({ kind: "effect", effect, careful: true });
      if (effect.kind === "call")
        for (const slot of effect.helper.writes) this.knowledge.checked.delete(slot);
    }
    this.wroteMemory = true;
  }

  private speculativeStep({ effects }: Step, index: number): void {
    const actions: Action[] = [];
    let wrote = this.wroteMemory;
    let needsCheckpoint = false;
    for (const effect of effects) {
      const check = effect.kind === "load" || effect.kind === "store" ? this.checkFor(effect) : undefined;
      if (check !== undefined) actions.push(check);
      if (check !== undefined || effect.kind === "bail" || effect.kind === "trap") needsCheckpoint ||= wrote;
      actions.push({ kind: "effect", effect, careful: false });
      wrote ||= effect.kind === "store";
    }
    if (needsCheckpoint) this.checkpoint(index);
    this.actions.push(...actions);
    this.wroteMemory ||= effects.some((effect) => effect.kind === "store");
  }

  /** The new check that an access needs, unless an earlier one covers it or can be widened to. */
  private checkFor(access: MemoryEffect): Action | undefined {
    const { base } = access;
    const range = rangeOf(access);
    if (this.rangesAround(base).some((known) => covers(known, range))) return undefined;
    const own = this.checks.get(base) ?? [];
    const last = own.at(-1);
    if (last !== undefined && Math.max(last.to, range.to) - Math.min(last.from, range.from) <= PAGE_SIZE) {
      last.from = Math.min(last.from, range.from);
      last.to = Math.max(last.to, range.to);
      last.write ||= range.write;
      return undefined;
    }
    this.checks.set(base, [...own, range]);
    return { kind: "check", base, range };
  }
}

/** Orders a block's checks, effects and writes. It also brings `knowledge.checked` to the end of the block. */
export function planBlock(block: Block, knowledge: Knowledge): Action[] {
  const planner = new Planner(knowledge);
  block.steps.forEach((step, index) => planner.step(step, index));
  planner.checkpoint(block.steps.length);

  // Every output is worked out from what was known before any is changed.
  const changes: [Slot, readonly Range[]][] = [];
  block.outputs.forEach((value, slot) => {
    const [base, offset] = splitOffset(value);
    const ranges = planner.rangesAround(base);
    if (ranges.length === 0 && !knowledge.checked.has(slot)) return;
    changes.push([slot, offset === 0 ? ranges : ranges.map((range) => shifted(range, -offset))]);
  });
  for (const [slot, ranges] of changes) {
    if (ranges.length > 0) knowledge.checked.set(slot, ranges);
    else knowledge.checked.delete(slot);
  }
  return planner.actions;
}
