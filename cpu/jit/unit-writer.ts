import { type Block, type BlockExit, exitOperand, type Value } from "../ir/block.js";
import { Builder } from "../ir/builder.js";
import { formats, type Slot } from "../ir/types.js";
import { control, FUEL_MARGIN, stopCodes } from "../layout.js";
import { emitNoteJump, FUEL, GUEST_SIGNATURE, PC, STACK, UNWIND } from "../protocol.js";
import { WasmCode, type Label, wasm } from "../wasm/code.js";
import { type Bail, BlockWriter, emitDeferredStores, emitSlot } from "./block-writer.js";
import { DISPATCHER, FlowNode } from "./flow-graph.js";
import { FlowState } from "./flow-state.js";
import { Locals } from "./locals.js";
import { type Loop, loopsAt } from "./loops.js";
import type { ExecutionProfile } from "./profile.js";
import type { DispatchTable, TranslationUnit } from "./translation-unit.js";
import { likelyTargets } from "./targets.js";

/** A function of the module, or if it `isLinked`, an element of the module's table. */
export interface CallTarget {
  readonly isLinked: boolean;
  readonly index: number;
}

/** What a unit needs from the module around it. */
export interface Linkage {
  /** Function indices. */
  readonly enter: number;
  readonly interpret: number;
  /** What runs the code at `pc`. */
  targetAt(pc: bigint): CallTarget;
}

/** A way out travels to the shared exit code as one constant: `(pc - entry) << UNPAID_BITS | unpaid`. */
const UNPAID_BITS = 12;
/** The farthest from its entry that a unit's code may lie. */
export const MAX_REACH = 1n << 40n;

export function within(a: bigint, b: bigint, reach: bigint): boolean {
  return a - b < reach && b - a < reach;
}

/** A way out to a block that has run less often goes through the lookup. */
const RUNS_FOR_LINK = 16;

type ExitOf<Kind> = Extract<BlockExit, { kind: Kind }>;

/** An estimate of a function's frame, in bytes, for either of V8's compilers. */
function frameBytes(instructions: number, locals: Locals): number {
  return 128 + Math.max(Math.min(8 * instructions, 2048), locals.bytes);
}

/**
 * Writes a translation unit as one function with real loops, following the dominator tree: a node with one predecessor
 * is written in place of the edge to it, and any other after the end of a `block` around its dominator.
 */
export class UnitWriter {
  readonly code = new WasmCode();
  readonly locals = new Locals();
  private readonly entry: bigint;
  /** What is left to write, the next last. Recursion along the tree would need most of the host's stack. */
  private readonly agenda: (() => void)[] = [];
  private readonly usesOfFrame: ((bytes: number) => void)[] = [];
  private readonly toInterpreter: Label;
  private readonly toLookup: Label;
  private readonly toCaller: Label;
  private readonly merges = new Map<FlowNode, { label: Label; flow?: FlowState }>();
  /** By head, the inner first. */
  private readonly loops = new Map<FlowNode, { loop: Loop; label: Label }[]>();
  private readonly summaries = new Map<FlowNode, Block>();

  constructor(
    nodes: readonly FlowNode[],
    private readonly unit: TranslationUnit,
    private readonly linkage: Linkage,
    private readonly profile: ExecutionProfile,
    private readonly wordBytes: number,
  ) {
    const { code } = this;
    this.entry = unit.dispatchTable?.first ?? nodes[0].pc;
    this.toCaller = code.block();
    this.toLookup = code.block("i64");
    this.toInterpreter = code.block("i64");
    this.bail(nodes[0].pc, 0, undefined, () => {
      code.get(FUEL);
      if (nodes.some((node) => node.calls)) code.get(STACK).byte(wasm.i32Or);
      code.i32(0).byte(wasm.i32LtS);
    });
    this.tree(nodes[0], new FlowState());
    for (let write; (write = this.agenda.pop());) write();
    const instructions = nodes.reduce((sum, node) => sum + node.length, 0);
    const frame = frameBytes(instructions, this.locals);
    for (const fill of this.usesOfFrame) fill(frame);
    code.byte(wasm.unreachable).end();
    this.sharedExit(linkage.interpret).end();
    this.sharedExit(linkage.enter).end();
    code.get(PC).get(FUEL);
  }

  private sharedExit(target: number): WasmCode {
    const { code } = this;
    code.tee(PC).i64(UNPAID_BITS).byte(wasm.i64ShrS).i64(this.entry).byte(wasm.i64Add);
    code
      .get(FUEL)
      .get(PC)
      .byte(wasm.wrap)
      .i32(2 ** UNPAID_BITS - 1)
      .byte(wasm.i32And)
      .byte(wasm.i32Sub);
    return code.get(STACK).tailCall(target);
  }

  private wayOut(pc: bigint, unpaid: number): WasmCode {
    return this.code.i64(Number(pc - this.entry) * 2 ** UNPAID_BITS + unpaid);
  }

  private readonly bail: Bail = (pc, unpaid, deferral, condition) => {
    const { code } = this;
    if (pc !== DISPATCHER) this.wayOut(pc, unpaid);
    condition();
    if (pc !== DISPATCHER) code.brIf(deferral?.toInterpreter ?? this.toInterpreter).byte(wasm.drop);
    else code.if().get(PC).get(FUEL).get(STACK).tailCall(this.linkage.interpret).end();
  };

  private checkFuel(pc: bigint, flow: FlowState): void {
    this.pay(flow);
    flow.unchecked = 0;
    this.bail(pc, 0, flow.deferral, () => this.code.get(FUEL).i32(0).byte(wasm.i32LtS));
  }

  private countInstructions(node: FlowNode, flow: FlowState): void {
    if (flow.unchecked + node.length > FUEL_MARGIN) this.checkFuel(node.pc, flow);
    flow.unchecked += node.length;
  }

  private pay(flow: FlowState): void {
    if (flow.unpaid > 0) this.code.get(FUEL).plus(-flow.unpaid).set(FUEL);
    flow.unpaid = 0;
  }

  private lift(node: FlowNode, flow?: FlowState): Block {
    const builder = new Builder(this.wordBytes, flow?.constants);
    const { instructions, addresses } = node.block;
    for (let i = 0; i < node.length; i++) {
      builder.isSlow = this.profile.isSlow(addresses[i]);
      builder.add(instructions[i], addresses[i], !builder.isSlow);
    }
    return builder.finish();
  }

  /** Writes a node, and puts all that it dominates on the agenda. Control never falls out of the end. */
  private tree(node: FlowNode, flow: FlowState): void {
    const { code } = this;
    const loops = node.latches.length > 0 ? loopsAt(node, this.profile, this.summary) : [];
    for (const loop of loops) this.openLoop(node, loop, flow);
    if (loops.length > 0) this.checkFuel(node.pc, flow);
    this.countInstructions(node, flow);
    for (const loop of loops) this.agenda.push(() => this.closeLoop(loop));
    for (const merge of node.merges.toReversed()) {
      this.merges.set(merge, { label: code.block() });
      this.agenda.push(() => this.merge(merge));
    }
    if (node.pc === DISPATCHER) {
      this.dispatch(node, this.unit.dispatchTable as DispatchTable, flow);
    } else {
      const block = this.lift(node, flow);
      this.exit(node, block.exit, new BlockWriter(code, this.locals, this.bail, block, flow), flow);
    }
  }

  private merge(node: FlowNode): void {
    this.code.end();
    const arriving = this.merges.get(node)?.flow;
    // Constants may have decided every branch that leads here.
    if (arriving === undefined) this.code.byte(wasm.unreachable);
    else this.tree(node, arriving);
  }

  private readonly summary = (node: FlowNode): Block => {
    let block = this.summaries.get(node);
    if (block === undefined) this.summaries.set(node, (block = this.lift(node)));
    return block;
  };

  private openLoop(head: FlowNode, loop: Loop, flow: FlowState): void {
    const { code } = this;
    const { written, carried, deferred, body } = loop;
    this.pay(flow);
    this.load(carried, flow);
    for (const slot of written ?? [...flow.constants.keys(), ...flow.checked.keys()]) flow.forget(slot);
    flow.loaded.clear();
    for (const slot of carried) flow.loaded.add(slot);
    if (deferred.length > 0) flow.deferral = { slots: deferred, body, toInterpreter: code.block("i64") };
    this.loops.set(head, [{ loop, label: code.loop() }, ...(this.loops.get(head) ?? [])]);
  }

  private closeLoop({ deferred }: Loop): void {
    const { code } = this;
    code.end().byte(wasm.unreachable);
    if (deferred.length === 0) return;
    emitDeferredStores(code.end(), this.locals, deferred);
    code.br(this.toInterpreter);
  }

  private load(slots: readonly Slot[], flow: FlowState): void {
    for (const slot of slots) {
      if (!flow.loaded.has(slot)) emitSlot(this.code, this.locals, flow, slot).byte(wasm.drop);
    }
  }

  private dispatch(node: FlowNode, table: DispatchTable, flow: FlowState): void {
    const { code } = this;
    const entries = node.successors;
    const labels = entries.map(() => code.block()).reverse();
    const elsewhere = code.block();
    const offset = (): WasmCode => code.get(PC).i64(table.first).byte(wasm.i64Sub);
    offset().i64(table.length).byte(wasm.i64GeU).brIf(elsewhere);
    offset().byte(wasm.wrap).i32(1).byte(wasm.i32Shl).access(formats.u16.load, table.address).byte(wasm.wrap);
    code.brTable([elsewhere, ...labels], elsewhere).end();
    code.get(PC).get(FUEL).get(STACK).tailCall(this.linkage.enter);
    for (const pc of entries.toReversed()) this.afterArm(node, pc, flow.copy());
  }

  /** Once all that is put on the agenda after this has been written, ends a construct and writes an edge. */
  private afterArm(from: FlowNode, pc: bigint, flow: FlowState): void {
    this.agenda.push(() => {
      this.code.end();
      this.edge(from, pc, flow);
    });
  }

  private exit(node: FlowNode, exit: BlockExit, writer: BlockWriter, flow: FlowState): void {
    const { code, linkage } = this;
    switch (exit.kind) {
      case "branch":
        if (exit.condition.constant !== undefined) {
          return this.edge(node, exit.condition.constant === 0n ? exit.next : exit.taken, flow);
        }
        return this.branch(node, exit, writer, flow);
      case "jump":
        if (exit.target.constant !== undefined) return this.edge(node, exit.target.constant, flow);
        writer.push(exit.target).set(PC);
        this.pay(flow);
        this.eachLikelyTarget(node, (target) => {
          code.get(PC);
          this.jump(target);
        });
        if (node.edges.has(DISPATCHER)) return this.edge(node, DISPATCHER, flow);
        code.get(PC).get(FUEL).get(STACK).tailCall(linkage.enter);
        return;
      case "return":
        writer.push(exit.target).get(FUEL).plus(-flow.unpaid).byte(wasm.return);
        return;
      case "call":
        return this.callExit(node, exit, writer, flow);
      case "system-call":
        code
          .i32(control.pc)
          .i64(exit.next)
          .store("i64")
          .i32(control.stop)
          .i32(stopCodes.systemCall)
          .store("i32");
        code.i64(UNWIND).get(FUEL).plus(-flow.unpaid).byte(wasm.return);
    }
  }

  /** V8 lays the arms out in the order in which they are written, so the more frequent goes first. */
  private branch(
    node: FlowNode,
    { condition, taken, next }: ExitOf<"branch">,
    writer: BlockWriter,
    flow: FlowState,
  ): void {
    const { code, profile } = this;
    const isTakenFirst = profile.runsAt(taken) >= profile.runsAt(next);
    writer.push(condition);
    if (!isTakenFirst) code.byte(wasm.i32Eqz);
    code.if();
    this.afterArm(node, isTakenFirst ? next : taken, flow);
    this.edge(node, isTakenFirst ? taken : next, flow.copy());
  }

  private callExit(node: FlowNode, exit: ExitOf<"call">, writer: BlockWriter, flow: FlowState): void {
    const { code } = this;
    let caller = node;
    let { target } = exit;
    const inlined = target.constant === undefined ? undefined : this.unit.inlined.get(target.constant);
    if (inlined !== undefined) {
      caller = new FlowNode(inlined);
      this.countInstructions(caller, flow);
      const block = this.lift(caller, flow);
      writer = new BlockWriter(code, this.locals, this.bail, block, flow);
      target = exitOperand(block.exit) as Value;
      if (block.exit.kind === "return") {
        if (target.constant === exit.next) return this.edge(node, exit.next, flow);
        writer.push(target).set(PC);
        this.pay(flow);
        return this.afterReturn(node, exit.next, flow);
      }
    }
    writer.push(target).set(PC);
    this.pay(flow);
    const done = code.block();
    if (target.constant === undefined) this.eachLikelyTarget(caller, (likely) => this.call(likely).br(done));
    this.call(target.constant === undefined ? this.lookUp : this.linkage.targetAt(target.constant)).end();
    // A callee leaves as much unchecked as any path may.
    this.afterReturn(node, exit.next, FlowState.afterCall());
  }

  private afterReturn(node: FlowNode, next: bigint, flow: FlowState): void {
    this.code.get(PC).i64(next).byte(wasm.i64Ne).brIf(this.toCaller);
    if (flow.unchecked >= FUEL_MARGIN) this.checkFuel(next, flow);
    this.edge(node, next, flow);
  }

  private get lookUp(): CallTarget {
    return { isLinked: false, index: this.linkage.enter };
  }

  /** Calls the code at PC, and leaves in PC where that returns to. */
  private call({ isLinked, index }: CallTarget): WasmCode {
    const code = this.code.get(PC).get(FUEL).get(STACK);
    this.usesOfFrame.push(code.i32Later());
    code.byte(wasm.i32Sub);
    return (isLinked ? code.i32(index).callIndirect(GUEST_SIGNATURE) : code.call(index)).set(FUEL).set(PC);
  }

  /** Goes on at the pc that is on the stack. */
  private jump({ isLinked, index }: CallTarget, unpaid = 0): void {
    const code = this.code.get(FUEL).plus(-unpaid).get(STACK);
    if (isLinked) code.i32(index).tailCallIndirect(GUEST_SIGNATURE);
    else code.tailCall(index);
  }

  /** Compares PC with the node's likely targets, to go to their functions without a lookup, and notes any other. */
  private eachLikelyTarget(node: FlowNode, go: (target: CallTarget) => void): void {
    const { code } = this;
    for (const { pc } of likelyTargets(node.block)) {
      code.get(PC).i64(pc).byte(wasm.i64Eq).if();
      go(this.linkage.targetAt(pc));
      code.end();
    }
    emitNoteJump(code, () => code.i32(node.block.id));
  }

  private edge(from: FlowNode, pc: bigint, flow: FlowState): void {
    const { code } = this;
    const target = from.edges.get(pc);
    const { deferral } = flow;
    const loops = target && target.order <= from.order ? this.loops.get(target) : undefined;
    const back = loops?.find(({ loop }) => loop.latches.includes(from));
    if (deferral && (back ? back.loop.body !== deferral.body : !target || !deferral.body.has(target))) {
      emitDeferredStores(code, this.locals, deferral.slots);
      flow.deferral = undefined;
    }
    if (target === undefined) return this.leave(pc, flow.unpaid);
    const merge = this.merges.get(target);
    if (back !== undefined) {
      this.pay(flow);
      this.load(back.loop.carried, flow);
      code.br(back.label);
    } else if (merge !== undefined) {
      this.pay(flow);
      if (merge.flow === undefined) merge.flow = flow;
      else merge.flow.meet(flow);
      code.br(merge.label);
    } else {
      this.agenda.push(() => this.tree(target, flow));
    }
  }

  private leave(pc: bigint, unpaid: number): void {
    if (this.profile.runsAt(pc) < RUNS_FOR_LINK && within(pc, this.entry, MAX_REACH)) {
      this.wayOut(pc, unpaid).br(this.toLookup);
    } else {
      this.code.i64(pc);
      this.jump(this.linkage.targetAt(pc), unpaid);
    }
  }
}
