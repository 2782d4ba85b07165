// Stores to memory.

import { Flag, Rounding } from "../../float/environment.js";
import { binary32, binary64, pack } from "../../float/format.js";
import { convert, toInteger } from "../../float/software.js";
import { i32 } from "../../ir/expressions.js";
import { addressArgument } from "../../ir/helper.js";
import type { FormatName } from "../../ir/types.js";
import type { X86Definition } from "../definition.js";
import { BITS_SIZE, INDEFINITE, SIGN, writeBits } from "./bits.js";
import * as conversions from "./conversions.js";
import type { Fpu } from "./fpu.js";
import { type FpuAction, type InlineAction, storingRow } from "./row.js";
import { Direction } from "./words.js";

/** A format in memory. */
interface StoredFormat {
  readonly size: number;
  /** Leaves st(0), in this format, at the start of `out`. */
  encode(fpu: Fpu, out: DataView): void;
  /** Stores it, in the ordinary case. */
  readonly inline?: InlineAction;
}

const accesses: Readonly<Record<number, FormatName>> = { 2: "u16", 4: "u32", 8: "i64" };

function float(size: number): StoredFormat {
  const format = size === 4 ? binary32 : binary64;
  return {
    size,
    encode(fpu, out) {
      out.setBigUint64(0, pack(format, convert(fpu.env, format, fpu.value(0))), true);
      // A store never reports a denormal operand.
      fpu.env.flags &= ~Flag.denormal;
    },
    inline: (fpu) => fpu.store(accesses[size], fpu.inputs[0], conversions.toFloat(fpu, size, fpu.value(0))),
  };
}

/** It has no inline form: as two stores, a hook would hear of each, and a fault could leave the first. */
const extended: StoredFormat = {
  size: BITS_SIZE,
  encode: (fpu, out) => writeBits(out, 0, fpu.bits(0)),
};

function integer(size: number, truncates = false): StoredFormat {
  const lowest = -1n << BigInt(8 * size - 1);
  return {
    size,
    encode(fpu, out) {
      if (truncates) fpu.env.rounding = Rounding.towardZero;
      out.setBigInt64(0, toInteger(fpu.env, fpu.value(0), lowest, ~lowest) ?? lowest, true);
    },
    inline(fpu) {
      // Compilers change the direction around each cast, so no one direction is usual here.
      const direction = truncates ? i32(Direction.towardZero) : fpu.anyDirection();
      fpu.store(accesses[size], fpu.inputs[0], conversions.toInteger(fpu, size, fpu.value(0), direction));
    },
  };
}

export const DECIMAL_DIGITS = 18;

const decimal: StoredFormat = {
  size: BITS_SIZE,
  encode(fpu, out) {
    const value = fpu.value(0);
    const highest = 10n ** BigInt(DECIMAL_DIGITS) - 1n;
    const whole = toInteger(fpu.env, value, -highest, highest);
    if (whole === undefined) return writeBits(out, 0, INDEFINITE);
    const nibbles = BigInt(`0x${whole < 0n ? -whole : whole}`);
    out.setBigUint64(0, nibbles, true);
    out.setUint16(8, Number(nibbles >> 64n) | (value.negative ? SIGN : 0), true);
  },
};

function store(mnemonic: string, encoding: string, form: string, format: StoredFormat): X86Definition {
  const { size, encode, inline } = format;
  const pops = mnemonic.endsWith("p");
  const out = new DataView(new ArrayBuffer(BITS_SIZE));
  const bytes = new Uint8Array(out.buffer, 0, size);
  const action: FpuAction = (fpu) => {
    encode(fpu, out);
    const { memory } = fpu.context;
    const address = addressArgument(fpu.state);
    // A bad address faults even if there is nothing to store.
    if (!fpu.acceptStore()) return memory.check(address, size, "write");
    memory.write(address, bytes);
    if (pops) fpu.pop();
  };
  if (inline === undefined) return storingRow(mnemonic, encoding, form, action);
  return storingRow(mnemonic, encoding, form, action, (fpu) => {
    inline(fpu);
    if (pops) fpu.pop();
  });
}

export const storeInstructions = (): X86Definition[] => [
  store("fst", "D9 /2", "Md", float(4)),
  store("fst", "DD /2", "Mq", float(8)),
  store("fstp", "D9 /3", "Md", float(4)),
  store("fstp", "DD /3", "Mq", float(8)),
  store("fstp", "DB /7", "Mt", extended),
  store("fist", "DF /2", "Mw", integer(2)),
  store("fist", "DB /2", "Md", integer(4)),
  store("fistp", "DF /3", "Mw", integer(2)),
  store("fistp", "DB /3", "Md", integer(4)),
  store("fistp", "DF /7", "Mq", integer(8)),
  store("fisttp", "DF /1", "Mw", integer(2, true)),
  store("fisttp", "DB /1", "Md", integer(4, true)),
  store("fisttp", "DD /1", "Mq", integer(8, true)),
  store("fbstp", "DF /6", "Mt", decimal),
];
