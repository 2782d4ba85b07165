import { Value } from "../ir/block.js";
import { Builder, type SlotConstants } from "../ir/builder.js";
import type { Slot } from "../ir/types.js";
import { PROPAGATED, NO_FIELD, type TemplateParameter, UNCHANGED, UNKNOWN } from "./template.js";

/** The facts of one instruction. It notes each that is read, as the template then holds only for the same answer. */
export class FactReader implements SlotConstants {
  /** The indices of the facts, in the order in which they were first read. */
  readonly questions: number[] = [];

  constructor(
    readonly facts: Int32Array,
    readonly propagatedSlot: Slot | undefined,
  ) {}

  read(index: number): number {
    if (!this.questions.includes(index)) this.questions.push(index);
    return this.facts[index];
  }

  get(slot: Slot): bigint | undefined {
    const bits = slot === this.propagatedSlot ? this.read(PROPAGATED) : UNKNOWN;
    return bits === UNKNOWN ? undefined : BigInt(bits);
  }
}

/** Lifts one instruction with its address and its fields left open. */
export class TemplateBuilder extends Builder {
  readonly parameters = new Map<Value, TemplateParameter>();
  /** The target of its branch. */
  taken: Value | undefined;

  constructor(
    wordBytes: number,
    readonly reader: FactReader,
  ) {
    super(wordBytes, reader);
  }

  /** What the instruction leaves in the propagated slot. */
  get propagated(): number {
    const slot = this.reader.propagatedSlot;
    if (slot === undefined || !this.changes(slot)) return UNCHANGED;
    const bits = this.get(slot).constant;
    return bits === undefined || bits > 0x7fff_ffffn ? UNKNOWN : Number(bits);
  }

  override field(index: number, value: number): Value {
    return this.parameter(false, index, value, 0);
  }

  override address(addend: number, index = NO_FIELD, value = 0): Value {
    return this.parameter(true, index, value, addend);
  }

  override inspect(value: Value): bigint {
    const parameter = this.parameters.get(value);
    if (parameter === undefined || parameter.isRelative) return super.inspect(value);
    return BigInt(this.reader.read(parameter.field));
  }

  override branch(condition: Value, taken: Value): void {
    this.taken = taken;
    super.branch(condition, Value.ofConstant("i64", 0n));
  }

  private parameter(isRelative: boolean, field: number, value: number, addend: number): Value {
    if (value !== this.reader.facts[field])
      throw new TypeError(`the shape and the decoder differ on field ${field}`);
    const open = Value.ofEffect("i64");
    this.parameters.set(open, { isRelative, field, addend });
    return open;
  }
}
