import type { Environment } from "../../float/environment.js";
import type { Float, FloatFormat } from "../../float/format.js";
import { extended80 } from "../../float/format.js";
import { extract, partialRemainder, scale } from "../../float/scaling.js";
import { add, div, mul, roundToIntegral, sqrt, sub } from "../../float/software.js";
import type { Definition } from "../definition.js";
import { encode, INDEFINITE } from "./bits.js";
import { type Action, memoryForms, placeOperand, register, row, type Source } from "./row.js";
import type { Unit } from "./unit.js";
import { C0, C1, C2, C3, CONDITION_CODES } from "./words.js";

type Binary = (env: Environment, format: FloatFormat, a: Float, b: Float) => Float;

const reversed =
  (operation: Binary): Binary =>
  (env, format, a, b) =>
    operation(env, format, b, a);

/**
 * The digit of the encoding, and the operation on st(0) and the other operand, in that order. Its name depends on
 * which of the two is the destination.
 */
const basics = (): [digit: number, operation: Binary, intoTop: string, intoOther: string][] => [
  [0, add, "add", "add"],
  [1, mul, "mul", "mul"],
  [4, sub, "sub", "subr"],
  [5, reversed(sub), "subr", "sub"],
  [6, div, "div", "divr"],
  [7, reversed(div), "divr", "div"],
];

function intoTop(operation: Binary, source: Source): Action {
  return (unit) => unit.deliver(0, operation(unit.env, unit.format, unit.value(0), source(unit)));
}

function intoOther(operation: Binary, pops: boolean): Action {
  return (unit) => {
    const result = operation(unit.env, unit.format, unit.value(0), register(unit));
    if (unit.deliver(placeOperand(unit), result) && pops) unit.pop();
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
  row("fsqrt", "D9 /FA", "", (unit) => unit.deliver(0, sqrt(unit.env, unit.format, unit.value(0)))),
  row("frndint", "D9 /FC", "", (unit) => unit.deliver(0, roundToIntegral(unit.env, unit.value(0)))),
  row("fscale", "D9 /FD", "", (unit) =>
    unit.deliver(0, scale(unit.env, extended80, unit.value(0), unit.value(1))),
  ),
  row("fxtract", "D9 /F4", "", (unit) => split(unit, (a) => extract(unit.env, a))),
  row("fprem", "D9 /F8", "", remainder("truncated")),
  row("fprem1", "D9 /F5", "", remainder("nearest")),
];
