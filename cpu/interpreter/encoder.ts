import { FIELD_COUNT, FIRST_REGISTER } from "../instruction-set.js";
import {
  type CallEffect,
  type SideEffect,
  type BlockExit,
  exitOperand,
  type MemoryEffect,
  use,
  useOperands,
  type Value,
  type SlotWrite,
} from "../ir/block.js";
import { argument } from "../ir/helper.js";
import { type PureOperation, operation } from "../ir/operations.js";
import { type AccessFormat, formats, sizeOf, type Type } from "../ir/types.js";
import { CELL_SIZE, RESULT, TEMPORARIES } from "../layout.js";
import { trapIndex } from "../traps.js";
import { assignOpcode, branchComparisons, MAX_ASSIGNED, opcodes } from "./bytecode.js";
import type { TemplateBuilder } from "./template-builder.js";
import { FIRST_FACT, holes, NO_FIELD, type TemplateParameter, SITE, type Template } from "./template.js";

const ADD = operation("i64.add");
const AND = operation("i32.and");
const EQZ = operation("i32.eqz");
const EXTEND = operation("i64.extend_i32_u");

/** Memory is little-endian, so the result of each of these is already where its operand is. */
const free: ReadonlySet<PureOperation> = new Set(
  "i32.wrap_i64 i32.reinterpret_f32 i64.reinterpret_f64 f32.reinterpret_i32 f64.reinterpret_i64"
    .split(" ")
    .map(operation),
);

/** The formats whose loads leave zeros in the rest of 8 bytes. An i32 is loaded as a u32. */
const zeroExtended: readonly AccessFormat[] = [formats.u8, formats.u16, formats.u32, formats.i32];

/** Turns one lifted instruction into bytecode. A dispatch costs more than most handlers do, so it uses few. */
class Encoder {
  readonly words: number[] = [];
  readonly holes: number[] = [];
  private temporary = TEMPORARIES;

  constructor(
    private readonly parameters: ReadonlyMap<Value, TemplateParameter>,
    private readonly facts: Int32Array,
    private readonly effects: readonly SideEffect[],
    private readonly writes: readonly SlotWrite[],
  ) {}

  /** `kept` are the values that the exit needs. Returns what stands for each after the writes. */
  instruction(kept: readonly Value[]): Value[] {
    const { effects, writes } = this;
    const last = effects[effects.length - 1] as SideEffect | undefined;
    if (last?.kind === "load" && writes.length === 1 && kept.length === 0) {
      const { slot, value } = writes[0];
      if (this.origin(value) === last.value && sizeOf[slot.type] === sizeOf[widened(last.format).type])
        last.value.location = slot.address;
    }
    for (let i = 0; i < effects.length; i++) this.effect(effects[i]);
    const settled = kept.map((value) => this.protect(this.compute(value)));
    if (writes.length === 1) this.computeInto(changedPart(writes[0]), writes[0].slot.address);
    else if (writes.length > 1) this.writeAll();
    return settled;
  }

  branch(
    comparison: PureOperation | undefined,
    operands: Value[],
    taken: TemplateParameter,
    next: TemplateParameter,
  ): void {
    const opcode = comparison ? opcodes.branchIf + branchComparisons.indexOf(comparison) : opcodes.branch;
    this.words.push(opcode);
    for (const operand of operands) this.operand(operand);
    this.address(taken);
    this.address(next);
  }

  leave(kind: BlockExit["kind"], target: Value | undefined, next: TemplateParameter): void {
    const direct = target && this.parameters.get(target);
    if (target === undefined) {
      this.words.push(opcodes.systemCall);
      return this.address(next);
    }
    if (kind === "jump" && direct?.isRelative) {
      this.words.push(opcodes.goTo);
      return this.address(direct);
    }
    if (kind !== "return" && !direct?.isRelative) {
      this.words.push(opcodes.noteJump);
      this.operand(target);
      this.words.push(0, 0);
    }
    this.words.push(kind === "call" ? opcodes.call : kind === "jump" ? opcodes.jump : opcodes.return);
    this.operand(target);
    if (kind === "call") this.address(next);
  }

  private effect(effect: SideEffect): void {
    switch (effect.kind) {
      case "load":
      case "store":
        return this.access(effect);
      case "call":
        return this.call(effect);
      case "hold":
        return this.hold(effect.value);
      case "trap": {
        const condition = this.compute(effect.condition);
        this.words.push(opcodes.trapIf);
        this.operand(condition);
        this.words.push(trapIndex(effect.trap, effect.message));
        return this.fact(SITE);
      }
      case "bail":
        throw new TypeError("the interpreter cannot run speculative code");
    }
  }

  private access({ kind, format, base, offset, value, unless }: MemoryEffect): void {
    const added = base.operation === ADD && offset === 0 ? this.parameters.get(base.operands[1]) : undefined;
    const field = added?.isRelative === false ? added.field : undefined;
    const from = this.compute(field === undefined ? base : base.operands[0]);
    const isLoad = kind === "load";
    const data = this.compute(
      !isLoad && value.operation === EXTEND && format.size < 8 ? value.operands[0] : value,
    );
    const skip = unless && this.skipIf(unless);
    this.words.push(isLoad ? opcodes.load + widened(format).index : opcodes.store + format.index);
    this.operand(data);
    this.operand(from);
    if (field === undefined) this.words.push(offset);
    else this.fact(field);
    this.fact(SITE);
    if (skip !== undefined) this.endSkip(skip);
  }

  /** Starts bytecode that is skipped if `condition` is not zero. Returns what to give to `endSkip`. */
  private skipIf(condition: Value): number {
    const computed = this.compute(condition);
    const start = this.words.push(opcodes.skipIf) - 1;
    this.operand(computed);
    this.words.push(0);
    return start;
  }

  private endSkip(start: number): void {
    this.words[start + 2] = 4 * (this.words.length - start);
  }

  private call({ helper, operands, result, shortcut }: CallEffect): void {
    const { words } = this;
    const sources = operands.map((operand) => this.compute(operand));
    const destination = this.compute(result).location;
    let skip = 0;
    if (shortcut !== undefined) {
      this.move(result.type, destination, this.compute(shortcut.value));
      skip = this.skipIf(shortcut.ok);
    }
    operands.forEach(({ type }, i) => this.move(type, argument(i), sources[i]));
    words.push(opcodes.helper, helper.index);
    this.fact(SITE);
    if (result.uses > 0) words.push(opcodes.move + formats[result.type].index, destination, RESULT);
    if (shortcut !== undefined) this.endSkip(skip);
  }

  /** Writes happen at once. One `assign` does that for most instructions. */
  private writeAll(): void {
    const { writes } = this;
    const constants: SlotWrite[] = [];
    const whole: SlotWrite[] = [];
    const extended: SlotWrite[] = [];
    for (const write of writes) {
      const { type, constant } = write.value;
      if (type === "i32" && constant !== undefined && constant < 0x8000_0000n) constants.push(write);
      else if (sizeOf[type] === 8)
        (this.origin(write.value).operation === EXTEND ? extended : whole).push(write);
    }
    const fits = constants.length <= 1 && whole.length <= MAX_ASSIGNED && extended.length <= MAX_ASSIGNED;
    if (!fits || constants.length + whole.length + extended.length < writes.length) {
      const sources = writes.map(({ value }) => this.protect(this.compute(value)));
      return writes.forEach(({ slot }, i) => this.move(slot.type, slot.address, sources[i]));
    }
    const sources = whole.map(({ value }) => this.compute(value));
    for (const { value } of extended) sources.push(this.compute(this.origin(value).operands[0]));
    this.words.push(assignOpcode(constants.length, whole.length, extended.length));
    for (const { slot, value } of constants) this.words.push(slot.address, Number(value.constant));
    whole.concat(extended).forEach(({ slot }, i) => {
      this.words.push(this.place(slot.address));
      this.operand(sources[i]);
    });
  }

  /** The value in whose place this one can be read. */
  private origin(value: Value): Value {
    const { operation, operands } = value;
    if (operation === undefined) return value;
    if (free.has(operation)) return this.origin(operands[0]);
    if (operation !== EXTEND && operation !== AND) return value;
    const inner = this.origin(operands[0]);
    for (const effect of this.effects) {
      if (effect.kind !== "load" || effect.value !== inner || !zeroExtended.includes(effect.format)) continue;
      if (operation === EXTEND || Number(operands[1].constant) === 2 ** (8 * effect.format.size) - 1)
        return inner;
    }
    return value;
  }

  /** Computes a value unless it has a place. Returns what to give to `operand`. */
  private compute(wanted: Value): Value {
    const value = this.origin(wanted);
    if (value.location >= 0) return value;
    if (value.operation !== undefined) this.computeInto(value, this.allocate());
    else if (value.kind === "result" && !this.parameters.has(value)) value.location = this.allocate();
    return value;
  }

  private computeInto(wanted: Value, destination: number): void {
    const value = this.origin(wanted);
    if (value.operation === undefined || value.location >= 0)
      return this.move(wanted.type, destination, value);
    // A wider result would spill into the next slot.
    if (sizeOf[value.type] > sizeOf[wanted.type])
      return this.move(wanted.type, destination, this.compute(value));
    const { operands } = value;
    const sources: Value[] = [];
    for (let i = 0; i < operands.length; i++) sources.push(this.compute(operands[i]));
    this.words.push(opcodes.operation + value.operation.index, this.place(destination));
    for (let i = 0; i < sources.length; i++) this.operand(sources[i]);
    value.location = destination;
  }

  /** Moves a value out of the way of the writes. */
  private protect(value: Value): Value {
    if (value.slot !== undefined && this.writes.some(({ slot }) => slot === value.slot)) this.hold(value);
    return value;
  }

  /** Copies a slot's value to a temporary, for its remaining uses. */
  private hold(value: Value): void {
    if (value.location >= 0 || value.uses === 0) return;
    const copy = this.allocate();
    this.move(value.type, copy, value);
    value.location = copy;
  }

  private move(type: Type, to: number, from: Value): void {
    if (to === addressOf(from)) return;
    this.words.push(opcodes.move + formats[type].index, this.place(to));
    this.operand(from);
  }

  private operand(value: Value): void {
    const address = addressOf(value);
    if (address >= 0) return void this.words.push(this.place(address));
    const { constant } = value;
    if (constant === undefined) {
      const { isRelative, field, addend } = this.parameters.get(value) as TemplateParameter;
      return this.hole(isRelative ? holes.addressCell : holes.fieldCell, field, addend);
    }
    const word = (index: bigint): number => Number(BigInt.asIntN(32, constant >> (32n * index)));
    // Cells are made downwards, and the word keeps the address of the last.
    if (value.type === "v128") this.holes.push(holes.constant, this.words.length, word(2n), word(3n));
    this.hole(holes.constant, word(0n), word(1n));
  }

  private address({ field, addend }: TemplateParameter): void {
    this.hole(holes.address, field, addend);
    this.words.push(0);
  }

  /** The word for an address, which is left open if it is that of a register in the shape. */
  private place(address: number): number {
    for (let i = FIRST_REGISTER; i < FIELD_COUNT; i++) if (this.facts[i] === address) return FIRST_FACT - i;
    return address;
  }

  private fact(index: number): void {
    this.words.push(FIRST_FACT - index);
  }

  private hole(kind: number, a: number, b: number): void {
    this.holes.push(kind, this.words.push(0) - 1, a, b);
  }

  private allocate(): number {
    return (this.temporary += CELL_SIZE) - CELL_SIZE;
  }
}

/** The upper half of a narrow slot is zero already. */
function changedPart({ slot, value }: SlotWrite): Value {
  return slot.isNarrow && value.operation === EXTEND ? value.operands[0] : value;
}

function widened(format: AccessFormat): AccessFormat {
  return format === formats.i32 ? formats.u32 : format;
}

/** -1 for a constant or a parameter. */
function addressOf({ location, slot }: Value): number {
  return location < 0 && slot !== undefined ? slot.address : location;
}

/** The template of the one instruction that `builder` has lifted. */
export function encode(builder: TemplateBuilder, length: number): Template {
  const { parameters } = builder;
  const { effects, writes } = builder.current;
  const { exit } = builder;
  const operand = exit && exitOperand(exit);
  effects.forEach(useOperands);
  for (let i = 0; i < writes.length; i++) use(writes[i].value);
  if (operand !== undefined) use(operand);

  const encoder = new Encoder(parameters, builder.reader.facts, effects, writes);
  const next = { isRelative: true, field: NO_FIELD, addend: length };
  const direct = operand && parameters.get(builder.taken ?? operand);
  if (exit?.kind === "branch") {
    if (!direct?.isRelative) throw new TypeError("a branch must lead to an address near its own");
    let { condition } = exit;
    let isInverted = false;
    for (; condition.operation === EQZ; condition = condition.operands[0]) isInverted = !isInverted;
    const comparison = branchComparisons.find((known) => known === condition.operation);
    const operands = encoder.instruction(comparison ? condition.operands : [condition]);
    encoder.branch(comparison, operands, isInverted ? next : direct, isInverted ? direct : next);
  } else {
    const [target] = encoder.instruction(operand ? [operand] : []);
    if (exit !== undefined) encoder.leave(exit.kind, target, next);
  }
  const target = direct?.isRelative ? direct : undefined;
  return {
    words: encoder.words,
    holes: encoder.holes,
    propagated: builder.propagated,
    exitKind: exit?.kind,
    target,
  };
}
