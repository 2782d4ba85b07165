// Comparisons, minimum and maximum. They do not round, so the inline path does not look at MXCSR.

import type { Value } from "../../ir/block.js";
import { i32, op, or, shl, toValue } from "../../ir/expressions.js";
import { define, type X86Definition } from "../definition.js";
import { bit, setFlagBits } from "../flags.js";
import type { LiftContext } from "../lift-context.js";
import type { X86Operand } from "../operand.js";
import { Guard } from "./guard.js";
import * as lanes from "./lanes.js";
import { laneHelper } from "./mxcsr.js";
import { sd, type SseVariant, variants, ss } from "./variant.js";

function comparable(
  c: LiftContext,
  variant: SseVariant,
  left: X86Operand,
  right: X86Operand,
): [guard: Guard, a: Value, b: Value] {
  const guard = new Guard(c.b, variant);
  const [a, b] = [variant.read(c.b, left), variant.read(c.b, right)];
  guard.requireComparable(a);
  guard.requireComparable(b);
  return [guard, a, b];
}

function extreme(variant: SseVariant, which: "min" | "max", opcode: string): X86Definition {
  const name = which + variant.suffix;
  const helper = variant.helper(name, lanes.extreme(variant.precision, which === "min" ? "less" : "greater"));
  return define(name, `${variant.prefix} 0F ${opcode}`, `Vx ${variant.source}`, (c, target, source) => {
    const [guard, a, b] = comparable(c, variant, target, source);
    // Of two zeros, WebAssembly takes the first and x86 the second.
    const value = variant.onVectors((...vectors) => op(`${variant.vector}.p${which}`, ...vectors), b, a);
    const floor = Math.min(guard.facts(a).floor, guard.facts(b).floor);
    variant.write(c.b, target, guard.chooseNumber({ value, floor }, helper, a, b));
  });
}

function compareToMask(variant: SseVariant): X86Definition {
  const name = `cmp${variant.suffix}`;
  const helper = variant.helper(name, lanes.compareToMask(variant.precision));
  return define(name, `${variant.prefix} 0F C2`, `Vx ${variant.source} Ib`, (c, target, source, { imm8 }) => {
    const [guard, a, b] = comparable(c, variant, target, source);
    const { relation } = lanes.predicates[imm8 & 3];
    const compute = (...vectors: Value[]): Value => {
      const mask =
        relation === undefined ? toValue("v128", 0) : op(`${variant.vector}.${relation}`, ...vectors);
      return imm8 & lanes.NEGATED ? op("v128.not", mask) : mask;
    };
    variant.write(c.b, target, guard.choose(variant.onVectors(compute, a, b), helper, a, b, i32(imm8)));
  });
}

function compareToFlags(variant: SseVariant, signalling: boolean): X86Definition {
  const name = (signalling ? "comi" : "ucomi") + variant.suffix;
  const helper = laneHelper(name, "i32", 1, lanes.compareToFlags(variant.precision, signalling));
  const encoding = `${variant === ss ? "NP" : "66"} 0F ${signalling ? "2F" : "2E"}`;
  return define(name, encoding, `Vx ${variant.source}`, (c, left, right) => {
    const [guard, a, b] = comparable(c, variant, left, right);
    // In this form, flags.ts finds the comparisons again for the branch that follows.
    const bits = or(shl(variant.host("lt", a, b), bit.CF), shl(variant.host("eq", a, b), bit.ZF));
    setFlagBits(c.b, guard.choose(bits, helper, a, b));
  });
}

export const compareInstructions = (): X86Definition[] => [
  ...variants.flatMap((variant) => [
    extreme(variant, "min", "5D"),
    extreme(variant, "max", "5F"),
    compareToMask(variant),
  ]),
  ...[ss, sd].flatMap((variant) => [compareToFlags(variant, false), compareToFlags(variant, true)]),
];
