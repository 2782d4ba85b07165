import { zero } from "../../float/format.js";
import { compare, type FloatOrdering } from "../../float/software.js";
import type { Value } from "../../ir/block.js";
import { i32, i64, mul, ne, or, select } from "../../ir/expressions.js";
import { RESULT } from "../../layout.js";
import { define, type X86Definition } from "../definition.js";
import { bit, setFlagBits } from "../flags.js";
import { type FloatClass, classify, SIGN } from "./bits.js";
import { fromInteger } from "./conversions.js";
import type { InlineFpu } from "./inline-fpu.js";
import * as ordinary from "./ordinary.js";
import {
  type FpuAction,
  type InlineAction,
  inputs,
  memoryForms,
  perform,
  register,
  row,
  type FpuSource,
  waiting,
} from "./row.js";
import type { Fpu } from "./fpu.js";
import { C0, C1, C2, C3, CONDITION_CODES } from "./words.js";

const orderCodes: Readonly<Record<FloatOrdering, number>> = {
  greater: 0,
  less: C0,
  equal: C3,
  unordered: C3 | C2 | C0,
};
const orderFlags: Readonly<Record<FloatOrdering, number>> = {
  greater: 0,
  less: 1 << bit.CF,
  equal: 1 << bit.ZF,
  unordered: (1 << bit.ZF) | (1 << bit.PF) | (1 << bit.CF),
};

/** Which NaNs are invalid operands: any, or only those that signal. */
type Strictness = "ordered" | "unordered";

function orderOf(fpu: Fpu, source: FpuSource, strictness: Strictness): FloatOrdering {
  return compare(fpu.env, fpu.value(0), source.value(fpu), strictness === "ordered");
}

/** What a table has for the order. It must have 0 for "greater". */
function inlineOrder(fpu: InlineFpu, source: FpuSource, table: typeof orderCodes): Value {
  const { isLess, isEqual } = ordinary.compare(fpu.value(0), source.inline(fpu));
  return or(mul(isLess, table.less), mul(isEqual, table.equal));
}

const nought: FpuSource = { value: () => zero(false), inline: () => fromInteger(i64(0)) };

/** An unmasked exception keeps the operands on the stack, but the outcome is still reported. */
function toCodes(source: FpuSource, strictness: Strictness, pops: number): [FpuAction, InlineAction] {
  return [
    (fpu) => {
      const order = orderOf(fpu, source, strictness);
      fpu.setCodes(CONDITION_CODES, orderCodes[order]);
      if (fpu.accept()) for (let i = 0; i < pops; i++) fpu.pop();
    },
    (fpu) => {
      fpu.setCodes(C0 | C2 | C3, inlineOrder(fpu, source, orderCodes));
      fpu.clearC1();
      for (let i = 0; i < pops; i++) fpu.pop();
    },
  ];
}

function toFlags(mnemonic: string, encoding: string, strictness: Strictness, pops: boolean): X86Definition {
  const action: FpuAction = (fpu) => {
    const order = orderOf(fpu, register, strictness);
    fpu.state.setInt32(RESULT, orderFlags[order], true);
    const before = fpu.codes;
    if (fpu.accept() && pops) fpu.pop();
    // Intel's manual has C1 cleared, but the hardware keeps it.
    if (!fpu.hasStackFault) fpu.setCodes(CONDITION_CODES, before);
  };
  const call = perform(mnemonic, action, (fpu) => {
    const flags = inlineOrder(fpu, register, orderFlags);
    if (pops) fpu.pop();
    return flags;
  });
  return define(
    mnemonic,
    encoding,
    "Tt",
    waiting((c, source) => setFlagBits(c.b, call(c, source, ...inputs(c, source)))),
  );
}

const classCodes: Readonly<Record<FloatClass | "empty", number>> = {
  unsupported: 0,
  nan: C0,
  normal: C2,
  infinity: C2 | C0,
  zero: C3,
  empty: C3 | C0,
  denormal: C3 | C2,
};

const examine: FpuAction = (fpu) => {
  const bits = fpu.peek(0);
  fpu.setCodes(
    CONDITION_CODES,
    classCodes[fpu.isEmpty(0) ? "empty" : classify(bits)] | (bits.head & SIGN ? C1 : 0),
  );
};

const inlineExamine: InlineAction = (fpu) => {
  const a = fpu.value(0);
  fpu.setCodes(C0 | C2 | C3, select(ordinary.isZero(a), i32(classCodes.zero), classCodes.normal));
  fpu.setC1(ne(a.sign, 0));
};

export const compareInstructions = (): X86Definition[] => [
  ...memoryForms.flatMap(([start, opcode, operand, source]) => [
    row(`${start}com`, `${opcode} /2`, operand, ...toCodes(source, "ordered", 0)),
    row(`${start}comp`, `${opcode} /3`, operand, ...toCodes(source, "ordered", 1)),
  ]),
  // After the first of each list come aliases.
  ...["D8 /2", "DC /2"].map((encoding) => row("fcom", encoding, "Tt", ...toCodes(register, "ordered", 0))),
  ...["D8 /3", "DC /3", "DE /2"].map((encoding) =>
    row("fcomp", encoding, "Tt", ...toCodes(register, "ordered", 1)),
  ),
  row("fcompp", "DE /D9", "", ...toCodes(register, "ordered", 2)),
  row("fucom", "DD /4", "Tt", ...toCodes(register, "unordered", 0)),
  row("fucomp", "DD /5", "Tt", ...toCodes(register, "unordered", 1)),
  row("fucompp", "DA /E9", "", ...toCodes(register, "unordered", 2)),
  row("ftst", "D9 /E4", "", ...toCodes(nought, "ordered", 0)),
  toFlags("fcomi", "DB /6", "ordered", false),
  toFlags("fcomip", "DF /6", "ordered", true),
  toFlags("fucomi", "DB /5", "unordered", false),
  toFlags("fucomip", "DF /5", "unordered", true),
  row("fxam", "D9 /E5", "", examine, inlineExamine),
];
