// Comparisons, minimum and maximum. They do not round, so the inline path does not look at MXCSR.

import type { Value } from "../../ir/block.js";
import { i32, op, or, shl, toValue } from "../../ir/expressions.js";
import { define, type Definition } from "../definition.js";
import { bit, setFlagBits } from "../flags.js";
import type { Context, Place } from "../place.js";
import { Guard } from "./guard.js";
import * as lanes from "./lanes.js";
import { laneHelper } from "./mxcsr.js";
import { sd, type Shape, shapes, ss } from "./shape.js";

function comparable(c: Context, shape: Shape, left: Place, right: Place): [guard: Guard, a: Value, b: Value] {
  const guard = new Guard(c.b, shape);
  const [a, b] = [shape.read(c.b, left), shape.read(c.b, right)];
  guard.requireComparable(a);
  guard.requireComparable(b);
  return [guard, a, b];
}

function extreme(shape: Shape, which: "min" | "max", opcode: string): Definition {
  const name = which + shape.suffix;
  const helper = shape.helper(name, lanes.extreme(shape.precision, which === "min" ? "less" : "greater"));
  return define(name, `${shape.prefix} 0F ${opcode}`, `Vx ${shape.source}`, (c, target, source) => {
    const [guard, a, b] = comparable(c, shape, target, source);
    // Of two zeros, WebAssembly takes the first and x86 the second.
    const value = shape.onVectors((...vectors) => op(`${shape.vector}.p${which}`, ...vectors), b, a);
    const floor = Math.min(guard.facts(a).floor, guard.facts(b).floor);
    shape.write(c.b, target, guard.chooseNumber({ value, floor }, helper, a, b));
  });
}

function compareToMask(shape: Shape): Definition {
  const name = `cmp${shape.suffix}`;
  const helper = shape.helper(name, lanes.compareToMask(shape.precision));
  return define(name, `${shape.prefix} 0F C2`, `Vx ${shape.source} Ib`, (c, target, source, { imm8 }) => {
    const [guard, a, b] = comparable(c, shape, target, source);
    const { relation } = lanes.predicates[imm8 & 3];
    const compute = (...vectors: Value[]): Value => {
      const mask =
        relation === undefined ? toValue("v128", 0) : op(`${shape.vector}.${relation}`, ...vectors);
      return imm8 & lanes.NEGATED ? op("v128.not", mask) : mask;
    };
    shape.write(c.b, target, guard.choose(shape.onVectors(compute, a, b), helper, a, b, i32(imm8)));
  });
}

function compareToFlags(shape: Shape, signalling: boolean): Definition {
  const name = (signalling ? "comi" : "ucomi") + shape.suffix;
  const helper = laneHelper(name, "i32", 1, lanes.compareToFlags(shape.precision, signalling));
  const encoding = `${shape === ss ? "NP" : "66"} 0F ${signalling ? "2F" : "2E"}`;
  return define(name, encoding, `Vx ${shape.source}`, (c, left, right) => {
    const [guard, a, b] = comparable(c, shape, left, right);
    // In this form, flags.ts finds the comparisons again for the branch that follows.
    const bits = or(shl(shape.host("lt", a, b), bit.CF), shl(shape.host("eq", a, b), bit.ZF));
    setFlagBits(c.b, guard.choose(bits, helper, a, b));
  });
}

export const compareInstructions = (): Definition[] => [
  ...shapes.flatMap((shape) => [
    extreme(shape, "min", "5D"),
    extreme(shape, "max", "5F"),
    compareToMask(shape),
  ]),
  ...[ss, sd].flatMap((shape) => [compareToFlags(shape, false), compareToFlags(shape, true)]),
];
