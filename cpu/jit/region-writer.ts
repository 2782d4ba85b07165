import { type Block, type Exit, exitOperand, type Value } from "../ir/block.js";
import { Builder } from "../ir/builder.js";
import { formats, type Slot } from "../ir/types.js";
import { control, FUEL_MARGIN, stopCodes } from "../layout.js";
import { emitNoteJump, FUEL, GUEST_SIGNATURE, PC, STACK, UNWIND } from "../protocol.js";
import { Code, type Label, wasm } from "../wasm/code.js";
import { type Bail, BlockWriter, emitDeferredStores, emitSlot } from "./block-writer.js";
import { DISPATCHER, Node } from "./flow.js";
import { Knowledge } from "./knowledge.js";
import { Locals } from "./locals.js";
import { type Loop, loopsAt } from "./loops.js";
import type { Profile } from "./profile.js";
import type { Region } from "./region.js";
import { likelyTargets } from "./targets.js";

/** A function of the module, or if it `isLinked`, an element of the module's table. */
export interface Target {
  readonly isLinked: boolean;
  readonly index: number;
}

/** What a region needs from the module around it. */
export interface Linkage {
  /** Function indices. */
  readonly enter: number;
  readonly interpret: number;
  /** What runs the code at `pc`. */
  targetAt(pc: bigint): Target;
}

/** For each address from `first`, a u16 at `address`: 0, or one more than the index of the entry that starts there. */
export interface DispatchTable {
  readonly address: number;
  readonly first: bigint;
  readonly length: number;
}

/** A way out travels to the shared exit code as one constant: `(pc - entry) << UNPAID_BITS | unpaid`. */
const UNPAID_BITS = 12;
/** The farthest from its entry that a region's code may lie. */
export const MAX_REACH = 1n << 40n;

export function within(a: bigint, b: bigint, reach: bigint): boolean {
  return a - b < reach && b - a < reach;
}

/** A way out to a block that has run less often goes through the lookup. */
const RUNS_FOR_LINK = 16;

type ExitOf<Kind> = Extract<Exit, { kind: Kind }>;

/** An estimate of a function's frame, in bytes, for either of V8's compilers. */
function frameBytes(instructions: number, locals: Locals): number {
  return 128 + Math.max(Math.min(8 * instructions, 2048), locals.bytes);
}

/**
 * Writes a region as one function with real loops, following the dominator tree: a node with one predecessor is
 * written in place of the edge to it, and any other after the end of a `block` around its dominator.
 */
export class RegionWriter {
  readonly code = new Code();
  readonly locals = new Locals();
  private readonly entry: bigint;
  /** What is left to write, the next last. Recursion along the tree would need most of the host's stack. */
  private readonly agenda: (() => void)[] = [];
  private readonly usesOfFrame: ((bytes: number) => void)[] = [];
  private readonly toInterpreter: Label;
  private readonly toLookup: Label;
  private readonly toCaller: Label;
  private readonly merges = new Map<Node, { label: Label; knowledge?: Knowledge }>();
  /** By head, the inner first. */
  private readonly loops = new Map<Node, { loop: Loop; label: Label }[]>();
  private readonly summaries = new Map<Node, Block>();

  constructor(
    nodes: readonly Node[],
    private readonly region: Region,
    private readonly linkage: Linkage,
    private readonly profile: Profile,
  ) {
    const { code } = this;
    this.entry = region.dispatchTable?.first ?? nodes[0].pc;
    this.toCaller = code.block();
    this.toLookup = code.block("i64");
    this.toInterpreter = code.block("i64");
    this.bail(nodes[0].pc, 0, undefined, () => {
      code.get(FUEL);
      if (nodes.some((node) => node.calls)) code.get(STACK).byte(wasm.i32Or);
      code.i32(0).byte(wasm.i32LtS);
    });
    this.tree(nodes[0], new Knowledge());
    for (let write; (write = this.agenda.pop());) write();
    const instructions = nodes.reduce((sum, node) => sum + node.length, 0);
    const frame = frameBytes(instructions, this.locals);
    for (const fill of this.usesOfFrame) fill(frame);
    code.byte(wasm.unreachable).end();
    this.sharedExit(linkage.interpret).end();
    this.sharedExit(linkage.enter).end();
    code.get(PC).get(FUEL);
  }

  private sharedExit(target: number): Code {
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

  private wayOut(pc: bigint, unpaid: number): Code {
    return this.code.i64(Number(pc - this.entry) * 2 ** UNPAID_BITS + unpaid);
  }

  private readonly bail: Bail = (pc, unpaid, deferral, condition) => {
    const { code } = this;
    if (pc !== DISPATCHER) this.wayOut(pc, unpaid);
    condition();
    if (pc !== DISPATCHER) code.brIf(deferral?.toInterpreter ?? this.toInterpreter).byte(wasm.drop);
    else code.if().get(PC).get(FUEL).get(STACK).tailCall(this.linkage.interpret).end();
  };

  private checkFuel(pc: bigint, knowledge: Knowledge): void {
    this.pay(knowledge);
    knowledge.unchecked = 0;
    this.bail(pc, 0, knowledge.deferral, () => this.code.get(FUEL).i32(0).byte(wasm.i32LtS));
  }

  private countInstructions(node: Node, knowledge: Knowledge): void {
    if (knowledge.unchecked + node.length > FUEL_MARGIN) this.checkFuel(node.pc, knowledge);
    knowledge.unchecked += node.length;
  }

  private pay(knowledge: Knowledge): void {
    if (knowledge.unpaid > 0) this.code.get(FUEL).plus(-knowledge.unpaid).set(FUEL);
    knowledge.unpaid = 0;
  }

  private lift(node: Node, knowledge?: Knowledge): Block {
    const builder = new Builder(knowledge?.constants);
    const { instructions, addresses } = node.block;
    for (let i = 0; i < node.length; i++) {
      builder.isSlow = this.profile.isSlow(addresses[i]);
      builder.add(instructions[i], addresses[i], !builder.isSlow);
    }
    return builder.finish();
  }

  /** Writes a node, and puts all that it dominates on the agenda. Control never falls out of the end. */
  private tree(node: Node, knowledge: Knowledge): void {
    const { code } = this;
    const loops = node.latches.length > 0 ? loopsAt(node, this.profile, this.summary) : [];
    for (const loop of loops) this.openLoop(node, loop, knowledge);
    if (loops.length > 0) this.checkFuel(node.pc, knowledge);
    this.countInstructions(node, knowledge);
    for (const loop of loops) this.agenda.push(() => this.closeLoop(loop));
    for (const merge of node.merges.toReversed()) {
      this.merges.set(merge, { label: code.block() });
      this.agenda.push(() => this.merge(merge));
    }
    if (node.pc === DISPATCHER) {
      this.dispatch(node, this.region.dispatchTable as DispatchTable, knowledge);
    } else {
      const block = this.lift(node, knowledge);
      this.exit(node, block.exit, new BlockWriter(code, this.locals, this.bail, block, knowledge), knowledge);
    }
  }

  private merge(node: Node): void {
    this.code.end();
    const arriving = this.merges.get(node)?.knowledge;
    // Constants may have decided every branch that leads here.
    if (arriving === undefined) this.code.byte(wasm.unreachable);
    else this.tree(node, arriving);
  }

  private readonly summary = (node: Node): Block => {
    let block = this.summaries.get(node);
    if (block === undefined) this.summaries.set(node, (block = this.lift(node)));
    return block;
  };

  private openLoop(head: Node, loop: Loop, knowledge: Knowledge): void {
    const { code } = this;
    const { written, carried, deferred, body } = loop;
    this.pay(knowledge);
    this.load(carried, knowledge);
    for (const slot of written ?? [...knowledge.constants.keys(), ...knowledge.checked.keys()])
      knowledge.forget(slot);
    knowledge.loaded.clear();
    for (const slot of carried) knowledge.loaded.add(slot);
    if (deferred.length > 0) knowledge.deferral = { slots: deferred, body, toInterpreter: code.block("i64") };
    this.loops.set(head, [{ loop, label: code.loop() }, ...(this.loops.get(head) ?? [])]);
  }

  private closeLoop({ deferred }: Loop): void {
    const { code } = this;
    code.end().byte(wasm.unreachable);
    if (deferred.length === 0) return;
    emitDeferredStores(code.end(), this.locals, deferred);
    code.br(this.toInterpreter);
  }

  private load(slots: readonly Slot[], knowledge: Knowledge): void {
    for (const slot of slots) {
      if (!knowledge.loaded.has(slot)) emitSlot(this.code, this.locals, knowledge, slot).byte(wasm.drop);
    }
  }

  private dispatch(node: Node, table: DispatchTable, knowledge: Knowledge): void {
    const { code } = this;
    const entries = node.successors;
    const labels = entries.map(() => code.block()).reverse();
    const elsewhere = code.block();
    const offset = (): Code => code.get(PC).i64(table.first).byte(wasm.i64Sub);
    offset().i64(table.length).byte(wasm.i64GeU).brIf(elsewhere);
    offset().byte(wasm.wrap).i32(1).byte(wasm.i32Shl).access(formats.u16.load, table.address).byte(wasm.wrap);
    code.brTable([elsewhere, ...labels], elsewhere).end();
    code.get(PC).get(FUEL).get(STACK).tailCall(this.linkage.enter);
    for (const pc of entries.toReversed()) this.afterArm(node, pc, knowledge.copy());
  }

  /** Once all that is put on the agenda after this has been written, ends a construct and writes an edge. */
  private afterArm(from: Node, pc: bigint, knowledge: Knowledge): void {
    this.agenda.push(() => {
      this.code.end();
      this.edge(from, pc, knowledge);
    });
  }

  private exit(node: Node, exit: Exit, writer: BlockWriter, knowledge: Knowledge): void {
    const { code, linkage } = this;
    switch (exit.kind) {
      case "branch":
        if (exit.condition.constant !== undefined) {
          return this.edge(node, exit.condition.constant === 0n ? exit.next : exit.taken, knowledge);
        }
        return this.branch(node, exit, writer, knowledge);
      case "jump":
        if (exit.target.constant !== undefined) return this.edge(node, exit.target.constant, knowledge);
        writer.push(exit.target).set(PC);
        this.pay(knowledge);
        this.eachLikelyTarget(node, (target) => {
          code.get(PC);
          this.jump(target);
        });
        if (node.edges.has(DISPATCHER)) return this.edge(node, DISPATCHER, knowledge);
        code.get(PC).get(FUEL).get(STACK).tailCall(linkage.enter);
        return;
      case "return":
        writer.push(exit.target).get(FUEL).plus(-knowledge.unpaid).byte(wasm.return);
        return;
      case "call":
        return this.callExit(node, exit, writer, knowledge);
      case "system-call":
        code
          .i32(control.pc)
          .i64(exit.next)
          .store("i64")
          .i32(control.stop)
          .i32(stopCodes.systemCall)
          .store("i32");
        code.i64(UNWIND).get(FUEL).plus(-knowledge.unpaid).byte(wasm.return);
    }
  }

  /** V8 lays the arms out in the order in which they are written, so the more frequent goes first. */
  private branch(
    node: Node,
    { condition, taken, next }: ExitOf<"branch">,
    writer: BlockWriter,
    knowledge: Knowledge,
  ): void {
    const { code, profile } = this;
    const isTakenFirst = profile.runsAt(taken) >= profile.runsAt(next);
    writer.push(condition);
    if (!isTakenFirst) code.byte(wasm.i32Eqz);
    code.if();
    this.afterArm(node, isTakenFirst ? next : taken, knowledge);
    this.edge(node, isTakenFirst ? taken : next, knowledge.copy());
  }

  private callExit(node: Node, exit: ExitOf<"call">, writer: BlockWriter, knowledge: Knowledge): void {
    const { code } = this;
    let caller = node;
    let { target } = exit;
    const inlined = target.constant === undefined ? undefined : this.region.inlined.get(target.constant);
    if (inlined !== undefined) {
      caller = new Node(inlined);
      this.countInstructions(caller, knowledge);
      const block = this.lift(caller, knowledge);
      writer = new BlockWriter(code, this.locals, this.bail, block, knowledge);
      target = exitOperand(block.exit) as Value;
      if (block.exit.kind === "return") {
        if (target.constant === exit.next) return this.edge(node, exit.next, knowledge);
        writer.push(target).set(PC);
        this.pay(knowledge);
        return this.afterReturn(node, exit.next, knowledge);
      }
    }
    writer.push(target).set(PC);
    this.pay(knowledge);
    const done = code.block();
    if (target.constant === undefined) this.eachLikelyTarget(caller, (likely) => this.call(likely).br(done));
    this.call(target.constant === undefined ? this.lookUp : this.linkage.targetAt(target.constant)).end();
    // A callee leaves as much unchecked as any path may.
    this.afterReturn(node, exit.next, Knowledge.afterCall());
  }

  private afterReturn(node: Node, next: bigint, knowledge: Knowledge): void {
    this.code.get(PC).i64(next).byte(wasm.i64Ne).brIf(this.toCaller);
    if (knowledge.unchecked >= FUEL_MARGIN) this.checkFuel(next, knowledge);
    this.edge(node, next, knowledge);
  }

  private get lookUp(): Target {
    return { isLinked: false, index: this.linkage.enter };
  }

  /** Calls the code at PC, and leaves in PC where that returns to. */
  private call({ isLinked, index }: Target): Code {
    const code = this.code.get(PC).get(FUEL).get(STACK);
    this.usesOfFrame.push(code.i32Later());
    code.byte(wasm.i32Sub);
    return (isLinked ? code.i32(index).callIndirect(GUEST_SIGNATURE) : code.call(index)).set(FUEL).set(PC);
  }

  /** Goes on at the pc that is on the stack. */
  private jump({ isLinked, index }: Target, unpaid = 0): void {
    const code = this.code.get(FUEL).plus(-unpaid).get(STACK);
    if (isLinked) code.i32(index).tailCallIndirect(GUEST_SIGNATURE);
    else code.tailCall(index);
  }

  /** Compares PC with the node's likely targets, to go to their functions without a lookup, and notes any other. */
  private eachLikelyTarget(node: Node, go: (target: Target) => void): void {
    const { code } = this;
    for (const { pc } of likelyTargets(node.block)) {
      code.get(PC).i64(pc).byte(wasm.i64Eq).if();
      go(this.linkage.targetAt(pc));
      code.end();
    }
    emitNoteJump(code, () => code.i32(node.block.id));
  }

  private edge(from: Node, pc: bigint, knowledge: Knowledge): void {
    const { code } = this;
    const target = from.edges.get(pc);
    const { deferral } = knowledge;
    const loops = target && target.order <= from.order ? this.loops.get(target) : undefined;
    const back = loops?.find(({ loop }) => loop.latches.includes(from));
    if (deferral && (back ? back.loop.body !== deferral.body : !target || !deferral.body.has(target))) {
      emitDeferredStores(code, this.locals, deferral.slots);
      knowledge.deferral = undefined;
    }
    if (target === undefined) return this.leave(pc, knowledge.unpaid);
    const merge = this.merges.get(target);
    if (back !== undefined) {
      this.pay(knowledge);
      this.load(back.loop.carried, knowledge);
      code.br(back.label);
    } else if (merge !== undefined) {
      this.pay(knowledge);
      if (merge.knowledge === undefined) merge.knowledge = knowledge;
      else merge.knowledge.meet(knowledge);
      code.br(merge.label);
    } else {
      this.agenda.push(() => this.tree(target, knowledge));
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
