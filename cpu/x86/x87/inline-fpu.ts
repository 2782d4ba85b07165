// The FPU as IR, for the ordinary case of an instruction. fpu.ts is the whole of it, and takes every other case.

import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { add, and, eq, extendU, i32, i64, mul, type Operand, or } from "../../ir/expressions.js";
import { select, shl, shrU, xor } from "../../ir/expressions.js";
import type { Helper } from "../../ir/helper.js";
import type { FormatName, Slot } from "../../ir/types.js";
import { exponents, significands, x87Control, x87Status, x87Tags } from "../slots.js";
import { type Ordinary, type OrdinaryEnvironment, unpack } from "./ordinary.js";
import {
  C1,
  Direction,
  Exception,
  PENDING,
  PRECISION_SHIFT,
  ROUNDING_SHIFT,
  TOP,
  TOP_SHIFT,
} from "./words.js";

/** An 80-bit encoding: the sign and the exponent as an i32, and an i64. */
export interface InlineBits {
  readonly head: Value;
  readonly significand: Value;
}

/** A byte for each value of the precision field: how many of the 64 bits it leaves out. */
const DROPPED_BITS = 0x00_0b_00_28;
const FULL_PRECISION = 3;
/** Multiplying by this puts two copies of the tags side by side, so that a shift rotates them. */
const TWICE = 0x101;

/**
 * What the inline instructions of a block have established so far. Each condition is then tested once, and the status
 * and the tags are worked out only where they are stored. The masks go by positions at the start of the sequence.
 */
class Sequence {
  /** Pops less pushes. */
  moved = 0;
  /** The registers whose tags have been tested, those of them that are in use now, and those that have changed. */
  tested = 0;
  used = 0;
  flipped = 0;
  /** The bits of the control word that have been tested. */
  testedControl = 0;
  /** The status word but for the top and C1. */
  flags: Value;
  c1: Value;
  /** By their heads. */
  readonly ordinaries = new Map<Value, Ordinary>();
  readonly firstTop: Value;
  readonly firstUsed: Value;
  private readonly firstTags: Value;

  constructor(
    readonly control: Value,
    private readonly firstStatus: Value,
    public tags: Value,
  ) {
    this.flags = and(firstStatus, ~(TOP | C1 | PENDING));
    this.c1 = and(firstStatus, C1);
    this.firstTags = tags;
    this.firstTop = and(shrU(firstStatus, TOP_SHIFT), 7);
    this.firstUsed = shrU(mul(and(tags, 0xff), TWICE), this.firstTop);
  }

  /** The new status word. This brings `tags` up to date too. */
  conclude(): Value {
    const { firstStatus, firstTags, flipped } = this;
    const changes = and(shrU(shl(i32(flipped * TWICE), this.firstTop), 8), 0xff);
    this.tags = flipped === 0 ? firstTags : xor(firstTags, changes);
    return or(or(this.flags, this.c1), and(add(firstStatus, this.moved << TOP_SHIFT), TOP));
  }
}

/** By the status word that it left. */
const sequences = new WeakMap<Value, Sequence>();

/** The sequence that the next instruction would go on with. If there is one, no exception is pending. */
export function sequenceBefore(b: Builder): Sequence | undefined {
  const found = sequences.get(b.get(x87Status));
  return found?.tags === b.get(x87Tags) && found.control === b.get(x87Control) ? found : undefined;
}

/** One instruction. It reads before it writes, and positions are those before it pushes or pops. */
export class InlineFpu implements OrdinaryEnvironment {
  private readonly sequence: Sequence;
  private ok = i32(1);
  /** Pops less pushes. */
  private moved = 0;
  private readonly written = new Map<number, InlineBits>();
  private readonly stores: [format: FormatName, address: Value, value: Value][] = [];

  /** `inputs` are the helper's arguments. */
  constructor(
    private readonly b: Builder,
    readonly inputs: readonly Value[],
  ) {
    this.sequence = sequenceBefore(b) ?? new Sequence(b.get(x87Control), b.get(x87Status), b.get(x87Tags));
  }

  /** The i of st(i). */
  get position(): number {
    return Number(this.inputs[0].constant);
  }

  require(condition: Value): void {
    if (condition.constant === 1n) return;
    this.ok = this.ok.constant === 1n || condition.constant === 0n ? condition : and(this.ok, condition);
  }

  // The usual modes are constants, which makes rounding cheap. Only an instruction that has met others reads them.

  direction(): Value {
    return this.b.isSlow ? this.anyDirection() : this.usualField(ROUNDING_SHIFT, Direction.nearest);
  }

  anyDirection(): Value {
    return this.field(ROUNDING_SHIFT);
  }

  droppedBits(): Value {
    const field = this.b.isSlow
      ? this.field(PRECISION_SHIFT)
      : this.usualField(PRECISION_SHIFT, FULL_PRECISION);
    return and(shrU(i64(DROPPED_BITS), extendU(shl(field, 3))), 0xff);
  }

  noteRounding(isInexact: Value, isRoundedUp: Value): void {
    this.requireControl(Exception.inexact, Exception.inexact);
    this.sequence.flags = or(this.sequence.flags, mul(isInexact, Exception.inexact));
    this.setC1(isRoundedUp);
  }

  setC1(isSet: Value): void {
    this.sequence.c1 = mul(isSet, C1);
  }

  clearC1(): void {
    this.setC1(i32(0));
  }

  /** Replaces the condition codes in `mask`, which must not have C1. */
  setCodes(mask: number, codes: Operand): void {
    this.sequence.flags = or(and(this.sequence.flags, ~mask), codes);
  }

  /** An operand to move. */
  bits(position: number): InlineBits {
    this.requireTag(position, true);
    return this.peek(position);
  }

  /** An operand to compute with. */
  value(position: number): Ordinary {
    const { ordinaries } = this.sequence;
    const { head, significand } = this.bits(position);
    let value = ordinaries.get(head);
    if (value?.significand !== significand) ordinaries.set(head, (value = unpack(this, head, significand)));
    return value;
  }

  pack(value: Ordinary): InlineBits {
    const head = or(value.sign, value.exponent);
    this.sequence.ordinaries.set(head, value);
    return { head, significand: value.significand };
  }

  /** To a register that is in use. */
  write(position: number, bits: InlineBits): void {
    this.requireTag(position, true);
    this.written.set(position, bits);
  }

  push(bits: InlineBits): void {
    this.flipTag(--this.moved, false);
    this.written.set(this.moved & 7, bits);
  }

  pop(): void {
    this.flipTag(this.moved++, true);
  }

  store(format: FormatName, address: Value, value: Value): void {
    this.stores.push([format, address, value]);
  }

  /** Lifts all that was asked for, or the helper's call where a requirement fails. Gives `result`, or the helper's. */
  finish(helper: Helper, result: Value): Value {
    const { b, ok, sequence } = this;
    sequence.moved += this.moved;
    const status = sequence.conclude();
    const writes = [...this.stackWrites(), [x87Status, status] as const, [x87Tags, sequence.tags] as const];
    const changes = writes.filter(([slot, value]) => value !== b.get(slot));
    const chosen = b.fastOr(ok, result, helper, ...this.inputs);
    const holds = b.current.speculative ? i32(1) : ok;
    for (const store of this.stores) b.storeIf(holds, ...store);
    for (const [slot, value] of changes) b.set(slot, select(holds, value, b.get(slot)));
    if (holds.constant === 1n) sequences.set(status, sequence);
    return chosen;
  }

  /** The slots are in the order of the stack, so a push or a pop renames them all. */
  private stackWrites(): (readonly [Slot, Value])[] {
    return significands.flatMap((slot, position) => {
      const from = (position + this.moved) & 7;
      const { head, significand } = this.written.get(from) ?? this.peek(from);
      return [[slot, significand] as const, [exponents[position], head] as const];
    });
  }

  private peek(position: number): InlineBits {
    return { head: this.b.get(exponents[position]), significand: this.b.get(significands[position]) };
  }

  private field(shift: number): Value {
    return and(shrU(this.sequence.control, shift), 3);
  }

  private usualField(shift: number, usual: number): Value {
    this.requireControl(3 << shift, usual << shift);
    return i32(usual);
  }

  /** A mask always comes with the same bits. */
  private requireControl(mask: number, bits: number): void {
    const { sequence } = this;
    if (!(sequence.testedControl & mask)) this.require(eq(and(sequence.control, mask), bits));
    sequence.testedControl |= mask;
  }

  /** Returns the register's bit in the sequence's masks. */
  private requireTag(position: number, isUsed: boolean): number {
    const { sequence } = this;
    const bit = 1 << ((sequence.moved + position) & 7);
    const wanted = isUsed ? bit : 0;
    this.require(eq(and(sequence.tested & bit ? i32(sequence.used) : sequence.firstUsed, bit), wanted));
    sequence.tested |= bit;
    sequence.used = (sequence.used & ~bit) | wanted;
    return bit;
  }

  private flipTag(position: number, wasUsed: boolean): void {
    const bit = this.requireTag(position, wasUsed);
    this.sequence.used ^= bit;
    this.sequence.flipped ^= bit;
  }
}
