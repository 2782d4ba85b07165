// The approximate reciprocals. They ignore MXCSR and raise nothing. The manual allows an error of 1.5 × 2^−12, and each
// vendor has its own; ours is that of a true division.

import type { Value } from "../../ir/block.js";
import { op } from "../../ir/expressions.js";
import { define, type X86Definition } from "../definition.js";
import { ps, ss } from "./variant.js";

const MAGNITUDE = 0x7fff_ffffn;
const QUIET = 0x0040_0000n;
const DEFAULT_NAN = 0xffc0_0000n;

const isNan = (a: Value): Value => ps.host("ne", a, a);

/** Subnormal operands and results count as zero, with their sign. */
function flush(a: Value): Value {
  const isTiny = ps.host("lt", ps.host("abs", a), ps.constant(2 ** ps.precision.lowest));
  return op("v128.andnot", a, op("v128.and", isTiny, ps.constant(MAGNITUDE)));
}

const reciprocal = (a: Value): Value => flush(ps.host("div", ps.constant(1), flush(a)));

function reciprocalRoot(a: Value): Value {
  const value = ps.host("div", ps.constant(1), ps.host("sqrt", flush(a)));
  return op("v128.bitselect", ps.constant(DEFAULT_NAN), value, isNan(value));
}

const rows: readonly [stem: string, opcode: string, compute: (a: Value) => Value][] = [
  ["rsqrt", "52", reciprocalRoot],
  ["rcp", "53", reciprocal],
];

export const reciprocalInstructions = (): X86Definition[] =>
  rows.flatMap(([stem, opcode, compute]) => {
    const keepingNans = (a: Value): Value =>
      op("v128.bitselect", op("v128.or", a, ps.constant(QUIET)), compute(a), isNan(a));
    return [ps, ss].map((variant) =>
      define(
        stem + variant.suffix,
        `${variant.prefix} 0F ${opcode}`,
        `Vx ${variant.source}`,
        ({ b }, target, source) =>
          variant.write(b, target, variant.onVectors(keepingNans, variant.read(b, source))),
      ),
    );
  });
