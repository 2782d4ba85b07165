import type { Value } from "../ir/block.js";
import { extendS, i32, i64, wrap } from "../ir/expressions.js";
import { getX, IMMEDIATE, type RiscvSemantics, setX, toXlen } from "./definition.js";

// The forms that integer arithmetic comes in. Each takes an operation, and gives semantics that write `rd`.

export type Unary = (a: Value) => Value;
export type Binary = (a: Value, b: Value) => Value;

export function unary(operation: Unary): RiscvSemantics {
  return (b, { rd, rs1 }) => setX(b, rd, operation(getX(b, rs1)));
}

export function registers(operation: Binary): RiscvSemantics {
  return (b, { rd, rs1, rs2 }) => setX(b, rd, operation(getX(b, rs1), getX(b, rs2)));
}

export function immediate(operation: Binary): RiscvSemantics {
  return (b, { rd, rs1, immI }) => setX(b, rd, operation(getX(b, rs1), toXlen(b, b.field(IMMEDIATE, immI))));
}

/** The second operand is a shift amount or the number of a bit. */
export function shift(operation: Binary): RiscvSemantics {
  return (b, { rd, rs1, shamt }) => setX(b, rd, operation(getX(b, rs1), toXlen(b, i64(shamt))));
}

// The `W` forms work on the low 32 bits, and sign-extend the result.

export function unaryW(operation: Unary): RiscvSemantics {
  return unary((a) => extendS(operation(wrap(a))));
}

export function registersW(operation: Binary): RiscvSemantics {
  return registers((a, b) => extendS(operation(wrap(a), wrap(b))));
}

export function immediateW(operation: Binary): RiscvSemantics {
  return (b, { rd, rs1, immI }) =>
    setX(b, rd, extendS(operation(wrap(getX(b, rs1)), wrap(b.field(IMMEDIATE, immI)))));
}

export function shiftW(operation: Binary): RiscvSemantics {
  return (b, { rd, rs1, shamt }) => setX(b, rd, extendS(operation(wrap(getX(b, rs1)), i32(shamt))));
}
