// Reads the part of gdb's expressions that needs no debugging information. The rest is refused.
import type { Cpu } from "../../../cpu/cpu.js";
import type { LoadedObject } from "../../linker/object.js";
import type { TargetDescription } from "../gdb/description.js";
import { findSymbols } from "../symbols/find.js";
import { Mistake, notHere } from "./mistake.js";
import {
  CODE,
  combine,
  constant,
  inMemory,
  INT,
  literal,
  LONG_LONG,
  numberOf,
  operators,
  pointerTo,
  register,
  type ExpressionType,
  typeNamed,
  type ExpressionValue,
  VOID,
} from "./values.js";

const MOST_CHARACTERS = 4096;
const MOST_OPERANDS = 32;
/** A name may hold almost anything, as `libstdc++.so.6!operator<<` does, so it is tried up to each such mark. */
const MARKS = /\s*[-+*/%&|^<>=()[\],?@]|\s+/g;
const MOST_MARKS = 32;
const LAST_OFFSET = /^(.+)[+-]\s*(?:\d|\$)\w*$/s;

/** What gdb would understand at this point, by its name. */
const unsupported: readonly [RegExp, string][] = [
  [/^if\b/, "conditions"],
  [/^(thread|task)\b/, "stops for one thread"],
  [/^([=!<>]=|[<>]|&&|\|\||!|\?)/, "comparisons and logic"],
  [/^([-+*/%&|^]?=|\+\+|--)/, "assignments"],
  [/^(\.|->)/, "members"],
  [/^\(/, "function calls"],
  [/^@/, "arrays made with @"],
  [/^["']/, "strings and characters"],
  [/^sizeof\b/, "sizeof expressions"],
];

export interface Scope {
  readonly cpu: Cpu;
  readonly gdb: TargetDescription;
  readonly objects: readonly LoadedObject[];
}

export function parseCount(text: string, what: string, most = Number.MAX_SAFE_INTEGER): number {
  const count = /^(0x[\da-f]+|\d+)$/i.test(text) ? Number(text) : 0;
  if (count < 1) throw new Mistake(`${what} must be a whole number from 1 up, not ${text}`);
  if (count > most) throw new Mistake(`${what} can be at most ${most}`);
  return count;
}

/** A C++ name and a sum may have spaces, so only a last word that stands alone and begins with a digit is a count. */
export function splitCount(rest: string): [address: string, count: string | undefined] {
  const [, address = rest, count] = /^(.*[^\s+\-*/%&|^=])\s+(-?\d\w*)$/s.exec(rest) ?? [];
  return [address, count];
}

export function objectNamed(objects: readonly LoadedObject[], text: string): LoadedObject | undefined {
  return objects.find(({ name, fileName }) => text === name || text === fileName);
}

/** As gdb reads it. */
export const evaluate = (scope: Scope, text: string): ExpressionValue =>
  new Parser(scope, text, false).whole();

/** The same, but a variable stands for its address, and a number has 64 bits. */
export const evaluateAddress = (scope: Scope, text: string): bigint =>
  addressIn(new Parser(scope, text, true).whole(), scope.cpu.isa.wordBytes);

/** Whether it is a number, a register or a name, with numbers and registers added to it or taken away. */
export function isSum(objects: readonly LoadedObject[], text: string): boolean {
  if (text.length > MOST_CHARACTERS) return false;
  let first = text;
  for (let match; (match = LAST_OFFSET.exec(first));) first = match[1].trimEnd();
  if (first === text) return false;
  return /^[\d$]\w*$/.test(first) || !!objectNamed(objects, first) || findSymbols(objects, first).length > 0;
}

/** A register is signed, as in gdb, and so the upper half of the addresses are negative numbers. */
export const addressIn = (value: ExpressionValue, wordBytes: number): bigint =>
  BigInt.asUintN(8 * wordBytes, numberOf(value));

class Parser {
  private operands = 0;

  constructor(
    private readonly scope: Scope,
    private rest: string,
    private readonly isAddress: boolean,
  ) {}

  private get wordBytes(): number {
    return this.scope.cpu.isa.wordBytes;
  }

  whole(): ExpressionValue {
    if (this.rest.length > MOST_CHARACTERS)
      throw new Mistake(`an expression has at most ${MOST_CHARACTERS} characters`);
    this.rest = this.rest.trim();
    const value = this.binary(0);
    return this.rest === "" ? value : this.refuseRest();
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    const match = pattern.exec(this.rest);
    if (match) this.skip(match[0]);
    return match;
  }

  private skip(text: string): void {
    this.rest = this.rest.slice(text.length).trimStart();
  }

  private refuseRest(): never {
    const [, name] = unsupported.find(([pattern]) => pattern.test(this.rest)) ?? [];
    if (name) throw notHere(name);
    throw new Mistake(this.rest ? `unexpected ${this.rest}` : "an address or a bracket is missing");
  }

  private binary(level: number): ExpressionValue {
    if (level === operators.length) return this.unary();
    let left = this.binary(level + 1);
    for (;;) {
      const [operator = ""] = /^(&&|\|\||\+\+|--|->|(<<|>>|.)=?)/.exec(this.rest) ?? [];
      if (!Object.hasOwn(operators[level], operator)) return left;
      this.skip(operator);
      left = combine(operator, left, this.asOffset(this.binary(level + 1)), this.wordBytes);
    }
  }

  /** In an address, any register can be added as a number, also one that gdb takes for a pointer. */
  private asOffset(value: ExpressionValue): ExpressionValue {
    const { type } = value;
    const countsBytes = type.kind === "pointer" && ["void", "code"].includes(type.target.kind);
    return this.isAddress && countsBytes ? constant(LONG_LONG, value.read()) : value;
  }

  private unary(): ExpressionValue {
    if (++this.operands > MOST_OPERANDS)
      throw new Mistake(`an expression has at most ${MOST_OPERANDS} operands`);
    const cast = this.castType();
    if (cast) return this.cast(cast, this.unary());
    const [operator] = this.take(/^(?!\+\+|--)[-+~*&]/) ?? [];
    if (operator === undefined) return this.postfix();
    const value = this.unary();
    if (operator === "*") return this.dereference(value);
    if (operator === "~") return combine("^", value, constant(INT, -1n), this.wordBytes);
    if (operator !== "&") return combine(operator, constant(INT, 0n), value, this.wordBytes);
    if (value.address === undefined) throw new Mistake("& needs something that lies in memory");
    return constant(pointerTo(value.type, this.wordBytes), value.address);
  }

  private castType(): ExpressionType | undefined {
    const [text = "", words = "", stars = ""] = /^\(\s*([a-z_][\w ]*)([* ]*)\)/i.exec(this.rest) ?? [];
    const base = typeNamed(words.trim(), this.wordBytes);
    if (base === undefined && (stars || /^(float|(long )?double)\b/.test(words)))
      throw new Mistake(
        `the prompt has only integer and pointer types, not ${words.trim()}; x/f shows floating point`,
      );
    if (base === undefined) return undefined;
    this.skip(text);
    const isUnsigned = /^(?!.*signed).*char/.test(words) && !this.scope.cpu.isa.convention.isCharSigned;
    return [...stars.replaceAll(" ", "")].reduce<ExpressionType>(
      (target) => pointerTo(target, this.wordBytes),
      {
        ...base,
        ...(isUnsigned && { isSigned: false }),
      },
    );
  }

  /** A cast gives an untyped variable its type. */
  private cast(type: ExpressionType, value: ExpressionValue): ExpressionValue {
    if (type.kind === "void") throw new Mistake("void has no value");
    return value.type.kind === "untyped" && value.address !== undefined
      ? inMemory(this.scope.cpu, type, value.address)
      : constant(type, numberOf(value));
  }

  /** As in gdb, a plain number points to an `int`. */
  private dereference(value: ExpressionValue): ExpressionValue {
    const { type } = value;
    const target = type.kind === "pointer" ? type.target : type.kind === "code" ? CODE : INT;
    if (target.kind === "void")
      throw new Mistake("what this points to has no type; write *(long *)ADDRESS or x/gx ADDRESS");
    return inMemory(this.scope.cpu, target, addressIn(value, this.wordBytes));
  }

  private postfix(): ExpressionValue {
    let value = this.primary();
    while (this.take(/^\[/)) {
      const element = combine("+", value, this.upTo(/^\]/), this.wordBytes);
      if (element.type.kind !== "pointer") throw new Mistake("only a pointer can have an index");
      value = this.dereference(element);
    }
    return value;
  }

  private upTo(bracket: RegExp): ExpressionValue {
    const value = this.binary(0);
    return this.take(bracket) ? value : this.refuseRest();
  }

  private primary(): ExpressionValue {
    const [name] = this.take(/^\$[\w$]*/) ?? [];
    if (name) {
      const value = register(this.scope.cpu, this.scope.gdb, name.slice(1).toLowerCase());
      return this.isAddress && value.type.kind === "bits" ? constant(LONG_LONG, value.read()) : value;
    }
    const [digits] = this.take(/^\d[\w.]*/) ?? [];
    if (digits) return this.isAddress ? this.addressLiteral(digits) : literal(digits, this.wordBytes);
    if (this.take(/^\((?!anonymous namespace\))/)) return this.upTo(/^\)/);
    if (!/^(?!sizeof\b|'.')[\p{L}_.:(']/u.test(this.rest)) this.refuseRest();
    const [, quoted] = this.take(/^'([^']+)'/) ?? [];
    return (quoted === undefined ? this.longestName() : this.named(quoted)) ?? this.refuseName(quoted);
  }

  private addressLiteral(digits: string): ExpressionValue {
    const [number, bits] = [literal(digits, this.wordBytes).read(), 8 * this.wordBytes];
    if (number >> BigInt(bits) > 0n) throw new Mistake(`${digits} does not fit an address of ${bits} bits`);
    return constant(LONG_LONG, number);
  }

  private longestName(): ExpressionValue | undefined {
    const { rest } = this;
    const ends = [...rest.matchAll(MARKS)].map(({ index }) => index).filter((end) => end > 0);
    for (const end of new Set([
      rest.length,
      ...ends.slice(-MOST_MARKS).reverse(),
      ...ends.slice(0, MOST_MARKS).reverse(),
    ])) {
      const value = this.named(rest.slice(0, end));
      if (value === undefined) continue;
      this.skip(rest.slice(0, end));
      return value;
    }
    return undefined;
  }

  private refuseName(name = /^.[^\s+*[\])]*/.exec(this.rest)?.[0]): never {
    throw new Mistake(
      `no loaded object defines ${name}; for local variables, members and source lines, use gdb`,
    );
  }

  /** An object stands for its load bias. */
  private named(name: string): ExpressionValue | undefined {
    const { objects, cpu } = this.scope;
    const symbol = findSymbols(objects, name).at(0);
    if (symbol === undefined) {
      const object = objectNamed(objects, name);
      return object && constant(pointerTo(VOID, this.wordBytes), BigInt(object.bias));
    }
    const isVariable = symbol.kind === "data" && !this.isAddress;
    return inMemory(cpu, isVariable ? { kind: "untyped", name, bytes: symbol.size } : CODE, symbol.address);
  }
}
