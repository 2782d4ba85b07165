import { wrapAddress } from "../../memory/page.js";
import type { TrapKind } from "../fault.js";
import { MAX_ARGUMENTS } from "../layout.js";
import { type Block, type CallEffect, type BlockExit, type LiftedInstruction, Value } from "./block.js";
import { eqz, extendU, i64, type Operand, toValue } from "./expressions.js";
import type { Helper } from "./helper.js";
import { operation } from "./operations.js";
import { type FormatName, formats, type Slot } from "./types.js";

/** Offsets stay this close to their base, so that one check of a page's limit covers both. */
export const MAX_OFFSET = 2048;

const ADD = operation("i64.add");

/** An i64 as a base and a small constant offset. */
export function splitOffset(value: Value): [base: Value, offset: number] {
  const addend = value.operation === ADD ? value.operands[1].constant : undefined;
  const offset = addend === undefined ? Infinity : Number(BigInt.asIntN(64, addend));
  return Math.abs(offset) <= MAX_OFFSET ? [value.operands[0], offset] : [value, 0];
}

const [EXTEND, ADD_32, WRAP] = ["i64.extend_i32_u", "i32.add", "i32.wrap_i64"].map(operation);

/** The same for a sum in 32 bits, which may have wrapped. */
export function splitNarrowOffset(value: Value): [base: Value, offset: number] | undefined {
  if (value.operation !== EXTEND || value.operands[0].operation !== ADD_32) return undefined;
  const [low, { constant }] = value.operands[0].operands;
  const offset = constant === undefined ? Infinity : Number(BigInt.asIntN(32, constant));
  return low.operation === WRAP && Math.abs(offset) <= MAX_OFFSET ? [low.operands[0], offset] : undefined;
}

const AND = operation("i32.and");
const OR = operation("i32.or");

function isBoolean({ operation, operands }: Value): boolean {
  return operation === AND || operation === OR
    ? operands.every(isBoolean)
    : (operation?.isComparison ?? false);
}

/** A branch on each term is cheaper than making 0 or 1 of each. */
function conjuncts(value: Value): readonly Value[] {
  return value.operation === AND && isBoolean(value) ? value.operands.flatMap(conjuncts) : [value];
}

/** Addresses are i64, or i32 on a 32-bit architecture. */
function toAddress(address: Operand): Value {
  return address instanceof Value && address.type === "i32" ? extendU(address) : toValue("i64", address);
}

/** What the builder needs of a decoded instruction. */
export interface Liftable {
  /** In bytes. */
  readonly length: number;
  /** States the instruction's semantics in the IR. It may be called many times, and never throws. */
  lift(b: Builder): void;
}

/** What slots are known to hold when a block starts. The builder asks only about a slot whose value it needs. */
export interface SlotConstants {
  get(slot: Slot): bigint | undefined;
}

/**
 * Collects what the instructions of one block do. A front end uses it for state, memory and control, and
 * `expressions.ts` for arithmetic. A `get` returns what the last `set` was given, so a front end can look at a value
 * to see whether it is a constant or how it was made. It must not keep values from one instruction to the next.
 */
export class Builder {
  /** The instruction being lifted, and its exit if it has one. */
  current!: LiftedInstruction;
  exit: BlockExit | undefined;
  private pc = 0n;
  private length = 0;
  private readonly instructions: LiftedInstruction[] = [];
  private readonly known = new Map<Slot, Value>();
  private readonly inputs = new Map<Slot, Value>();

  /** The slots that helpers may have changed. */
  private clobbered: readonly Slot[] = [];

  constructor(
    readonly wordBytes: number,
    private readonly constants?: SlotConstants,
  ) {}

  // For the back ends.

  add(instruction: Liftable, pc: bigint, speculative: boolean): void {
    this.pc = pc;
    this.length = instruction.length;
    this.current = { pc, speculative, effects: [], writes: [] };
    this.instructions.push(this.current);
    instruction.lift(this);
  }

  finish(): Block {
    const exit = this.exit ?? { kind: "jump", target: this.following() };
    return { instructions: this.instructions, exit, inputs: this.inputs, outputs: this.known };
  }

  // For the front ends.

  /** The field of the `InstructionShape` that has this index and value, as an i64. */
  field(_index: number, value: number): Value {
    return i64(value);
  }

  /** The instruction's own address, plus `addend`, plus a field if one is given. */
  address(addend: number, _index?: number, value = 0): Value {
    return Value.ofConstant("i64", wrapAddress(this.pc + BigInt(addend + value), this.wordBytes));
  }

  /** The address of the next instruction. */
  following(): Value {
    return this.address(this.length);
  }

  /** A field or an i64 constant, signed, for semantics that depend on what it is. */
  inspect(value: Value): bigint {
    if (value.constant === undefined) throw new TypeError("only a field or a constant can be inspected");
    return BigInt.asIntN(64, value.constant);
  }

  get(slot: Slot): Value {
    let value = this.known.get(slot);
    if (value === undefined) {
      const bits = this.clobbered.includes(slot) ? undefined : this.constants?.get(slot);
      value = bits === undefined ? Value.ofSlot(slot) : Value.ofConstant(slot.type, bits);
      this.known.set(slot, value);
      if (bits === undefined) this.inputs.set(slot, value);
    }
    return value;
  }

  /** Takes effect when the instruction completes, so it may come before an access that faults. */
  set(slot: Slot, operand: Operand): void {
    const value = toValue(slot.type, operand);
    this.known.set(slot, value);
    const { writes } = this.current;
    for (let i = 0; i < writes.length; i++)
      if (writes[i].slot === slot) return void (writes[i].value = value);
    writes.push({ slot, value, replaces: this.inputs.get(slot) });
  }

  load(format: FormatName, address: Operand): Value {
    const value = Value.ofEffect(formats[format].type);
    this.access("load", format, address, value);
    return value;
  }

  /** Takes effect at once. If the instruction can still fault after it, doing it twice must be harmless. */
  store(format: FormatName, address: Operand, value: Operand): void {
    this.access("store", format, address, toValue(formats[format].type, value));
  }

  /** The same, only if `condition` is not zero. */
  storeIf(condition: Value, format: FormatName, address: Operand, value: Value): void {
    if (condition.constant === 0n) return;
    if (condition.constant !== undefined) return this.store(format, address, value);
    this.current.speculative = false;
    this.access("store", format, address, toValue(formats[format].type, value), eqz(condition));
  }

  callHelper(helper: Helper, ...operands: Value[]): Value {
    return this.addCall(helper, operands, undefined);
  }

  /**
   * The translator sets this for an instruction that has kept needing the host. A dearer `ok` that holds more often
   * then pays. The interpreter never does, as its calls are how such instructions are found.
   */
  isSlow = false;

  /**
   * `fast` if `ok` is not zero, and otherwise the helper's result. While `ok` holds in practice, translated code
   * pays only for testing it, and contains no call.
   */
  fastOr(ok: Value, fast: Value, helper: Helper, ...operands: Value[]): Value {
    toValue(helper.result, fast);
    if (ok.constant !== undefined) return ok.constant === 0n ? this.callHelper(helper, ...operands) : fast;
    if (!this.current.speculative)
      return this.addCall(helper, operands, { ok: toValue("i32", ok), value: fast });
    for (const term of conjuncts(ok)) this.current.effects.push({ kind: "bail", condition: eqz(term) });
    return fast;
  }

  trapIf(condition: Operand, trap: TrapKind, message: string): void {
    const value = toValue("i32", condition);
    if (value.constant !== 0n) this.current.effects.push({ kind: "trap", condition: value, trap, message });
  }

  /** Always raises the trap, which ends the block. */
  trap(trap: TrapKind, message: string): void {
    this.trapIf(1, trap, message);
    this.jump(this.address(0));
  }

  jump(target: Operand): void {
    this.exit = { kind: "jump", target: toAddress(target) };
  }

  /** A jump that is expected to come back to the next instruction. */
  call(target: Operand): void {
    this.exit = { kind: "call", target: toAddress(target), next: this.next };
  }

  /** A jump that is expected to end the latest `call`. */
  return(target: Operand): void {
    this.exit = { kind: "return", target: toAddress(target) };
  }

  /** `taken` comes from `address`. */
  branch(condition: Value, taken: Value): void {
    this.exit = {
      kind: "branch",
      condition: toValue("i32", condition),
      taken: taken.constant as bigint,
      next: this.next,
    };
  }

  /** Completes the instruction and stops the CPU. */
  systemCall(): void {
    this.exit = { kind: "system-call", next: this.next };
  }

  /** Whether the instruction has set a slot so far, or called a helper that may. */
  protected changes(slot: Slot): boolean {
    const { effects, writes } = this.current;
    for (let i = 0; i < writes.length; i++) if (writes[i].slot === slot) return true;
    return effects.some((effect) => effect.kind === "call" && effect.helper.writes.includes(slot));
  }

  private get next(): bigint {
    return wrapAddress(this.pc + BigInt(this.length), this.wordBytes);
  }

  private access(
    kind: "load" | "store",
    format: FormatName,
    address: Operand,
    value: Value,
    unless?: Value,
  ): void {
    let [base, offset] = splitOffset(toAddress(address));
    // The engine wraps the address itself. So pushes, and a pointer that has just moved on, share their base's check.
    const earlier = this.wordBytes === 4 ? splitNarrowOffset(base) : undefined;
    if (earlier?.[0].slot && Math.abs(offset + earlier[1]) <= MAX_OFFSET)
      [base, offset] = [earlier[0], offset + earlier[1]];
    this.current.effects.push({ kind, format: formats[format], base, offset, value, unless });
  }

  private addCall(helper: Helper, operands: Value[], shortcut: CallEffect["shortcut"]): Value {
    if (operands.length > MAX_ARGUMENTS) throw new TypeError(`${helper.name} has too many arguments`);
    const { effects, writes } = this.current;
    for (const slot of helper.writes) {
      if (writes.some((write) => write.slot === slot))
        throw new TypeError(`${slot.name} is set before ${helper.name}`);
      const value = this.inputs.get(slot);
      if (value !== undefined) effects.push({ kind: "hold", value });
      this.known.delete(slot);
      this.inputs.delete(slot);
    }
    this.clobbered = this.clobbered.concat(helper.writes);
    // The interpreter could not take over from here without running the helper twice.
    this.current.speculative = false;
    const result = Value.ofEffect(helper.result);
    effects.push({ kind: "call", helper, operands, result, shortcut });
    return result;
  }
}
