import type { FloatEnvironment } from "../../float/environment.js";
import type { Float, FloatFormat } from "../../float/format.js";
import { extended80 } from "../../float/format.js";
import { extract, partialRemainder, scale } from "../../float/scaling.js";
import * as software from "../../float/software.js";
import type { X86Definition } from "../definition.js";
import { encode, INDEFINITE } from "./bits.js";
import { roundToIntegral } from "./conversions.js";
import * as ordinary from "./ordinary.js";
import {
  type FpuAction,
  type InlineAction,
  memoryForms,
  positionOperand,
  register,
  row,
  type FpuSource,
} from "./row.js";
import type { Fpu } from "./fpu.js";
import { C0, C1, C2, C3, CONDITION_CODES } from "./words.js";

/** One operation in both tiers. */
interface Binary {
  readonly inline: ordinary.OrdinaryOperation;
  general(env: FloatEnvironment, format: FloatFormat, a: Float, b: Float): Float;
}

const named = (verb: "add" | "sub" | "mul" | "div"): Binary => ({
  inline: ordinary[verb],
  general: software[verb],
});

function reversed({ inline, general }: Binary): Binary {
  return {
    inline: (env, a, b) => inline(env, b, a),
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

/** Combines st(0) and the source. The result goes to st(0), or to the source's register. */
function combine(
  { inline, general }: Binary,
  source: FpuSource,
  target: "top" | "source",
  pops = false,
): [FpuAction, InlineAction] {
  return [
    (fpu) => {
      const result = general(fpu.env, fpu.format, fpu.value(0), source.value(fpu));
      if (fpu.deliver(target === "top" ? 0 : positionOperand(fpu), result) && pops) fpu.pop();
    },
    (fpu) => {
      const result = inline(fpu, fpu.value(0), source.inline(fpu));
      fpu.write(target === "top" ? 0 : fpu.position, fpu.pack(result));
      if (pops) fpu.pop();
    },
  ];
}

function remainder(quotientRounding: "truncated" | "nearest"): FpuAction {
  return (fpu) => {
    const { value, quotient } = partialRemainder(
      fpu.env,
      extended80,
      fpu.value(0),
      fpu.value(1),
      quotientRounding,
    );
    fpu.setCodes(C2, 0);
    if (!fpu.deliver(0, value) || value.kind === "nan") return;
    if (quotient === undefined) return fpu.setCodes(CONDITION_CODES, C2);
    fpu.setCodes(
      CONDITION_CODES,
      (quotient & 4 ? C0 : 0) | (quotient & 2 ? C3 : 0) | (quotient & 1 ? C1 : 0),
    );
  };
}

/** Replaces st(0) by the first of two results and pushes the second. If there are none, the stack stays as it is. */
export function split(fpu: Fpu, compute: (a: Float) => readonly [Float, Float] | undefined): void {
  const operand = fpu.value(0);
  const results = fpu.requireRoom() ? compute(operand)?.map(encode) : [INDEFINITE, INDEFINITE];
  if (!fpu.accept() || results === undefined) return;
  fpu.write(0, results[0]);
  fpu.push(results[1]);
}

export const arithmeticInstructions = (): X86Definition[] => [
  ...basics().flatMap(([digit, operation, name, otherName]) => [
    ...memoryForms.map(([start, opcode, operand, source]) =>
      row(start + name, `${opcode} /${digit}`, operand, ...combine(operation, source, "top")),
    ),
    row(`f${name}`, `D8 /${digit}`, "Tt", ...combine(operation, register, "top")),
    row(`f${otherName}`, `DC /${digit}`, "Tt", ...combine(operation, register, "source")),
    row(`f${otherName}p`, `DE /${digit}`, "Tt", ...combine(operation, register, "source", true)),
  ]),
  row(
    "fsqrt",
    "D9 /FA",
    "",
    (fpu) => fpu.deliver(0, software.sqrt(fpu.env, fpu.format, fpu.value(0))),
    (fpu) => fpu.write(0, fpu.pack(ordinary.sqrt(fpu, fpu.value(0)))),
  ),
  row(
    "frndint",
    "D9 /FC",
    "",
    (fpu) => fpu.deliver(0, software.roundToIntegral(fpu.env, fpu.value(0))),
    (fpu) => fpu.write(0, fpu.pack(roundToIntegral(fpu, fpu.value(0)))),
  ),
  row(
    "fscale",
    "D9 /FD",
    "",
    (fpu) => fpu.deliver(0, scale(fpu.env, extended80, fpu.value(0), fpu.value(1))),
    (fpu) => {
      fpu.write(0, fpu.pack(ordinary.scale(fpu, fpu.value(0), fpu.value(1))));
      fpu.clearC1();
    },
  ),
  row("fxtract", "D9 /F4", "", (fpu) => split(fpu, (a) => extract(fpu.env, a))),
  row("fprem", "D9 /F8", "", remainder("truncated")),
  row("fprem1", "D9 /F5", "", remainder("nearest")),
];
