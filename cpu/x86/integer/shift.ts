import type { Value } from "../../ir/block.js";
import {
  and,
  eqz,
  i32,
  ltS,
  ne,
  or,
  remU,
  rotl,
  rotr,
  select,
  shl,
  shrS,
  shrU,
  sub,
  xor,
} from "../../ir/expressions.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { changeFlags, flag, setFlagsOfResult, setFlagsUnless } from "../flags.js";
import type { LiftContext } from "../lift-context.js";
import type { X86Operand } from "../operand.js";
import { resize, signed, sized } from "../sized.js";

/** `count` has the type of `value`. CF and OF matter only if it is not zero. */
type Shift = (
  c: LiftContext,
  size: number,
  value: Value,
  count: Value,
) => { result: Value; CF: Value; OF: Value };

const top = (size: number, value: Value): Value => ltS(signed(size, value), 0);
const bottom = (value: Value): Value => ne(and(value, 1), 0);
/** OF is defined for a count of 1 only, where it says whether the sign changed. */
const signChanged = (size: number, before: Value, after: Value): Value => top(size, xor(before, after));

const shiftLeft: Shift = (_, size, value, count) => {
  const result = shl(value, count);
  return { result, CF: top(size, shl(value, sub(count, 1))), OF: signChanged(size, value, result) };
};

const shiftRight: Shift = (_, size, value, count) => ({
  result: shrU(value, count),
  CF: bottom(shrU(value, sub(count, 1))),
  OF: top(size, value),
});

const shiftArithmetic: Shift = (_, size, value, count) => ({
  result: shrS(signed(size, value), count),
  CF: bottom(shrS(signed(size, value), sub(count, 1))),
  OF: i32(0),
});

/** A byte or a word, repeated to fill its i32, rotates as that does. */
function repeated(size: number, value: Value): Value {
  for (let bits = 8 * size; bits < 32; bits *= 2) value = or(value, shl(value, bits));
  return value;
}

const rotateLeft: Shift = (_, size, value, count) => {
  const result = rotl(repeated(size, value), count);
  return { result, CF: bottom(result), OF: signChanged(size, value, result) };
};

const rotateRight: Shift = (_, size, value, count) => {
  const result = rotr(repeated(size, value), count);
  return { result, CF: top(size, result), OF: signChanged(size, value, result) };
};

/** The value and CF form a ring of `bits + 1`, which is turned left. Each double shift gives 0 at the full width. */
function rotateThroughCarry(left: boolean): Shift {
  return ({ b }, size, value, count) => {
    const bits = 8 * size;
    const carry = flag(b, "CF");
    const steps = size < 4 ? remU(count, bits + 1) : count;
    const less = (n: Value): Value => sub(sized(size, bits), n);
    // How far to turn left, less one: from 0 to bits - 1.
    const n = left ? sub(steps, 1) : less(steps);
    const moved = shl(or(shl(value, 1), resize(size, carry)), n);
    const turned = or(moved, shrU(shrU(value, sub(less(n), 1)), 1));
    const result = select(eqz(steps), value, turned);
    return {
      result,
      CF: select(eqz(steps), carry, top(size, shl(value, n))),
      OF: signChanged(size, value, result),
    };
  };
}

/** Writes the result even for a count of 0, which clears the upper half of a register but keeps the flags. */
function perform(c: LiftContext, shift: Shift, rotates: boolean, target: X86Operand, countByte: Value): void {
  const { b } = c;
  const { size } = target;
  const count = resize(size, and(countByte, size === 8 ? 63 : 31));
  const { result, CF, OF } = shift(c, size, target.read(), count);
  const set = (): void =>
    rotates ? changeFlags(b, { CF, OF }) : setFlagsOfResult(b, size, result, { CF, OF });
  if (count.constant === undefined) setFlagsUnless(b, eqz(count), set);
  else if (count.constant !== 0n) set();
  target.write(result);
}

/** A constant count saves the choice between the old flags and the new. */
const countOf = (operand: X86Operand): Value =>
  operand.kind === "immediate" ? i32(operand.imm8) : operand.read();

const group2: readonly [string, Shift][] = [
  ["rol", rotateLeft],
  ["ror", rotateRight],
  ["rcl", rotateThroughCarry(true)],
  ["rcr", rotateThroughCarry(false)],
  ["shl", shiftLeft],
  ["shr", shiftRight],
  ["sal", shiftLeft],
  ["sar", shiftArithmetic],
];

function group2Forms([name, shift]: [string, Shift], n: number): X86Definition[] {
  const semantics: X86Semantics = (c, target, count?: X86Operand) =>
    perform(c, shift, n < 4, target, count === undefined ? i32(1) : resize(1, countOf(count)));
  return [
    define(name, `C0 /${n}`, "Eb Ib", semantics),
    define(name, `C1 /${n}`, "Ev Ib", semantics),
    define(name, `D0 /${n}`, "Eb", semantics),
    define(name, `D1 /${n}`, "Ev", semantics),
    define(name, `D2 /${n}`, "Eb Cb", semantics),
    define(name, `D3 /${n}`, "Ev Cb", semantics),
  ];
}

/** SHLD and SHRD. A word shifted by more than 16 is undefined. */
function doubleShift(left: boolean): X86Semantics {
  return (c, target, source, countOperand) => {
    const shift: Shift = (_, size, value, count) => {
      const plain = (left ? shiftLeft : shiftRight)(c, size, value, count);
      const inward = left ? shrU : shl;
      const incoming = inward(inward(source.read(), 1), xor(and(count, 8 * size - 1), 8 * size - 1));
      const result = or(
        plain.result,
        size === 2 ? select(and(count, 16), source.read(), incoming) : incoming,
      );
      return { result, CF: plain.CF, OF: signChanged(size, value, result) };
    };
    perform(c, shift, false, target, resize(1, countOf(countOperand)));
  };
}

export const shiftInstructions = (): X86Definition[] => [
  ...group2.flatMap(group2Forms),
  define("shld", "0F A4", "Ev Gv Ib", doubleShift(true)),
  define("shld", "0F A5", "Ev Gv Cb", doubleShift(true)),
  define("shrd", "0F AC", "Ev Gv Ib", doubleShift(false)),
  define("shrd", "0F AD", "Ev Gv Cb", doubleShift(false)),
];
