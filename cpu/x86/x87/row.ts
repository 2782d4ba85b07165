// How an x87 instruction reaches its TypeScript helper, and how the helper finds the operand.

import { binary32, binary64, type Float, fromBigInt, unpack } from "../../float/format.js";
import { SMALLEST_NORMAL } from "../../float/inline.js";
import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { add, and, i32, not } from "../../ir/expressions.js";
import { argument, defineHelper } from "../../ir/helper.js";
import type { Slot } from "../../ir/types.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import type { LiftContext } from "../lift-context.js";
import type { X86Operand } from "../operand.js";
import * as slots from "../slots.js";
import { type Float80Bits, BITS_SIZE, readBits } from "./bits.js";
import { fromNumber } from "./ordinary.js";
import { Fpu } from "./fpu.js";
import { EXCEPTIONS, OPCODE_MASK } from "./words.js";

/** What an instruction does to the FPU. */
export type FpuAction = (fpu: Fpu) => void;
/** Fetches an operand from the helper's arguments. */
export interface FpuSource {
  value(fpu: Fpu): Float;
  /** The same for ordinary.ts, if it is zero or normal. */
  ordinary(fpu: Fpu): Float80Bits | undefined;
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

const fpu = new Fpu();

/** Makes the helper for an action. What it returns lifts a call, with what all but the control instructions do. */
export function perform(
  name: string,
  action: FpuAction,
): (c: LiftContext, operand: X86Operand | undefined, ...values: Value[]) => Value {
  const helper = defineHelper({
    name,
    writes: stackSlots,
    run(context) {
      fpu.begin(context);
      action(fpu);
      fpu.end();
    },
  });
  return ({ b, instruction }, operand, ...values) => {
    b.set(slots.x87Opcode, ((instruction.opcode << 8) | instruction.modrm) & OPCODE_MASK);
    b.set(slots.x87InstructionPointer, b.address(0));
    if (operand?.kind === "memory") b.set(slots.x87DataPointer, operand.address);
    return b.callHelper(helper, ...values);
  };
}

export function waiting(semantics: X86Semantics): X86Semantics {
  return (c, ...operands) => {
    waitForX87(c.b);
    semantics(c, ...operands);
  };
}

/** A register's position in the stack, or a memory operand's content. With no operand, the register is st(1). */
export function inputs({ b }: LiftContext, operand: X86Operand | undefined): Value[] {
  if (operand?.kind !== "memory") return [i32(operand?.index ?? 1)];
  if (operand.size !== BITS_SIZE) return [operand.read()];
  return [b.load("i64", operand.address), b.load("u16", add(operand.address, 8))];
}

/** A row whose operand, if any, is a register or is read from memory. */
export function row(mnemonic: string, encoding: string, form: string, action: FpuAction): X86Definition {
  const call = perform(mnemonic, action);
  return define(
    mnemonic,
    encoding,
    form,
    waiting((c, operand) => call(c, operand, ...inputs(c, operand))),
  );
}

/** A row that writes to memory. The helper does so itself, as an exception may withhold the result. */
export function storingRow(
  mnemonic: string,
  encoding: string,
  form: string,
  action: FpuAction,
): X86Definition {
  const call = perform(mnemonic, action);
  return define(
    mnemonic,
    encoding,
    form,
    waiting((c, operand) => call(c, operand, operand.address)),
  );
}

/** The i of st(i). */
export const positionOperand = ({ state }: Fpu): number => state.getInt32(argument(0), true);
export const bitsOperand = ({ state }: Fpu): Float80Bits => readBits(state, argument(0), argument(1));

export const register: FpuSource = {
  value: (fpu) => fpu.value(positionOperand(fpu)),
  ordinary: (fpu) => fpu.ordinary(positionOperand(fpu)),
};
export const float32: FpuSource = {
  value: ({ state }) => unpack(binary32, BigInt(state.getUint32(argument(0), true))),
  ordinary: ({ state }) => fromNumber(state.getFloat32(argument(0), true), SMALLEST_NORMAL.f32),
};
export const float64: FpuSource = {
  value: ({ state }) => unpack(binary64, state.getBigUint64(argument(0), true)),
  ordinary: ({ state }) => fromNumber(state.getFloat64(argument(0), true), SMALLEST_NORMAL.f64),
};

function narrowInteger(read: (state: DataView) => number): FpuSource {
  return {
    value: ({ state }) => fromBigInt(BigInt(read(state))),
    ordinary: ({ state }) => fromNumber(read(state)),
  };
}

export const int16 = narrowInteger((state) => state.getInt16(argument(0), true));
export const int32 = narrowInteger((state) => state.getInt32(argument(0), true));
export const int64: FpuSource = {
  value: ({ state }) => fromBigInt(state.getBigInt64(argument(0), true)),
  ordinary({ state }) {
    const value = state.getInt32(argument(0) + 4, true) * 2 ** 32 + state.getUint32(argument(0), true);
    return Number.isSafeInteger(value) ? fromNumber(value) : undefined;
  },
};

/** The memory operands of arithmetic and comparisons: how the mnemonic starts, the opcode, the operand. */
export const memoryForms: readonly (readonly [string, string, string, FpuSource])[] = [
  ["f", "D8", "Md", float32],
  ["f", "DC", "Mq", float64],
  ["fi", "DA", "Md", int32],
  ["fi", "DE", "Mw", int16],
];
