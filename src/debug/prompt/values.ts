// The values of expressions, with as much of C's types as gdb has for a program without debugging information.
import type { Cpu } from "../../../cpu/cpu.js";
import { registersOf, type TargetDescription } from "../gdb/description.js";
import { describeGap, peek } from "../peek.js";
import { Mistake } from "./mistake.js";

export interface IntegerType {
  readonly kind: "integer";
  readonly bytes: number;
  readonly isSigned: boolean;
}

export type ExpressionType =
  | IntegerType
  | { readonly kind: "pointer"; readonly target: ExpressionType; readonly bytes: number }
  /** A function stands for its address. `bits` are those of a floating-point or vector register. */
  | { readonly kind: "void" | "code" | "bits" }
  /** A variable, of which a symbol table gives only the size. */
  | { readonly kind: "untyped"; readonly name: string; readonly bytes: number };

export interface ExpressionValue {
  readonly type: ExpressionType;
  /** Where it lies in memory, if it does. */
  readonly address?: bigint;
  /** Memory is read only now, as `&` and `watch` need none. */
  read(): bigint;
}

export const integer = (bytes: number, isSigned = true): IntegerType => ({
  kind: "integer",
  bytes,
  isSigned,
});
export const pointerTo = (target: ExpressionType, bytes: number): ExpressionType => ({
  kind: "pointer",
  target,
  bytes,
});
export const [INT, LONG_LONG] = [integer(4), integer(8)];
export const VOID: ExpressionType = { kind: "void" };
export const CODE: ExpressionType = { kind: "code" };

/** As in GNU C, `void` and a function have one byte. */
export const sizeOf = (type: ExpressionType): number => ("bytes" in type ? type.bytes : 1);

export function constant(type: ExpressionType, number: bigint): ExpressionValue {
  const bits = 8 * (type.kind === "integer" || type.kind === "pointer" ? type.bytes : LONG_LONG.bytes);
  const cut =
    type.kind === "integer" && type.isSigned ? BigInt.asIntN(bits, number) : BigInt.asUintN(bits, number);
  return { type, read: () => cut };
}

export const littleEndian = (bytes: Uint8Array): bigint =>
  bytes.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);

export function inMemory({ memory }: Cpu, type: ExpressionType, address: bigint): ExpressionValue {
  const read = (): bigint => {
    if (type.kind === "code") return address;
    if (type.kind === "untyped") refuseUntyped(type.name);
    const bytes = peek(memory, address, sizeOf(type));
    if (bytes.length < sizeOf(type)) throw new Mistake(describeGap(memory, address + BigInt(bytes.length)));
    return constant(type, littleEndian(bytes)).read();
  };
  return { type, address, read };
}

export function refuseUntyped(name: string): never {
  throw new Mistake(
    `the type of ${name} is not known; write (int)${name} or the like for its value, or (char *)&${name} for its address`,
  );
}

/** What an operator works on. */
export function numberOf(value: ExpressionValue): bigint {
  if (value.type.kind === "bits")
    throw new Mistake("a floating-point or vector register can only be printed as it is");
  return value.read();
}

/** The type is the first of C's list that holds it. */
export function literal(text: string, wordBytes: number): ExpressionValue {
  const [, digits, suffix] = /^(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d*)(u?l{0,2}|l{1,2}u)$/i.exec(text) ?? [];
  if (digits === undefined)
    throw new Mistake(
      `${text} is not an address or a whole number; hexadecimal begins with 0x, octal with 0`,
    );
  const number = BigInt(digits.replace(/^0(?=\d)/, "0o"));
  const types = [INT, ...(/^0|u/i.test(text) ? [integer(4, false)] : []), LONG_LONG, integer(8, false)];
  const leastBytes = /ll/i.test(suffix) ? LONG_LONG.bytes : /l/i.test(suffix) ? wordBytes : INT.bytes;
  const type = types
    .filter(({ bytes, isSigned }) => !(isSigned && /u/i.test(suffix)) && bytes >= leastBytes)
    .find((candidate) => constant(candidate, number).read() === number);
  if (type === undefined) throw new Mistake(`${text} does not fit 64 bits`);
  return constant(type, number);
}

/** Undefined for words that are no integer type, nor `void`. */
export function typeNamed(text: string, wordBytes: number): ExpressionType | undefined {
  const words = text.split(/\s+/).filter((word) => word !== "const" && word !== "volatile");
  const name = words.join(" ");
  const [, unsigned, bits] = /^(u?)int(8|16|32|64)_t$/.exec(name) ?? [];
  if (bits) return integer(Number(bits) / 8, !unsigned);
  if (/^(s?size|u?intptr|ptrdiff)_t$/.test(name)) return integer(wordBytes, !/^(size|u)/.test(name));
  if (name === "void") return VOID;
  if (!words.every((word) => /^((un)?signed|char|short|int|long)$/.test(word))) return undefined;
  const ofLongs = [INT.bytes, wordBytes][words.filter((word) => word === "long").length] ?? LONG_LONG.bytes;
  const bytes = words.includes("char") ? 1 : words.includes("short") ? 2 : ofLongs;
  return integer(bytes, !words.includes("unsigned"));
}

/** The CPU's registers and those that gdb is told of, each with the type that gdb gives it. */
export function register(cpu: Cpu, gdb: TargetDescription, given: string): ExpressionValue {
  const { registers, convention, name: architecture, wordBytes } = cpu.isa;
  const known = registersOf(gdb);
  const name = given === "sp" ? convention.stackPointer.name : given;
  if (name === "pc") return constant(pointerTo(CODE, wordBytes), cpu.pc);
  const own = registers.find((candidate) => candidate.name === name);
  const gdbs = known.find((candidate) => candidate.name === name);
  const found = own ?? gdbs;
  if (found === undefined) {
    const whole = gdb.lowHalfOf?.(name);
    const wide = registers.find((candidate) => candidate.name === whole);
    if (wide) return constant(INT, wide.read(cpu));
    throw new Mistake(
      `${architecture} has no register $${name}; regs lists them, and there are no other $ variables`,
    );
  }
  const number = found.read(cpu);
  if (gdbs?.type === "code_ptr") return constant(pointerTo(CODE, wordBytes), number);
  if (gdbs?.type === "data_ptr") return constant(pointerTo(VOID, wordBytes), number);
  const isInteger = found.bits <= 64 && !gdbs?.isFloat;
  return isInteger
    ? constant(found.bits === 64 ? LONG_LONG : INT, number)
    : { type: { kind: "bits" }, read: () => number };
}

const nonZero = (divisor: bigint): bigint => {
  if (divisor === 0n) throw new Mistake("division by zero");
  return divisor;
};

type Operation = (left: bigint, right: bigint) => bigint;

/** From the loosest to the tightest. */
export const operators: readonly Readonly<Record<string, Operation>>[] = [
  { "|": (left, right) => left | right },
  { "^": (left, right) => left ^ right },
  { "&": (left, right) => left & right },
  { "<<": (left, right) => left << right, ">>": (left, right) => left >> right },
  { "+": (left, right) => left + right, "-": (left, right) => left - right },
  {
    "*": (left, right) => left * right,
    "/": (left, right) => left / nonZero(right),
    "%": (left, right) => left % nonZero(right),
  },
];

const promoted = (type: IntegerType): IntegerType => (type.bytes < INT.bytes ? INT : type);

/** How far a pointer moves for each 1 that is added to it. */
function strideOf(type: ExpressionType): bigint {
  const target = type.kind === "pointer" ? type.target : type;
  return target.kind === "untyped" ? refuseUntyped(target.name) : BigInt(sizeOf(target));
}

/** By C's rules. */
export function combine(
  operator: string,
  left: ExpressionValue,
  right: ExpressionValue,
  wordBytes: number,
): ExpressionValue {
  const operate = (operators.find((level) => operator in level) ?? {})[operator];
  const [x, y] = [numberOf(left), numberOf(right)];
  if (left.type.kind === "integer" && right.type.kind === "integer") {
    const [one, other] = [promoted(left.type), promoted(right.type)];
    if (operator === "<<" || operator === ">>") {
      if (y < 0n || y >= 8 * one.bytes)
        throw new Mistake(`a number of ${8 * one.bytes} bits cannot be shifted by ${y}`);
      return constant(one, operate(x, y));
    }
    const type = one.bytes > other.bytes || (one.bytes === other.bytes && !one.isSigned) ? one : other;
    return constant(type, operate(constant(type, x).read(), constant(type, y).read()));
  }
  if (operator === "+" && left.type.kind === "integer") return combine(operator, right, left, wordBytes);
  if ("+-".includes(operator) && right.type.kind === "integer")
    return constant(
      left.type.kind === "code" ? pointerTo(CODE, wordBytes) : left.type,
      operate(x, y * strideOf(left.type)),
    );
  if (operator === "-" && left.type.kind !== "integer" && strideOf(left.type) === strideOf(right.type))
    return constant(integer(wordBytes), (x - y) / strideOf(left.type));
  throw new Mistake(`${operator} does not work on these pointers; cast them to long`);
}
