// How an x87 instruction reaches its TypeScript helper, and how the helper finds the operand.

import { binary32, binary64, type Float, fromBigInt, unpack } from "../../float/format.js";
import { SMALLEST_NORMAL } from "../../float/inline.js";
import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { add, and, i32, not } from "../../ir/expressions.js";
import { argument, defineHelper } from "../../ir/helper.js";
import type { Slot } from "../../ir/types.js";
import { define, type Definition, type Meaning } from "../definition.js";
import type { Context, Place } from "../place.js";
import * as slots from "../slots.js";
import { type Bits, BITS_SIZE, readBits } from "./bits.js";
import { fromNumber } from "./ordinary.js";
import { Unit } from "./unit.js";
import { EXCEPTIONS, OPCODE_MASK } from "./words.js";

/** What an instruction does to the unit. */
export type Action = (unit: Unit) => void;
/** Fetches an operand from the helper's arguments. */
export interface Source {
  value(unit: Unit): Float;
  /** The same for ordinary.ts, if it is zero or normal. */
  ordinary(unit: Unit): Bits | undefined;
}

/** An exception that is flagged and not masked is delivered by the next instruction that waits, before it starts. */
export function waitForX87(b: Builder): void {
  const pending = and(and(b.get(slots.x87Status), not(b.get(slots.x87Control))), EXCEPTIONS);
  b.trapIf(pending, "floating-point", "an earlier x87 instruction raised an unmasked exception");
}

export const stackSlots: readonly Slot[] = [
  ...slots.significands,
  ...slots.exponents,
  slots.x87Status,
  slots.x87Tags,
];

const unit = new Unit();

/** Makes the helper for an action. What it returns lifts a call, with what all but the control instructions do. */
export function perform(
  name: string,
  action: Action,
): (c: Context, place: Place | undefined, ...values: Value[]) => Value {
  const helper = defineHelper({
    name,
    writes: stackSlots,
    run(context) {
      unit.begin(context);
      action(unit);
      unit.end();
    },
  });
  return ({ b, instruction }, place, ...values) => {
    b.set(slots.x87Opcode, ((instruction.opcode << 8) | instruction.modrm) & OPCODE_MASK);
    b.set(slots.x87InstructionPointer, b.address(0));
    if (place?.kind === "memory") b.set(slots.x87DataPointer, place.address);
    return b.callHelper(helper, ...values);
  };
}

export function waiting(meaning: Meaning): Meaning {
  return (c, ...operands) => {
    waitForX87(c.b);
    meaning(c, ...operands);
  };
}

/** A register's place, or a memory operand's content. With no operand, the register is st(1). */
export function inputs({ b }: Context, place: Place | undefined): Value[] {
  if (place?.kind !== "memory") return [i32(place?.index ?? 1)];
  if (place.size !== BITS_SIZE) return [place.read()];
  return [b.load("i64", place.address), b.load("u16", add(place.address, 8))];
}

/** A row whose operand, if any, is a register or is read from memory. */
export function row(mnemonic: string, encoding: string, operand: string, action: Action): Definition {
  const call = perform(mnemonic, action);
  return define(
    mnemonic,
    encoding,
    operand,
    waiting((c, place) => call(c, place, ...inputs(c, place))),
  );
}

/** A row that writes to memory. The helper does so itself, as an exception may withhold the result. */
export function storingRow(mnemonic: string, encoding: string, operand: string, action: Action): Definition {
  const call = perform(mnemonic, action);
  return define(
    mnemonic,
    encoding,
    operand,
    waiting((c, place) => call(c, place, place.address)),
  );
}

/** The i of st(i). */
export const placeOperand = ({ state }: Unit): number => state.getInt32(argument(0), true);
export const bitsOperand = ({ state }: Unit): Bits => readBits(state, argument(0), argument(1));

export const register: Source = {
  value: (unit) => unit.value(placeOperand(unit)),
  ordinary: (unit) => unit.ordinary(placeOperand(unit)),
};
export const float32: Source = {
  value: ({ state }) => unpack(binary32, BigInt(state.getUint32(argument(0), true))),
  ordinary: ({ state }) => fromNumber(state.getFloat32(argument(0), true), SMALLEST_NORMAL.f32),
};
export const float64: Source = {
  value: ({ state }) => unpack(binary64, state.getBigUint64(argument(0), true)),
  ordinary: ({ state }) => fromNumber(state.getFloat64(argument(0), true), SMALLEST_NORMAL.f64),
};

function narrowInteger(read: (state: DataView) => number): Source {
  return {
    value: ({ state }) => fromBigInt(BigInt(read(state))),
    ordinary: ({ state }) => fromNumber(read(state)),
  };
}

export const int16 = narrowInteger((state) => state.getInt16(argument(0), true));
export const int32 = narrowInteger((state) => state.getInt32(argument(0), true));
export const int64: Source = {
  value: ({ state }) => fromBigInt(state.getBigInt64(argument(0), true)),
  ordinary({ state }) {
    const value = state.getInt32(argument(0) + 4, true) * 2 ** 32 + state.getUint32(argument(0), true);
    return Number.isSafeInteger(value) ? fromNumber(value) : undefined;
  },
};

/** The memory operands of arithmetic and comparisons: how the mnemonic starts, the opcode, the operand. */
export const memoryForms: readonly (readonly [string, string, string, Source])[] = [
  ["f", "D8", "Md", float32],
  ["f", "DC", "Mq", float64],
  ["fi", "DA", "Md", int32],
  ["fi", "DE", "Mw", int16],
];
