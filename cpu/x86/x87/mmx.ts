// MMX registers go by physical number, and their slots by position in the stack. The two agree once the top is 0, as
// every MMX instruction leaves it. So only the first after x87 code may need the host.

import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { and, eqz, i32 } from "../../ir/expressions.js";
import { argument, defineHelper } from "../../ir/helper.js";
import { RESULT } from "../../layout.js";
import { exponents, significands, x87Status, x87Tags } from "../slots.js";
import { readRegister, writeBits, writeStatus } from "./bits.js";
import { waitForX87 } from "./row.js";
import { TOP } from "./words.js";

const ALL_TAGS = 0xff;
/** The sign and exponent that a write to an MMX register leaves in the x87 register around it. */
const MMX_EXPONENT = 0xffff;

function clearTop(state: DataView): void {
  writeStatus(state, state.getUint32(x87Status.address, true) & ~TOP);
}

/** What `asMmx` does, for a helper. */
export function switchToMmx(state: DataView): void {
  clearTop(state);
  state.setUint32(x87Tags.address, ALL_TAGS, true);
}

const topClearer = defineHelper({
  name: "clear the x87 top",
  writes: [...significands, ...exponents, x87Status],
  run: ({ state }) => clearTop(state),
});

const reader = defineHelper({
  name: "read an MMX register",
  result: "i64",
  run: ({ state }) => writeBits(state, RESULT, readRegister(state, state.getInt32(argument(0), true))),
});

/** The status words that earlier MMX instructions of a block have left. */
const cleared = new WeakSet<Value>();

function isTopClear(b: Builder): Value {
  const status = b.get(x87Status);
  return cleared.has(status) ? i32(1) : eqz(and(status, TOP));
}

/** The helper's change stands, so nothing may fault after this. */
function resetStack(b: Builder, tags: number): void {
  b.fastOr(isTopClear(b), i32(0), topClearer);
  cleared.add(b.get(x87Status));
  b.set(x87Tags, tags);
}

export function readMmx(b: Builder, n: number): Value {
  return b.fastOr(isTopClear(b), b.get(significands[n]), reader, i32(n));
}

/** This comes after all of an instruction's accesses to memory. */
export function writeMmx(b: Builder, n: number, value: Value): void {
  resetStack(b, ALL_TAGS);
  b.set(significands[n], value);
  b.set(exponents[n], MMX_EXPONENT);
}

/** Lifts an instruction that names an MMX register. */
export function asMmx(b: Builder, lift: () => void): void {
  waitForX87(b);
  lift();
  resetStack(b, ALL_TAGS);
}

export function leaveMmx(b: Builder): void {
  waitForX87(b);
  resetStack(b, 0);
}
