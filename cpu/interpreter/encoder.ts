import {
  type Block,
  type Effect,
  type Exit,
  exitOperand,
  type Step,
  use,
  useOperands,
  type Value,
} from "../ir/block.js";
import { argument } from "../ir/helper.js";
import { formats, sizeOf, type Type } from "../ir/types.js";
import { CELL_SIZE, RESULT, TEMPORARIES } from "../layout.js";
import { trapIndex } from "../traps.js";
import { opcodes, record, site } from "./bytecode.js";

/** No block's record and constants are larger than this. */
export const MAX_RECORD_BYTES = 1 << 20;

/** Turns blocks into records in a range of the CPU area. Records grow from its bottom, and constants from its top. */
export class Encoder {
  private readonly words: Uint32Array;
  /** In words. */
  private cursor = 0;
  private constants = 0;
  private temporary = TEMPORARIES;
  private site = 0;

  constructor(
    private readonly state: DataView,
    private readonly start: number,
    private readonly end: number,
  ) {
    this.words = new Uint32Array(state.buffer, 0, end / 4);
    this.clear();
  }

  get isFull(): boolean {
    return this.constants - 4 * this.cursor < MAX_RECORD_BYTES;
  }

  clear(): void {
    this.cursor = this.start / 4;
    this.constants = this.end;
  }

  /** Zeroed room that lasts until `clear`, or undefined if there is none. */
  reserve(bytes: number): number | undefined {
    const size = Math.ceil(bytes / 8) * 8;
    if (this.constants - size - 4 * this.cursor < MAX_RECORD_BYTES) return undefined;
    this.constants -= size;
    this.words.fill(0, this.constants / 4, (this.constants + size) / 4);
    return this.constants;
  }

  /** Returns the record's address. Each step of `block` reads its inputs from their slots. */
  encode(block: Block, id: number, countdown: number): number {
    const { steps, exit } = block;
    const address = 4 * this.cursor;
    this.state.setBigUint64(address + record.pc, steps[0].pc, true);
    this.cursor += record.next / 4;
    this.emit(0, 0, countdown, steps.length, id);
    steps.forEach((step, index) => {
      this.site = site(id, index);
      this.step(step, index === steps.length - 1 ? exitOperand(exit) : undefined);
    });
    this.exit(exit);
    return address;
  }

  private step({ effects, writes }: Step, exitValue: Value | undefined): void {
    this.temporary = TEMPORARIES;
    effects.forEach(useOperands);
    for (const write of writes) use(write.value);
    if (exitValue !== undefined) use(exitValue);

    // A load that is the whole instruction goes straight to its slot.
    if (effects.length === 1 && writes.length === 1 && exitValue === undefined) {
      const [effect] = effects;
      if (effect.kind === "load" && effect.value === writes[0].value)
        effect.value.location = writes[0].slot.address;
    }
    for (const effect of effects) this.effect(effect);

    if (writes.length === 1 && exitValue === undefined)
      return this.computeInto(writes[0].value, writes[0].slot.address);
    // Writes happen at once: nothing may be left to compute from a slot that one of them changes.
    const settle = (value: Value): void => {
      if (writes.some((write) => write.replaces === value)) this.hold(value);
      else this.locate(value);
    };
    for (const { value } of writes) settle(value);
    if (exitValue !== undefined) settle(exitValue);
    for (const { slot, value } of writes) this.computeInto(value, slot.address);
  }

  private effect(effect: Effect): void {
    switch (effect.kind) {
      case "load":
      case "store": {
        const opcode = opcodes[effect.kind] + effect.format.index;
        return this.emit(
          opcode,
          this.locate(effect.value),
          this.locate(effect.base),
          effect.offset,
          this.site,
        );
      }
      case "call": {
        const { helper, operands, result, shortcut } = effect;
        const sources = operands.map((operand) => this.locate(operand));
        const destination = this.locate(result);
        if (shortcut !== undefined) {
          this.move(result.type, destination, this.locate(shortcut.value));
          this.emit(opcodes.skipIf, this.locate(shortcut.ok), 0);
        }
        const skipTarget = this.cursor - 1;
        operands.forEach(({ type }, i) => this.move(type, argument(i), sources[i]));
        this.emit(opcodes.helper, helper.index, this.site);
        if (result.uses > 0) this.move(result.type, destination, RESULT);
        if (shortcut !== undefined) this.words[skipTarget] = 4 * this.cursor;
        return;
      }
      case "hold":
        return this.hold(effect.value);
      case "trap":
        return this.emit(
          opcodes.trapIf,
          this.locate(effect.condition),
          trapIndex(effect.trap, effect.message),
          this.site,
        );
      case "bail":
        throw new TypeError("the interpreter cannot run speculative code");
    }
  }

  private exit(exit: Exit): void {
    if ((exit.kind === "jump" || exit.kind === "call") && exit.target.constant === undefined) {
      this.emit(opcodes.noteJump, this.locate(exit.target));
    }
    switch (exit.kind) {
      case "jump":
      case "return":
        return this.emit(opcodes[exit.kind], this.locate(exit.target));
      case "call":
        return this.emit(opcodes.call, this.locate(exit.target), this.constant("i64", exit.next));
      case "branch": {
        const condition = this.locate(exit.condition);
        return this.emit(
          opcodes.branch,
          condition,
          this.constant("i64", exit.taken),
          this.constant("i64", exit.next),
        );
      }
      case "system-call":
        return this.emit(opcodes.systemCall, this.constant("i64", exit.next));
    }
  }

  /** The address of a value, which is computed now if it has not been. */
  private locate(value: Value): number {
    if (value.slot !== undefined && value.location < 0) return value.slot.address;
    if (value.location < 0) {
      if (value.constant !== undefined) value.location = this.constant(value.type, value.constant);
      else if (value.kind === "result") value.location = this.allocate();
      else this.computeInto(value, this.allocate());
    }
    return value.location;
  }

  private computeInto(value: Value, destination: number): void {
    if (value.operation === undefined || value.location >= 0)
      return this.move(value.type, destination, this.locate(value));
    const sources = value.operands.map((operand) => this.locate(operand));
    this.emit(opcodes.operation + value.operation.index, destination, ...sources);
    value.location = destination;
  }

  /** Copies a slot's value to a temporary, for its remaining uses. */
  private hold(value: Value): void {
    if (value.location >= 0 || value.uses === 0) return;
    const copy = this.allocate();
    this.move(value.type, copy, this.locate(value));
    value.location = copy;
  }

  private move(type: Type, to: number, from: number): void {
    if (to !== from) this.emit(opcodes.move + formats[type].index, to, from);
  }

  private allocate(): number {
    return (this.temporary += CELL_SIZE) - CELL_SIZE;
  }

  private constant(type: Type, bits: bigint): number {
    const address = (this.constants -= Math.max(8, sizeOf[type]));
    this.state.setBigUint64(address, bits, true);
    if (type === "v128") this.state.setBigUint64(address + 8, bits >> 64n, true);
    return address;
  }

  private emit(...words: number[]): void {
    for (let i = 0; i < words.length; i++) this.words[this.cursor++] = words[i];
  }
}
