// How an x87 instruction is lifted: its ordinary case as IR, if it has one, and a TypeScript helper for the rest.

import { binary32, binary64, type Float, fromBigInt, unpack } from "../../float/format.js";
import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { add, and, extendS, extendU, i32, not, op } from "../../ir/expressions.js";
import { argument, defineHelper } from "../../ir/helper.js";
import type { Slot } from "../../ir/types.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import type { LiftContext } from "../lift-context.js";
import type { X86Operand } from "../operand.js";
import * as slots from "../slots.js";
import { type Float80Bits, BITS_SIZE, readBits } from "./bits.js";
import { fromFloat, fromInteger } from "./conversions.js";
import { Fpu } from "./fpu.js";
import { InlineFpu, sequenceBefore } from "./inline-fpu.js";
import type { Ordinary } from "./ordinary.js";
import { EXCEPTIONS, OPCODE_MASK } from "./words.js";

/** What an instruction does to the FPU. */
export type FpuAction = (fpu: Fpu) => void;
/** The same in the ordinary case. It returns what the helper would leave as its result, if anything. */
export type InlineAction = (fpu: InlineFpu) => Value | void;
/** Fetches an operand from the helper's arguments. */
export interface FpuSource {
  value(fpu: Fpu): Float;
  inline(fpu: InlineFpu): Ordinary;
}

/** An exception that is flagged and not masked is delivered by the next instruction that waits, before it starts. */
export function waitForX87(b: Builder): void {
  if (sequenceBefore(b) !== undefined) return;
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

/** Makes the helper for an action. What it returns lifts the action, with what all but the control instructions do. */
export function perform(
  name: string,
  action: FpuAction,
  inline?: InlineAction,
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
    if (inline === undefined) return b.callHelper(helper, ...values);
    const inlineFpu = new InlineFpu(b, values);
    return inlineFpu.finish(helper, inline(inlineFpu) ?? i32(0));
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
export function row(
  mnemonic: string,
  encoding: string,
  form: string,
  action: FpuAction,
  inline?: InlineAction,
): X86Definition {
  const call = perform(mnemonic, action, inline);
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
  inline?: InlineAction,
): X86Definition {
  const call = perform(mnemonic, action, inline);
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
  inline: (fpu) => fpu.value(fpu.position),
};
export const float32: FpuSource = {
  value: ({ state }) => unpack(binary32, BigInt(state.getUint32(argument(0), true))),
  inline: (fpu) => fromFloat(fpu, 4, extendU(fpu.inputs[0])),
};
export const float64: FpuSource = {
  value: ({ state }) => unpack(binary64, state.getBigUint64(argument(0), true)),
  inline: (fpu) => fromFloat(fpu, 8, fpu.inputs[0]),
};

export const int16: FpuSource = {
  value: ({ state }) => fromBigInt(BigInt(state.getInt16(argument(0), true))),
  inline: (fpu) => fromInteger(extendS(op("i32.extend16_s", fpu.inputs[0]))),
};
export const int32: FpuSource = {
  value: ({ state }) => fromBigInt(BigInt(state.getInt32(argument(0), true))),
  inline: (fpu) => fromInteger(extendS(fpu.inputs[0])),
};
export const int64: FpuSource = {
  value: ({ state }) => fromBigInt(state.getBigInt64(argument(0), true)),
  inline: (fpu) => fromInteger(fpu.inputs[0]),
};

/** The memory operands of arithmetic and comparisons: how the mnemonic starts, the opcode, the operand. */
export const memoryForms: readonly (readonly [string, string, string, FpuSource])[] = [
  ["f", "D8", "Md", float32],
  ["f", "DC", "Mq", float64],
  ["fi", "DA", "Md", int32],
  ["fi", "DE", "Mw", int16],
];
