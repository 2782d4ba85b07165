import type { Block } from "../ir/block.js";
import type { Slot } from "../ir/types.js";
import { DISPATCHER, loopBody, type FlowNode } from "./flow-graph.js";
import type { ExecutionProfile } from "./profile.js";

export interface Loop {
  /** The nodes whose back edges are this loop's. */
  readonly latches: readonly FlowNode[];
  readonly body: ReadonlySet<FlowNode>;
  /** The slots that it may change; undefined if it calls, and so may change any. */
  readonly written: ReadonlySet<Slot> | undefined;
  /** The slots that stay in locals from one iteration to the next. */
  readonly carried: readonly Slot[];
  /** Those of them that are stored only when it is left. */
  readonly deferred: readonly Slot[];
}

/** Of each register class. A slot that the host has no register for is as cheap to read from its memory. */
const MAX_CARRIED = 9;
/** A back edge that is taken in less than this share of the runs belongs to an outer loop. */
const INNER_SHARE = 1 / 8;

function isInnermost(head: FlowNode, body: ReadonlySet<FlowNode>): boolean {
  for (const node of body) if (node.calls || (node !== head && node.latches.length > 0)) return false;
  return true;
}

/**
 * The loops that start at a node, the outer first. A unit that is entered inside an inner loop sees the back edges
 * of all the loops around it end there too, and only the profile tells them apart.
 */
export function loopsAt(head: FlowNode, profile: ExecutionProfile, lift: (node: FlowNode) => Block): Loop[] {
  const { latches } = head;
  const leastRuns = profile.runsAt(head.pc) * INNER_SHARE;
  const inner = latches.filter(
    (latch) => profile.runsAt(latch.pc) >= leastRuns && isInnermost(head, loopBody(head, [latch])),
  );
  if (inner.length === 0 || inner.length === latches.length) return [summarise(head, latches, true, lift)];
  return [summarise(head, latches, false, lift), summarise(head, inner, true, lift)];
}

function summarise(
  head: FlowNode,
  latches: readonly FlowNode[],
  mayCarry: boolean,
  lift: (node: FlowNode) => Block,
): Loop {
  const body = loopBody(head, latches);
  const plain = { latches, body, carried: [], deferred: [] };
  for (const node of body) if (node.calls) return { ...plain, written: undefined };
  const written = new Set<Slot>();
  const reads = new Map<Slot, number>();
  let callsHost = false;
  for (const node of body) {
    const { instructions, inputs } = lift(node);
    for (const slot of inputs.keys()) reads.set(slot, (reads.get(slot) ?? 0) + 1);
    for (const { writes, effects, speculative } of instructions) {
      callsHost ||= !speculative && effects.length > 0;
      for (const { slot } of writes) written.add(slot);
      for (const effect of effects)
        if (effect.kind === "call") effect.helper.writes.forEach((slot) => written.add(slot));
    }
  }
  if (!mayCarry || !isInnermost(head, body)) return { ...plain, written };

  // A value that goes round the loop would wait for its own store each time, so those come first.
  const weight = (slot: Slot): number => (reads.get(slot) ?? 0) + (written.has(slot) ? body.size : 0);
  const ranked = [...reads.keys()].sort((a, b) => weight(b) - weight(a));
  // A call to the host needs every slot in memory. A dispatcher is left by jumps that store nothing.
  const defers = !callsHost && head.pc !== DISPATCHER;
  const unread = defers ? [...written].filter((slot) => !reads.has(slot)) : [];
  const isInteger = ({ type }: Slot): boolean => type === "i32" || type === "i64";
  const wanted = [...ranked, ...unread];
  const carried = [
    ...wanted.filter(isInteger).slice(0, MAX_CARRIED),
    ...wanted.filter((slot) => !isInteger(slot)).slice(0, MAX_CARRIED),
  ];
  return {
    latches,
    body,
    written,
    carried,
    deferred: defers ? carried.filter((slot) => written.has(slot)) : [],
  };
}
