import { Value } from "../ir/block.js";
import { Builder } from "../ir/builder.js";
import type { Slot } from "../ir/types.js";
import { CARRIED, NO_FIELD, type Parameter, UNCHANGED, UNKNOWN } from "./template.js";

/** Lifts one instruction with its address and its fields left open, and notes each fact that it looks at. */
export class TemplateBuilder extends Builder {
  readonly parameters = new Map<Value, Parameter>();
  /** In the order in which the instruction asked for them. */
  readonly questions: number[] = [];
  /** The target of its branch. */
  taken: Value | undefined;

  constructor(
    readonly facts: Int32Array,
    private readonly carriedSlot: Slot | undefined,
  ) {
    super();
  }

  /** What the instruction leaves in the carried slot. */
  get carried(): number {
    if (this.carriedSlot === undefined || !this.changes(this.carriedSlot)) return UNCHANGED;
    const bits = super.get(this.carriedSlot).constant;
    return bits === undefined || bits > 0x7fff_ffffn ? UNKNOWN : Number(bits);
  }

  override get(slot: Slot): Value {
    if (slot === this.carriedSlot && !this.questions.includes(CARRIED) && !this.changes(slot)) {
      this.questions.push(CARRIED);
      if (this.facts[CARRIED] !== UNKNOWN) this.assume(slot, BigInt(this.facts[CARRIED]));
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
