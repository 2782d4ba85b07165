import type { Block } from "../ir/block.js";
import type { Slot } from "../ir/types.js";
import { loopBody, type Node } from "./flow.js";

export interface LoopSummary {
  /** The slots that it may change; undefined if it calls, and so may change any. */
  readonly written: ReadonlySet<Slot> | undefined;
  /** The slots that stay in locals from one iteration to the next. */
  readonly carried: readonly Slot[];
}

/** Of each register class. A slot that the host has no register for is as cheap to read from its memory. */
const MAX_CARRIED = 9;

export function summariseLoop(head: Node, lift: (node: Node) => Block): LoopSummary {
  const body = [...loopBody(head)];
  if (body.some((node) => node.calls)) return { written: undefined, carried: [] };
  const written = new Set<Slot>();
  const reads = new Map<Slot, number>();
  for (const node of body) {
    const { steps, inputs } = lift(node);
    for (const slot of inputs.keys()) reads.set(slot, (reads.get(slot) ?? 0) + 1);
    for (const { writes, effects } of steps) {
      for (const { slot } of writes) written.add(slot);
      for (const effect of effects)
        if (effect.kind === "call") effect.helper.writes.forEach((slot) => written.add(slot));
    }
  }
  if (body.some((node) => node !== head && node.latches.length > 0)) return { written, carried: [] };

  // A value that goes round the loop would wait for its own store each time, so those come first.
  const weight = (slot: Slot): number => (reads.get(slot) ?? 0) + (written.has(slot) ? body.length : 0);
  const ranked = [...reads.keys()].sort((a, b) => weight(b) - weight(a));
  const isInteger = ({ type }: Slot): boolean => type === "i32" || type === "i64";
  const integers = ranked.filter(isInteger).slice(0, MAX_CARRIED);
  return {
    written,
    carried: [...integers, ...ranked.filter((slot) => !isInteger(slot)).slice(0, MAX_CARRIED)],
  };
}
