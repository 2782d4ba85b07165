import type { CodeBlock } from "../code-block.js";

/** Stands for the address of a unit's dispatcher: the node that picks one of its entries by the pc. */
export const DISPATCHER = -1n;

type GraphBlock = Pick<
  CodeBlock,
  "id" | "pc" | "instructions" | "addresses" | "exitKind" | "successors" | "targets"
>;

/** A block as part of a translation unit. */
export class FlowNode {
  /** How many of the block's instructions it has: it ends early where another node starts. */
  length: number;
  /** The edges that stay inside the unit, by target address. */
  readonly edges = new Map<bigint, FlowNode>();
  /** Those with an edge here that is not a loop's back edge, once per edge. */
  readonly predecessors: FlowNode[] = [];
  /** Those with a back edge here, which makes this a loop head. */
  readonly latches: FlowNode[] = [];
  /** The nodes with several predecessors whose immediate dominator this is, in order. */
  readonly merges: FlowNode[] = [];
  dominator: FlowNode | undefined;
  /** Its place in reverse postorder. */
  order = -1;

  constructor(readonly block: GraphBlock) {
    this.length = block.instructions.length;
  }

  get pc(): bigint {
    return this.block.pc;
  }

  get isWhole(): boolean {
    return this.length === this.block.instructions.length;
  }

  get successors(): readonly bigint[] {
    const { addresses, exitKind, successors } = this.block;
    if (!this.isWhole) return [addresses[this.length]];
    return exitKind === "jump" && successors.length === 0 ? [DISPATCHER] : successors;
  }

  get calls(): boolean {
    return this.isWhole && this.block.exitKind === "call";
  }
}

function reversePostorder(entry: FlowNode, nodes: ReadonlyMap<bigint, FlowNode>): FlowNode[] {
  const seen = new Set([entry]);
  const order: FlowNode[] = [];
  // Guest calls have filled an unknown part of the host's stack.
  const path = [{ node: entry, next: 0 }];
  for (let top; (top = path.at(-1));) {
    const { successors } = top.node;
    if (top.next === successors.length) {
      order.push(top.node);
      path.pop();
      continue;
    }
    const target = nodes.get(successors[top.next++]);
    if (target === undefined || seen.has(target)) continue;
    seen.add(target);
    path.push({ node: target, next: 0 });
  }
  return order.reverse();
}

function commonDominator(a: FlowNode, b: FlowNode): FlowNode {
  while (a !== b) {
    if (a.order > b.order) a = a.dominator as FlowNode;
    else b = b.dominator as FlowNode;
  }
  return a;
}

/**
 * Links blocks into a graph with one entry, and finds its dominators and loops. An edge into the middle of a loop
 * cannot be nested in WebAssembly, so it is left out: it leaves the unit, and its target can start another.
 * With several entries, a dispatcher comes first, and every indirect jump is a back edge to it. Returns the nodes in
 * reverse postorder.
 */
export function buildGraph(entries: readonly bigint[], blocks: readonly GraphBlock[]): FlowNode[] {
  const nodes = new Map(blocks.map((block) => [block.pc, new FlowNode(block)]));
  for (const node of nodes.values()) {
    const cut = node.block.addresses.findIndex((pc, index) => index > 0 && nodes.has(pc));
    if (cut > 0) node.length = cut;
  }
  if (entries.length > 1) {
    const dispatcher = { id: 0, pc: DISPATCHER, instructions: [], addresses: [], successors: entries };
    nodes.set(DISPATCHER, new FlowNode({ ...dispatcher, exitKind: "jump", targets: undefined }));
  }
  const order = reversePostorder((nodes.get(DISPATCHER) ?? nodes.get(entries[0])) as FlowNode, nodes);
  order.forEach((node, index) => (node.order = index));
  for (const node of order) {
    if (node.predecessors.length > 0) node.dominator = node.predecessors.reduce(commonDominator);
    if (node.predecessors.length > 1) node.dominator?.merges.push(node);
    for (const pc of node.successors) {
      const target = nodes.get(pc);
      if (target === undefined) continue;
      if (target.order > node.order) target.predecessors.push(node);
      else if (commonDominator(node, target) === target) target.latches.push(node);
      else continue;
      node.edges.set(pc, target);
    }
  }
  return order;
}

/** The nodes of the loop that `head` starts and `latches` end. */
export function loopBody(head: FlowNode, latches: readonly FlowNode[]): Set<FlowNode> {
  const body = new Set([head, ...latches]);
  for (const node of body) {
    if (node !== head) for (const earlier of [...node.predecessors, ...node.latches]) body.add(earlier);
  }
  return body;
}
