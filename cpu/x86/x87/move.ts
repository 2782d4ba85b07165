// Loads, stores and moves within the stack.

import { Flag, Rounding } from "../../float/environment.js";
import { binary32, binary64, extended80, finite, type FloatFormat, pack } from "../../float/format.js";
import { convert, toInteger } from "../../float/software.js";
import { i32 } from "../../ir/expressions.js";
import { addressArgument, argument } from "../../ir/helper.js";
import { define, type X86Definition } from "../definition.js";
import { condition, conditionNames } from "../flags.js";
import { type Float80Bits, BITS_SIZE, encode, INDEFINITE, SIGN, writeBits } from "./bits.js";
import { storeDouble } from "./ordinary.js";
import {
  type FpuAction,
  bitsOperand,
  float32,
  float64,
  int16,
  int32,
  int64,
  perform,
  positionOperand,
  row,
  type FpuSource,
  storingRow,
  waiting,
} from "./row.js";
import type { Fpu } from "./fpu.js";
import { C1, Exception } from "./words.js";

/** A denormal operand is loaded even if its exception is unmasked. */
export function load(fetch: (fpu: Fpu) => Float80Bits): FpuAction {
  return (fpu) => {
    const bits = fetch(fpu);
    const fits = fpu.requireRoom();
    if (fpu.accept(Exception.invalid)) fpu.push(fits ? bits : INDEFINITE);
  };
}

const loadConverted = (source: FpuSource): FpuAction =>
  load((fpu) => source.ordinary(fpu) ?? encode(convert(fpu.env, extended80, source.value(fpu))));

const DECIMAL_DIGITS = 18;

/** A nibble above 9 counts with its value. */
function fromDecimal(fpu: Fpu): Float80Bits {
  const { head, high, low } = bitsOperand(fpu);
  let magnitude = 0n;
  for (let digit = DECIMAL_DIGITS - 1; digit >= 0; digit--) {
    const word = [low, high, head][digit >> 3];
    magnitude = 10n * magnitude + BigInt((word >> (4 * (digit & 7))) & 15);
  }
  return encode(finite((head & SIGN) !== 0, magnitude, 0));
}

/** Leaves st(0), in its format in memory, at the start of `out`. */
type MemoryEncoder = (fpu: Fpu, out: DataView) => void;

function store(size: number, encoder: MemoryEncoder, pops: boolean): FpuAction {
  const out = new DataView(new ArrayBuffer(BITS_SIZE));
  const bytes = new Uint8Array(out.buffer, 0, size);
  return (fpu) => {
    encoder(fpu, out);
    const { memory } = fpu.context;
    const address = addressArgument(fpu.state);
    // A bad address faults even if there is nothing to store.
    if (!fpu.acceptStore()) return memory.check(address, size, "write");
    memory.write(address, bytes);
    if (pops) fpu.pop();
  };
}

function asFloat(format: FloatFormat): MemoryEncoder {
  return (fpu, out) => {
    const bits = format === binary64 && fpu.env.rounding === Rounding.nearestEven && fpu.ordinary(0);
    if (bits && storeDouble(fpu.env, bits, out)) return;
    out.setBigUint64(0, pack(format, convert(fpu.env, format, fpu.value(0))), true);
    // A store never reports a denormal operand.
    fpu.env.flags &= ~Flag.denormal;
  };
}

const asExtended: MemoryEncoder = (fpu, out) => writeBits(out, 0, fpu.bits(0));

function asInteger(size: number, rounding?: Rounding): MemoryEncoder {
  const lowest = -1n << BigInt(8 * size - 1);
  return (fpu, out) => {
    if (rounding !== undefined) fpu.env.rounding = rounding;
    out.setBigInt64(0, toInteger(fpu.env, fpu.value(0), lowest, ~lowest) ?? lowest, true);
  };
}

const asDecimal: MemoryEncoder = (fpu, out) => {
  const value = fpu.value(0);
  const highest = 10n ** BigInt(DECIMAL_DIGITS) - 1n;
  const integer = toInteger(fpu.env, value, -highest, highest);
  if (integer === undefined) return writeBits(out, 0, INDEFINITE);
  const nibbles = BigInt(`0x${integer < 0n ? -integer : integer}`);
  out.setBigUint64(0, nibbles, true);
  out.setUint16(8, Number(nibbles >> 64n) | (value.negative ? SIGN : 0), true);
};

function copy(pops: boolean): FpuAction {
  return (fpu) => {
    const bits = fpu.bits(0);
    if (!fpu.accept()) return;
    fpu.write(positionOperand(fpu), bits);
    if (pops) fpu.pop();
  };
}

/** Does no more than pop if st(0) is empty. */
function unlessEmpty(action: FpuAction): FpuAction {
  return (fpu) => {
    if (!fpu.isEmpty(0)) return action(fpu);
    fpu.setCodes(C1, 0);
    fpu.pop();
  };
}

const exchange: FpuAction = (fpu) => {
  const position = positionOperand(fpu);
  const top = fpu.bits(0);
  const other = fpu.bits(position);
  if (!fpu.accept()) return;
  fpu.write(0, other);
  fpu.write(position, top);
};

function changeSign(change: (head: number) => number): FpuAction {
  return (fpu) => {
    const { head, high, low } = fpu.bits(0);
    if (fpu.accept()) fpu.write(0, { head: fpu.hasStackFault ? head : change(head), high, low });
  };
}

/** A stack underflow takes effect whether or not the condition holds. */
const moveIf: FpuAction = (fpu) => {
  const top = fpu.bits(0);
  const other = fpu.bits(positionOperand(fpu));
  if (!fpu.hasStackFault) fpu.write(0, fpu.state.getInt32(argument(1), true) ? other : top);
  else if (fpu.accept()) fpu.write(0, INDEFINITE);
};

/** The suffix, the same condition as Jcc names it, and the encoding. */
const conditionalMoves = [
  ["b", "b", "DA /0"],
  ["e", "e", "DA /1"],
  ["be", "be", "DA /2"],
  ["u", "p", "DA /3"],
  ["nb", "ae", "DB /0"],
  ["ne", "ne", "DB /1"],
  ["nbe", "a", "DB /2"],
  ["nu", "np", "DB /3"],
];

function conditionalMove([suffix, name, encoding]: string[]): X86Definition {
  const call = perform(`fcmov${suffix}`, moveIf);
  const code = conditionNames.indexOf(name);
  return define(
    `fcmov${suffix}`,
    encoding,
    "Tt",
    waiting((c, source) => call(c, source, i32(source.index), condition(c.b, code))),
  );
}

/** Frees st(i) if `frees`, and then does `move` to the top of the stack. */
function retag(frees: boolean, move?: FpuAction): FpuAction {
  return (fpu) => {
    fpu.setCodes(C1, 0);
    if (frees) fpu.free(positionOperand(fpu));
    move?.(fpu);
  };
}

export const moveInstructions = (): X86Definition[] => [
  row("fld", "D9 /0", "Md", loadConverted(float32)),
  row("fld", "DD /0", "Mq", loadConverted(float64)),
  row("fld", "DB /5", "Mt", load(bitsOperand)),
  row(
    "fld",
    "D9 /0",
    "Tt",
    load((fpu) => fpu.bits(positionOperand(fpu))),
  ),
  row("fild", "DF /0", "Mw", loadConverted(int16)),
  row("fild", "DB /0", "Md", loadConverted(int32)),
  row("fild", "DF /5", "Mq", loadConverted(int64)),
  row("fbld", "DF /4", "Mt", load(fromDecimal)),

  storingRow("fst", "D9 /2", "Md", store(4, asFloat(binary32), false)),
  storingRow("fst", "DD /2", "Mq", store(8, asFloat(binary64), false)),
  storingRow("fstp", "D9 /3", "Md", store(4, asFloat(binary32), true)),
  storingRow("fstp", "DD /3", "Mq", store(8, asFloat(binary64), true)),
  storingRow("fstp", "DB /7", "Mt", store(BITS_SIZE, asExtended, true)),
  storingRow("fist", "DF /2", "Mw", store(2, asInteger(2), false)),
  storingRow("fist", "DB /2", "Md", store(4, asInteger(4), false)),
  storingRow("fistp", "DF /3", "Mw", store(2, asInteger(2), true)),
  storingRow("fistp", "DB /3", "Md", store(4, asInteger(4), true)),
  storingRow("fistp", "DF /7", "Mq", store(8, asInteger(8), true)),
  storingRow("fisttp", "DF /1", "Mw", store(2, asInteger(2, Rounding.towardZero), true)),
  storingRow("fisttp", "DB /1", "Md", store(4, asInteger(4, Rounding.towardZero), true)),
  storingRow("fisttp", "DD /1", "Mq", store(8, asInteger(8, Rounding.towardZero), true)),
  storingRow("fbstp", "DF /6", "Mt", store(BITS_SIZE, asDecimal, true)),

  // After the first of each list come aliases, which the manuals leave out and every CPU accepts.
  row("fst", "DD /2", "Tt", copy(false)),
  ...["DD /3", "DF /2", "DF /3"].map((encoding) => row("fstp", encoding, "Tt", copy(true))),
  row("fstpnce", "D9 /3", "Tt", unlessEmpty(copy(true))),
  ...["D9 /1", "DD /1", "DF /1"].map((encoding) => row("fxch", encoding, "Tt", exchange)),
  ...conditionalMoves.map(conditionalMove),
  row(
    "fchs",
    "D9 /E0",
    "",
    changeSign((head) => head ^ SIGN),
  ),
  row(
    "fabs",
    "D9 /E1",
    "",
    changeSign((head) => head & ~SIGN),
  ),

  row("ffree", "DD /0", "Tt", retag(true)),
  row(
    "ffreep",
    "DF /0",
    "Tt",
    retag(true, (fpu) => fpu.pop()),
  ),
  row(
    "fdecstp",
    "D9 /F6",
    "",
    retag(false, (fpu) => fpu.rotate(-1)),
  ),
  row(
    "fincstp",
    "D9 /F7",
    "",
    retag(false, (fpu) => fpu.rotate(1)),
  ),
  row("fnop", "D9 /D0", "", () => {}),
];
