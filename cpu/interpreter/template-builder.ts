import { Value } from "../ir/block.js";
import { Builder } from "../ir/builder.js";
import type { Slot } from "../ir/types.js";
import { PROPAGATED, NO_FIELD, type TemplateParameter, UNCHANGED, UNKNOWN } from "./template.js";

/** Lifts one instruction with its address and its fields left open, and notes each fact that it looks at. */
export class TemplateBuilder extends Builder {
  readonly parameters = new Map<Value, TemplateParameter>();
  /** In the order in which the instruction asked for them. */
  readonly questions: number[] = [];
  /** The target of its branch. */
  taken: Value | undefined;

  constructor(
    readonly facts: Int32Array,
    private readonly propagatedSlot: Slot | undefined,
  ) {
    super();
  }

  /** What the instruction leaves in the propagated slot. */
  get propagated(): number {
    if (this.propagatedSlot === undefined || !this.changes(this.propagatedSlot)) return UNCHANGED;
    const bits = super.get(this.propagatedSlot).constant;
    return bits === undefined || bits > 0x7fff_ffffn ? UNKNOWN : Number(bits);
  }

  override get(slot: Slot): Value {
    if (slot === this.propagatedSlot && !this.questions.includes(PROPAGATED) && !this.changes(slot)) {
      this.questions.push(PROPAGATED);
      if (this.facts[PROPAGATED] !== UNKNOWN) this.assume(slot, BigInt(this.facts[PROPAGATED]));
    }
    return super.get(slot);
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
    if (!this.questions.includes(parameter.field)) this.questions.push(parameter.field);
    return BigInt(this.facts[parameter.field]);
  }

  override branch(condition: Value, taken: Value): void {
    this.taken = taken;
    super.branch(condition, Value.ofConstant("i64", 0n));
  }

  private parameter(isRelative: boolean, field: number, value: number, addend: number): Value {
    if (value !== this.facts[field])
      throw new TypeError(`the shape and the decoder differ on field ${field}`);
    const open = Value.ofEffect("i64");
    this.parameters.set(open, { isRelative, field, addend });
    return open;
  }
}
