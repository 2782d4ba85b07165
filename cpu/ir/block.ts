import type { TrapKind } from "../fault.js";
import type { Helper } from "./helper.js";
import type { PureOperation } from "./operations.js";
import type { AccessFormat, Slot, Type } from "./types.js";

const NO_OPERANDS: readonly Value[] = [];

/**
 * A value, defined once. Constants, slot reads and operations are pure: a back end computes them where they are
 * needed, or not at all. A `result` comes from an effect, or is left open by a template. All kinds are one class,
 * so that V8 sees one hidden class.
 */
export class Value {
  // These are only declared, as V8 would otherwise set each of them twice.
  declare readonly kind: "constant" | "slot" | "operation" | "result";
  declare readonly type: Type;
  /** The bits of a constant, unsigned. */
  declare readonly constant: bigint | undefined;
  declare readonly slot: Slot | undefined;
  declare readonly operation: PureOperation | undefined;
  declare readonly operands: readonly Value[];
  /** For the back end that consumes the block: how many uses remain, and where the value is, or -1. */
  declare uses: number;
  declare location: number;

  private constructor(
    kind: Value["kind"],
    type: Type,
    constant: bigint | undefined,
    slot: Slot | undefined,
    operation: PureOperation | undefined,
    operands: readonly Value[],
  ) {
    this.kind = kind;
    this.type = type;
    this.constant = constant;
    this.slot = slot;
    this.operation = operation;
    this.operands = operands;
    this.uses = 0;
    this.location = -1;
  }

  static ofConstant(type: Type, bits: bigint): Value {
    return new Value("constant", type, bits, undefined, undefined, NO_OPERANDS);
  }

  static ofSlot(slot: Slot): Value {
    return new Value("slot", slot.type, undefined, slot, undefined, NO_OPERANDS);
  }

  static ofOperation(operation: PureOperation, operands: readonly Value[]): Value {
    return new Value("operation", operation.result, undefined, undefined, operation, operands);
  }

  static ofEffect(type: Type): Value {
    return new Value("result", type, undefined, undefined, undefined, NO_OPERANDS);
  }
}

/** A load into `value`, or a store of it, at `base + offset`. The offset is small. */
export interface MemoryEffect {
  readonly kind: "load" | "store";
  readonly format: AccessFormat;
  readonly base: Value;
  readonly offset: number;
  readonly value: Value;
  /** A store is left out if this is not zero. Only an instruction that is not speculative has one. */
  readonly unless: Value | undefined;
}

/** `result` is the helper's; with a `shortcut` whose `ok` is not zero, it is that value and no call is made. */
export interface CallEffect {
  readonly kind: "call";
  readonly helper: Helper;
  readonly operands: readonly Value[];
  readonly result: Value;
  readonly shortcut: { readonly ok: Value; readonly value: Value } | undefined;
}

export type SideEffect =
  | MemoryEffect
  | CallEffect
  /** Reads a slot now, because a helper is about to change it. */
  | { readonly kind: "hold"; readonly value: Value }
  | { readonly kind: "trap"; readonly condition: Value; readonly trap: TrapKind; readonly message: string }
  /** Speculation has failed if `condition` is not zero: the interpreter takes over. */
  | { readonly kind: "bail"; readonly condition: Value };

export interface SlotWrite {
  readonly slot: Slot;
  value: Value;
  /** The read of the slot, if any, which this write would spoil for its later uses. */
  readonly replaces: Value | undefined;
}

/** One instruction: its effects in order, and then its writes, all at once. That is what makes faults precise. */
export interface LiftedInstruction {
  readonly pc: bigint;
  /** Whether the slow paths of this instruction are left to the interpreter. */
  speculative: boolean;
  readonly effects: SideEffect[];
  readonly writes: SlotWrite[];
}

/** Where control goes after a block. `call` and `return` are jumps, with a hint that they will pair up. */
export type BlockExit =
  | { readonly kind: "jump" | "return"; readonly target: Value }
  | { readonly kind: "call"; readonly target: Value; readonly next: bigint }
  | { readonly kind: "branch"; readonly condition: Value; readonly taken: bigint; readonly next: bigint }
  | { readonly kind: "system-call"; readonly next: bigint };

export interface Block {
  readonly instructions: readonly LiftedInstruction[];
  readonly exit: BlockExit;
  /** The slots whose earlier content the block reads. */
  readonly inputs: ReadonlyMap<Slot, Value>;
  /** What the slots that it has read or written hold at its end. */
  readonly outputs: ReadonlyMap<Slot, Value>;
}

/** Adds a use of a value, and at its first use, of the values it is made from. */
export function use(value: Value): void {
  if (value.uses++ > 0) return;
  const { operands } = value;
  for (let i = 0; i < operands.length; i++) use(operands[i]);
}

/** Adds a use of everything that an effect consumes. */
export function useOperands(effect: SideEffect): void {
  switch (effect.kind) {
    case "load":
      return use(effect.base);
    case "store":
      if (effect.unless !== undefined) use(effect.unless);
      use(effect.base);
      return use(effect.value);
    case "call":
      if (effect.shortcut !== undefined) [effect.shortcut.ok, effect.shortcut.value].forEach(use);
      return effect.operands.forEach(use);
    case "trap":
    case "bail":
      return use(effect.condition);
    case "hold":
  }
}

/** The value that decides where an exit leads, if any. */
export function exitOperand(exit: BlockExit): Value | undefined {
  if (exit.kind === "system-call") return undefined;
  return exit.kind === "branch" ? exit.condition : exit.target;
}
