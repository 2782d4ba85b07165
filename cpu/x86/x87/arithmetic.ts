import type { Environment } from "../../float/environment.js";
import type { Float, FloatFormat } from "../../float/format.js";
import { extended80 } from "../../float/format.js";
import { extract, partialRemainder, scale } from "../../float/scaling.js";
import * as software from "../../float/software.js";
import type { Definition } from "../definition.js";
import { encode, INDEFINITE } from "./bits.js";
import * as ordinary from "./ordinary.js";
import { type Action, memoryForms, placeOperand, register, row, type Source } from "./row.js";
import type { Unit } from "./unit.js";
import { C0, C1, C2, C3, CONDITION_CODES } from "./words.js";

/** One operation in both tiers. */
interface Binary {
  readonly quick: ordinary.Operation;
  general(env: Environment, format: FloatFormat, a: Float, b: Float): Float;
}

const named = (verb: "add" | "sub" | "mul" | "div"): Binary => ({
  quick: ordinary[verb],
  general: software[verb],
});

function reversed({ quick, general }: Binary): Binary {
  return {
    quick: (env, a, b) => quick(env, b, a),
    general: (env, format, a, b) => general(env, format, b, a),
  };
}

/**
 * The digit of the encoding, and the operation on st(0) and the other operand, in that order. Its name depends on
 * which of the two is the destination.
 */
const basics = (): [digit: number, operation: Binary, intoTop: string, intoOther: string][] => [
  [0, named("add"), "add", "add"],
  [1, named("mul"), "mul", "mul"],
  [4, named("sub"), "sub", "subr"],
  [5, reversed(named("sub")), "subr", "sub"],
  [6, named("div"), "div", "divr"],
  [7, reversed(named("div")), "divr", "div"],
];

/** Combines st(0) and the source, and says whether the result was written to `place`. */
function compute(unit: Unit, { quick, general }: Binary, source: Source, place: number): boolean {
  const a = unit.roundsAsUsual ? unit.ordinary(0) : undefined;
  const b = a && source.ordinary(unit);
  const result = a && b && quick(unit.env, a, b);
  if (result === undefined)
    return unit.deliver(place, general(unit.env, unit.format, unit.value(0), source.value(unit)));
  // "Inexact" withholds no result.
  unit.accept();
  unit.write(place, result);
  return true;
}

function intoTop(operation: Binary, source: Source): Action {
  return (unit) => compute(unit, operation, source, 0);
}

function intoOther(operation: Binary, pops: boolean): Action {
  return (unit) => {
    if (compute(unit, operation, register, placeOperand(unit)) && pops) unit.pop();
  };
}

function remainder(quotientRounding: "truncated" | "nearest"): Action {
  return (unit) => {
    const { value, quotient } = partialRemainder(
      unit.env,
      extended80,
      unit.value(0),
      unit.value(1),
      quotientRounding,
    );
    unit.setCodes(C2, 0);
    if (!unit.deliver(0, value) || value.kind === "nan") return;
    if (quotient === undefined) return unit.setCodes(CONDITION_CODES, C2);
    unit.setCodes(
      CONDITION_CODES,
      (quotient & 4 ? C0 : 0) | (quotient & 2 ? C3 : 0) | (quotient & 1 ? C1 : 0),
    );
  };
}

/** Replaces st(0) by the first of two results and pushes the second. If there are none, the stack stays as it is. */
export function split(unit: Unit, compute: (a: Float) => readonly [Float, Float] | undefined): void {
  const operand = unit.value(0);
  const results = unit.requireRoom() ? compute(operand)?.map(encode) : [INDEFINITE, INDEFINITE];
  if (!unit.accept() || results === undefined) return;
  unit.write(0, results[0]);
  unit.push(results[1]);
}

export const arithmeticInstructions = (): Definition[] => [
  ...basics().flatMap(([digit, operation, name, otherName]) => [
    ...memoryForms.map(([start, opcode, operand, source]) =>
      row(start + name, `${opcode} /${digit}`, operand, intoTop(operation, source)),
    ),
    row(`f${name}`, `D8 /${digit}`, "Tt", intoTop(operation, register)),
    row(`f${otherName}`, `DC /${digit}`, "Tt", intoOther(operation, false)),
    row(`f${otherName}p`, `DE /${digit}`, "Tt", intoOther(operation, true)),
  ]),
  row("fsqrt", "D9 /FA", "", (unit) => unit.deliver(0, software.sqrt(unit.env, unit.format, unit.value(0)))),
  row("frndint", "D9 /FC", "", (unit) => unit.deliver(0, software.roundToIntegral(unit.env, unit.value(0)))),
  row("fscale", "D9 /FD", "", (unit) =>
    unit.deliver(0, scale(unit.env, extended80, unit.value(0), unit.value(1))),
  ),
  row("fxtract", "D9 /F4", "", (unit) => split(unit, (a) => extract(unit.env, a))),
  row("fprem", "D9 /F8", "", remainder("truncated")),
  row("fprem1", "D9 /F5", "", remainder("nearest")),
];
