// Loads, and moves within the stack.

import { extended80, finite } from "../../float/format.js";
import { convert } from "../../float/software.js";
import { and, i32, i64, select, wrap, xor } from "../../ir/expressions.js";
import { argument } from "../../ir/helper.js";
import { define, type X86Definition } from "../definition.js";
import { condition, conditionNames } from "../flags.js";
import { type Float80Bits, encode, INDEFINITE, SIGN } from "./bits.js";
import type { InlineBits, InlineFpu } from "./inline-fpu.js";
import { BIAS, TOP_BIT } from "./ordinary.js";
import {
  type FpuAction,
  bitsOperand,
  float32,
  float64,
  type InlineAction,
  int16,
  int32,
  int64,
  perform,
  positionOperand,
  row,
  type FpuSource,
  waiting,
} from "./row.js";
import type { Fpu } from "./fpu.js";
import { DECIMAL_DIGITS } from "./store.js";
import { C1, Exception } from "./words.js";

/** A denormal operand is loaded even if its exception is unmasked. */
export function load(fetch: (fpu: Fpu) => Float80Bits): FpuAction {
  return (fpu) => {
    const bits = fetch(fpu);
    const fits = fpu.requireRoom();
    if (fpu.accept(Exception.invalid)) fpu.push(fits ? bits : INDEFINITE);
  };
}

function inlineLoad(fetch: (fpu: InlineFpu) => InlineBits): InlineAction {
  return (fpu) => {
    fpu.push(fetch(fpu));
    fpu.clearC1();
  };
}

export const loadWhole = (value: 0 | 1): InlineAction =>
  inlineLoad(() => ({ head: i32(value * BIAS), significand: i64(BigInt(value) * TOP_BIT) }));

const loadConverted = (source: FpuSource): [FpuAction, InlineAction] => [
  load((fpu) => encode(convert(fpu.env, extended80, source.value(fpu)))),
  inlineLoad((fpu) => fpu.pack(source.inline(fpu))),
];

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

function copy(pops: boolean): FpuAction {
  return (fpu) => {
    const bits = fpu.bits(0);
    if (!fpu.accept()) return;
    fpu.write(positionOperand(fpu), bits);
    if (pops) fpu.pop();
  };
}

function inlineCopy(pops: boolean): InlineAction {
  return (fpu) => {
    fpu.write(fpu.position, fpu.bits(0));
    fpu.clearC1();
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

const inlineExchange: InlineAction = (fpu) => {
  fpu.write(0, fpu.bits(fpu.position));
  fpu.write(fpu.position, fpu.bits(0));
  fpu.clearC1();
};

/** The head keeps the bits in `kept`, and then has those in `flipped` inverted. */
function changeSign(kept: number, flipped: number): [FpuAction, InlineAction] {
  return [
    (fpu) => {
      const { head, high, low } = fpu.bits(0);
      if (fpu.accept()) fpu.write(0, { head: fpu.hasStackFault ? head : (head & kept) ^ flipped, high, low });
    },
    (fpu) => {
      const { head, significand } = fpu.bits(0);
      fpu.write(0, { head: xor(and(head, kept), flipped), significand });
      fpu.clearC1();
    },
  ];
}

/** A stack underflow takes effect whether or not the condition holds. */
const moveIf: FpuAction = (fpu) => {
  const top = fpu.bits(0);
  const other = fpu.bits(positionOperand(fpu));
  if (!fpu.hasStackFault) fpu.write(0, fpu.state.getInt32(argument(1), true) ? other : top);
  else if (fpu.accept()) fpu.write(0, INDEFINITE);
};

const inlineMoveIf: InlineAction = (fpu) => {
  const [top, other] = [fpu.bits(0), fpu.bits(fpu.position)];
  const holds = fpu.inputs[1];
  fpu.write(0, {
    head: select(holds, other.head, top.head),
    significand: select(holds, other.significand, top.significand),
  });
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
  const call = perform(`fcmov${suffix}`, moveIf, inlineMoveIf);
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
  row("fld", "D9 /0", "Md", ...loadConverted(float32)),
  row("fld", "DD /0", "Mq", ...loadConverted(float64)),
  row(
    "fld",
    "DB /5",
    "Mt",
    load(bitsOperand),
    inlineLoad(({ inputs }) => ({ head: wrap(inputs[1]), significand: inputs[0] })),
  ),
  row(
    "fld",
    "D9 /0",
    "Tt",
    load((fpu) => fpu.bits(positionOperand(fpu))),
    inlineLoad((fpu) => fpu.bits(fpu.position)),
  ),
  row("fild", "DF /0", "Mw", ...loadConverted(int16)),
  row("fild", "DB /0", "Md", ...loadConverted(int32)),
  row("fild", "DF /5", "Mq", ...loadConverted(int64)),
  row("fbld", "DF /4", "Mt", load(fromDecimal)),

  // After the first of each list come aliases, which the manuals leave out and every CPU accepts.
  row("fst", "DD /2", "Tt", copy(false), inlineCopy(false)),
  ...["DD /3", "DF /2", "DF /3"].map((encoding) => row("fstp", encoding, "Tt", copy(true), inlineCopy(true))),
  row("fstpnce", "D9 /3", "Tt", unlessEmpty(copy(true))),
  ...["D9 /1", "DD /1", "DF /1"].map((encoding) => row("fxch", encoding, "Tt", exchange, inlineExchange)),
  ...conditionalMoves.map(conditionalMove),
  row("fchs", "D9 /E0", "", ...changeSign(~0, SIGN)),
  row("fabs", "D9 /E1", "", ...changeSign(~SIGN, 0)),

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
