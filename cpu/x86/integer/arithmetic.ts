import type { Value } from "../../ir/block.js";
import { add, and, eqz, ltS, ne, not, or, sub, xor } from "../../ir/expressions.js";
import { byte, define, type X86Definition, type X86Semantics } from "../definition.js";
import {
  bit,
  changeFlags,
  flag,
  setFlagsOfAddition,
  setFlagsOfLogic,
  setFlagsOfResult,
  setFlagsOfStep,
  setFlagsOfSubtraction,
} from "../flags.js";
import type { LiftContext } from "../lift-context.js";
import type { X86Operand } from "../operand.js";
import { resize, signed, sized } from "../sized.js";

/** Sets the flags and returns the result. */
type AluOperation = (c: LiftContext, size: number, left: Value, right: Value) => Value;

export const addition: AluOperation = ({ b }, size, left, right) => {
  const sum = add(left, right);
  setFlagsOfAddition(b, size, sum, right);
  return sum;
};

export const subtraction: AluOperation = ({ b }, size, left, right) => {
  setFlagsOfSubtraction(b, size, left, right);
  return sub(left, right);
};

function logic(combine: (left: Value, right: Value) => Value): AluOperation {
  return ({ b }, size, left, right) => {
    const result = combine(left, right);
    setFlagsOfLogic(b, size, result);
    return result;
  };
}

/** The flags of `sum = left + right`, whatever was carried in. A difference is the sum read backwards. */
function carries(size: number, left: Value, right: Value, sum: Value): { CF: Value; AF: Value; OF: Value } {
  const top = (value: Value): Value => ltS(signed(size, value), 0);
  const carriedIn = xor(xor(left, right), sum);
  const carriedOut = or(and(left, right), and(or(left, right), not(sum)));
  return { CF: top(carriedOut), AF: ne(and(carriedIn, 1 << bit.AF), 0), OF: top(xor(carriedIn, carriedOut)) };
}

const additionWithCarry: AluOperation = ({ b }, size, left, right) => {
  const sum = add(add(left, right), resize(size, flag(b, "CF")));
  setFlagsOfResult(b, size, sum, carries(size, left, right, sum));
  return sum;
};

const subtractionWithBorrow: AluOperation = ({ b }, size, left, right) => {
  const difference = sub(sub(left, right), resize(size, flag(b, "CF")));
  setFlagsOfResult(b, size, difference, carries(size, difference, right, left));
  return difference;
};

function isSameRegister(a: X86Operand, b: X86Operand): boolean {
  return a.kind === "general" && b.kind === "general" && a.index === b.index;
}

function binary(operation: AluOperation, keep: boolean): X86Semantics {
  return (c, target, source) => {
    const left = target.read();
    // One value for both lets `xor r, r` and `test r, r` simplify.
    const result = operation(c, target.size, left, isSameRegister(target, source) ? left : source.read());
    if (keep) target.write(result);
  };
}

/** The eight operations of opcodes 00 to 3D and of group 1, in their order there. */
const group1: readonly [string, AluOperation][] = [
  ["add", addition],
  ["or", logic(or)],
  ["adc", additionWithCarry],
  ["sbb", subtractionWithBorrow],
  ["and", logic(and)],
  ["sub", subtraction],
  ["xor", logic(xor)],
  ["cmp", subtraction],
];

function group1Forms([name, operation]: [string, AluOperation], n: number): X86Definition[] {
  const semantics = binary(operation, name !== "cmp");
  const lock = name === "cmp" ? "" : " lock";
  return [
    define(name, byte(8 * n) + lock, "Eb Gb", semantics),
    define(name, byte(8 * n + 1) + lock, "Ev Gv", semantics),
    define(name, byte(8 * n + 2), "Gb Eb", semantics),
    define(name, byte(8 * n + 3), "Gv Ev", semantics),
    define(name, byte(8 * n + 4), "Ab Ib", semantics),
    define(name, byte(8 * n + 5), "Av Iz", semantics),
    define(name, `80 /${n}${lock}`, "Eb Ib", semantics),
    define(name, `81 /${n}${lock}`, "Ev Iz", semantics),
    define(name, `82 /${n}${lock} i64`, "Eb Ib", semantics),
    define(name, `83 /${n}${lock}`, "Ev Ib", semantics),
  ];
}

function step(amount: 1 | -1): X86Semantics {
  return ({ b }, target) => {
    const before = target.read();
    const after = add(before, amount);
    setFlagsOfStep(b, target.size, amount === 1 ? after : before, amount === 1);
    target.write(after);
  };
}

const test = binary(logic(and), false);
const invert: X86Semantics = (_, target) => target.write(not(target.read()));
const negate: X86Semantics = (c, target) =>
  target.write(subtraction(c, target.size, sized(target.size, 0), target.read()));

export const arithmeticInstructions = (): X86Definition[] => [
  ...group1.flatMap(group1Forms),
  define("test", "84", "Eb Gb", test),
  define("test", "85", "Ev Gv", test),
  define("test", "A8", "Ab Ib", test),
  define("test", "A9", "Av Iz", test),
  ...[0, 1].flatMap((n) => [
    define("test", `F6 /${n}`, "Eb Ib", test),
    define("test", `F7 /${n}`, "Ev Iz", test),
  ]),
  define("not", "F6 /2 lock", "Eb", invert),
  define("not", "F7 /2 lock", "Ev", invert),
  define("neg", "F6 /3 lock", "Eb", negate),
  define("neg", "F7 /3 lock", "Ev", negate),
  define("inc", "FE /0 lock", "Eb", step(1)),
  define("inc", "FF /0 lock", "Ev", step(1)),
  define("dec", "FE /1 lock", "Eb", step(-1)),
  define("dec", "FF /1 lock", "Ev", step(-1)),
  define("inc", "40 i64", "Zv", step(1)),
  define("dec", "48 i64", "Zv", step(-1)),
  define("cmc", "F5", "", ({ b }) => changeFlags(b, { CF: eqz(flag(b, "CF")) })),
  define("clc", "F8", "", ({ b }) => changeFlags(b, { CF: 0 })),
  define("stc", "F9", "", ({ b }) => changeFlags(b, { CF: 1 })),
];
