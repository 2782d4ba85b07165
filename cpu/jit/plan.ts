import { PAGE_SIZE } from "../../memory/page.js";
import type { Block, SideEffect, MemoryEffect, LiftedInstruction, Value, SlotWrite } from "../ir/block.js";
import { splitNarrowOffset, splitOffset } from "../ir/builder.js";
import type { Slot } from "../ir/types.js";
import { covers, type FlowState, type CheckedRange } from "./flow-state.js";

/**
 * Translated code has no slow paths. Where one is needed it *bails*: the interpreter goes on from the latest
 * checkpoint, an instruction before which every slot was up to date and since which no memory has been written.
 * So slots are written only at checkpoints and at the end of a block, and a bail has nothing to save.
 */
export type PlannedAction =
  /** Brings the slots up to date, which makes the instruction at `index` the checkpoint. */
  | { readonly kind: "checkpoint"; readonly writes: readonly SlotWrite[]; readonly index: number }
  /** Bails unless the window allows this range. One check serves all later accesses from the same base. */
  | { readonly kind: "check"; readonly base: Value; readonly range: CheckedRange }
  /** `careful` effects have their slow paths inline. They follow their own checkpoint. */
  | { readonly kind: "effect"; readonly effect: SideEffect; readonly careful: boolean };

/** The most ranges kept for one address. */
const MAX_RANGES = 3;
const NO_RANGES: readonly CheckedRange[] = [];

/** The base belongs to the range, as the access adds its offset to the base's low half. */
function rangeOf({ kind, offset, format }: MemoryEffect): CheckedRange {
  return { from: Math.min(offset, 0), to: offset + format.size, write: kind === "store" };
}

function shifted({ from, to, write }: CheckedRange, distance: number): CheckedRange {
  return { from: from + distance, to: to + distance, write };
}

class Planner {
  readonly actions: PlannedAction[] = [];
  private readonly pending = new Map<Slot, SlotWrite>();
  /** This block's own checks, which can still be widened. */
  private readonly checks = new Map<Value, CheckedRange[]>();
  private wroteMemory = false;

  constructor(private readonly flow: FlowState) {}

  add(instruction: LiftedInstruction, index: number): void {
    if (instruction.effects.length > 0) {
      if (instruction.speculative) this.addSpeculative(instruction, index);
      else this.addCareful(instruction, index);
    }
    for (const write of instruction.writes) this.pending.set(write.slot, write);
  }

  checkpoint(index: number): void {
    this.actions.push({ kind: "checkpoint", writes: [...this.pending.values()], index });
    this.pending.clear();
    this.wroteMemory = false;
  }

  rangesAround(value: Value): readonly CheckedRange[] {
    const inherited = (value.slot && this.flow.checked.get(value.slot)) ?? NO_RANGES;
    const own = this.checks.get(value);
    return own === undefined ? inherited : [...own, ...inherited].slice(0, MAX_RANGES);
  }

  private addCareful({ effects }: LiftedInstruction, index: number): void {
    this.checkpoint(index);
    for (const effect of effects) {
      this.actions.push({ kind: "effect", effect, careful: true });
      if (effect.kind === "call") for (const slot of effect.helper.writes) this.flow.checked.delete(slot);
    }
    this.wroteMemory = true;
  }

  private addSpeculative({ effects }: LiftedInstruction, index: number): void {
    const actions: PlannedAction[] = [];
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
  private checkFor(access: MemoryEffect): PlannedAction | undefined {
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

/** Orders a block's checks, effects and writes. It also brings `flow.checked` to the end of the block. */
export function planBlock(block: Block, flow: FlowState): PlannedAction[] {
  const planner = new Planner(flow);
  block.instructions.forEach((instruction, index) => planner.add(instruction, index));
  planner.checkpoint(block.instructions.length);

  // Every output is worked out from what was known before any is changed.
  const changes: [Slot, readonly CheckedRange[]][] = [];
  block.outputs.forEach((value, slot) => {
    // A sum in 32 bits has not wrapped if a checked range serves it, as every access has its base in its range.
    const [base, offset] = splitNarrowOffset(value) ?? splitOffset(value);
    const ranges = planner.rangesAround(base);
    if (ranges.length === 0 && !flow.checked.has(slot)) return;
    changes.push([slot, offset === 0 ? ranges : ranges.map((range) => shifted(range, -offset))]);
  });
  for (const [slot, ranges] of changes) {
    if (ranges.length > 0) flow.checked.set(slot, ranges);
    else flow.checked.delete(slot);
  }
  return planner.actions;
}
