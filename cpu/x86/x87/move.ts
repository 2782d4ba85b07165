// Loads, stores and moves within the stack.

import { Flag, Rounding } from "../../float/environment.js";
import { binary32, binary64, extended80, finite, type FloatFormat, pack } from "../../float/format.js";
import { convert, toInteger } from "../../float/software.js";
import { i32 } from "../../ir/expressions.js";
import { addressArgument, argument } from "../../ir/helper.js";
import { define, type Definition } from "../definition.js";
import { condition, conditionNames } from "../flags.js";
import { type Bits, BITS_SIZE, encode, INDEFINITE, SIGN, writeBits } from "./bits.js";
import { storeDouble } from "./ordinary.js";
import {
  type Action,
  bitsOperand,
  float32,
  float64,
  int16,
  int32,
  int64,
  perform,
  placeOperand,
  row,
  type Source,
  storingRow,
  waiting,
} from "./row.js";
import type { Unit } from "./unit.js";
import { C1, Exception } from "./words.js";

/** A denormal operand is loaded even if its exception is unmasked. */
export function load(fetch: (unit: Unit) => Bits): Action {
  return (unit) => {
    const bits = fetch(unit);
    const fits = unit.requireRoom();
    if (unit.accept(Exception.invalid)) unit.push(fits ? bits : INDEFINITE);
  };
}

const loadConverted = (source: Source): Action =>
  load((unit) => source.ordinary(unit) ?? encode(convert(unit.env, extended80, source.value(unit))));

const DECIMAL_DIGITS = 18;

/** A nibble above 9 counts with its value. */
function fromDecimal(unit: Unit): Bits {
  const { head, high, low } = bitsOperand(unit);
  let magnitude = 0n;
  for (let digit = DECIMAL_DIGITS - 1; digit >= 0; digit--) {
    const word = [low, high, head][digit >> 3];
    magnitude = 10n * magnitude + BigInt((word >> (4 * (digit & 7))) & 15);
  }
  return encode(finite((head & SIGN) !== 0, magnitude, 0));
}

/** Leaves st(0), in its format in memory, at the start of `out`. */
type Encoder = (unit: Unit, out: DataView) => void;

function store(size: number, encoder: Encoder, pops: boolean): Action {
  const out = new DataView(new ArrayBuffer(BITS_SIZE));
  const bytes = new Uint8Array(out.buffer, 0, size);
  return (unit) => {
    encoder(unit, out);
    const { memory } = unit.context;
    const address = addressArgument(unit.state);
    // A bad address faults even if there is nothing to store.
    if (!unit.acceptStore()) return memory.check(address, size, "write");
    memory.write(address, bytes);
    if (pops) unit.pop();
  };
}

function asFloat(format: FloatFormat): Encoder {
  return (unit, out) => {
    const bits = format === binary64 && unit.env.rounding === Rounding.nearestEven && unit.ordinary(0);
    if (bits && storeDouble(unit.env, bits, out)) return;
    out.setBigUint64(0, pack(format, convert(unit.env, format, unit.value(0))), true);
    // A store never reports a denormal operand.
    unit.env.flags &= ~Flag.denormal;
  };
}

const asExtended: Encoder = (unit, out) => writeBits(out, 0, unit.bits(0));

function asInteger(size: number, rounding?: Rounding): Encoder {
  const lowest = -1n << BigInt(8 * size - 1);
  return (unit, out) => {
    if (rounding !== undefined) unit.env.rounding = rounding;
    out.setBigInt64(0, toInteger(unit.env, unit.value(0), lowest, ~lowest) ?? lowest, true);
  };
}

const asDecimal: Encoder = (unit, out) => {
  const value = unit.value(0);
  const highest = 10n ** BigInt(DECIMAL_DIGITS) - 1n;
  const integer = toInteger(unit.env, value, -highest, highest);
  if (integer === undefined) return writeBits(out, 0, INDEFINITE);
  const nibbles = BigInt(`0x${integer < 0n ? -integer : integer}`);
  out.setBigUint64(0, nibbles, true);
  out.setUint16(8, Number(nibbles >> 64n) | (value.negative ? SIGN : 0), true);
};

function copy(pops: boolean): Action {
  return (unit) => {
    const bits = unit.bits(0);
    if (!unit.accept()) return;
    unit.write(placeOperand(unit), bits);
    if (pops) unit.pop();
  };
}

/** Does no more than pop if st(0) is empty. */
function unlessEmpty(action: Action): Action {
  return (unit) => {
    if (!unit.isEmpty(0)) return action(unit);
    unit.setCodes(C1, 0);
    unit.pop();
  };
}

const exchange: Action = (unit) => {
  const place = placeOperand(unit);
  const top = unit.bits(0);
  const other = unit.bits(place);
  if (!unit.accept()) return;
  unit.write(0, other);
  unit.write(place, top);
};

function changeSign(change: (head: number) => number): Action {
  return (unit) => {
    const { head, high, low } = unit.bits(0);
    if (unit.accept()) unit.write(0, { head: unit.hasStackFault ? head : change(head), high, low });
  };
}

/** A stack underflow takes effect whether or not the condition holds. */
const moveIf: Action = (unit) => {
  const top = unit.bits(0);
  const other = unit.bits(placeOperand(unit));
  if (!unit.hasStackFault) unit.write(0, unit.state.getInt32(argument(1), true) ? other : top);
  else if (unit.accept()) unit.write(0, INDEFINITE);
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

function conditionalMove([suffix, name, encoding]: string[]): Definition {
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
function retag(frees: boolean, move?: Action): Action {
  return (unit) => {
    unit.setCodes(C1, 0);
    if (frees) unit.free(placeOperand(unit));
    move?.(unit);
  };
}

export const moveInstructions = (): Definition[] => [
  row("fld", "D9 /0", "Md", loadConverted(float32)),
  row("fld", "DD /0", "Mq", loadConverted(float64)),
  row("fld", "DB /5", "Mt", load(bitsOperand)),
  row(
    "fld",
    "D9 /0",
    "Tt",
    load((unit) => unit.bits(placeOperand(unit))),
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
    retag(true, (unit) => unit.pop()),
  ),
  row(
    "fdecstp",
    "D9 /F6",
    "",
    retag(false, (unit) => unit.rotate(-1)),
  ),
  row(
    "fincstp",
    "D9 /F7",
    "",
    retag(false, (unit) => unit.rotate(1)),
  ),
  row("fnop", "D9 /D0", "", () => {}),
];
