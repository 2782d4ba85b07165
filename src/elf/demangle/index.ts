import * as codes from "./tables.js";
import {
  arrayOf,
  CannotDemangle,
  derive,
  functionReturning,
  named,
  pack,
  pointerTo,
  qualified,
  show,
  showList,
  type CppType,
} from "./types.js";

/** It also bounds the parser's recursion. */
const LONGEST_SYMBOL = 2048;

/**
 * An Itanium C++ symbol as c++filt prints it. Any other symbol comes back as it is, and so does one that holds an
 * expression, such as a `decltype`.
 */
export function demangle(symbol: string): string {
  const parts = /^_Z([^.]+)((?:\.\w+)*)$/.exec(symbol);
  if (parts === null || symbol.length > LONGEST_SYMBOL) return symbol;
  try {
    const clones = parts[2].replace(/\.\w+(\.\d+)*/g, " [clone $&]");
    return new Parser(parts[1]).whole() + clones;
  } catch (error) {
    if (error instanceof CannotDemangle) return symbol;
    throw error;
  }
}

interface Name {
  readonly text: string;
  /** The arguments that it ends with, if it names a template's instance. */
  readonly templateArguments?: readonly CppType[];
  /** Of a member function, such as ` const`. */
  readonly qualifiers?: string;
  /** Constructors, destructors and conversions have no result type, even as templates. */
  readonly isSpecial?: boolean;
}

/** Recursive descent. The methods are the productions of the ABI's grammar. */
class Parser {
  private rest: string;
  /** What `S_`, `S0_`, … refer back to. */
  private readonly substitutions: CppType[] = [];
  /** What `T_`, `T0_`, … refer to. */
  private templateArguments: readonly CppType[] = [];
  /** The last identifier of the scope so far, which a constructor repeats. */
  private className = "";

  constructor(text: string) {
    this.rest = text;
  }

  whole(): string {
    const text = this.encoding();
    return this.rest === "" ? text : this.fail();
  }

  private encoding(showResult = true): string {
    const special = this.specialName();
    if (special !== undefined) return special;
    const name = this.name();
    if (this.rest === "" || this.rest.startsWith("E")) return name.text;
    this.templateArguments = name.templateArguments ?? this.templateArguments;
    const result = name.templateArguments && !name.isSpecial ? this.type() : undefined;
    const signature = name.text + this.parameters() + (name.qualifiers ?? "");
    return result && showResult ? show(functionReturning(result, signature)) : signature;
  }

  private specialName(): string | undefined {
    let prefix: string | undefined;
    if ((prefix = this.lookUp(codes.madeForType))) return prefix + show(this.type());
    if ((prefix = this.lookUp(codes.madeForName))) return prefix + this.name().text;
    if (!(prefix = this.lookUp(codes.madeForFunction))) return undefined;
    this.take(/^(n?\d+_){1,2}/);
    return prefix + this.encoding();
  }

  private name(): Name {
    if (this.take(/^N/)) return this.nestedName();
    if (this.take(/^Z/)) return this.localName();
    const known = this.substitution();
    if (known !== undefined) return this.instance({ text: show(known) });
    const name = this.unqualifiedName(this.take(/^St/) ? "std::" : "");
    if (!this.rest.startsWith("I")) return name;
    this.substitutions.push(named(name.text));
    return this.instance(name);
  }

  private nestedName(): Name {
    const qualifiers = this.qualifiers() + this.referenceQualifier();
    let name: Name = { text: this.take(/^St/) ? "std" : show(this.substitution() ?? named("")) };
    while (!this.take(/^E/)) {
      if (this.rest.startsWith("I")) name = this.instance(name);
      else if (this.rest.startsWith("T")) name = { text: show(this.templateParameter()) };
      else name = this.unqualifiedName(name.text && `${name.text}::`);
      if (!this.rest.startsWith("E")) this.substitutions.push(named(name.text));
    }
    return { ...name, qualifiers };
  }

  private localName(): Name {
    const scope = this.encoding(false);
    this.expect(/^E/);
    const name = this.take(/^s/) ? { text: "string literal" } : this.name();
    this.take(/^(_\d|__\d+_)/);
    return { ...name, text: `${scope}::${name.text}` };
  }

  private unqualifiedName(scope: string): Name {
    const isSpecial = /^(C|D|cv)/.test(this.rest);
    let text = scope + this.ownName();
    while (this.take(/^B/)) text += `[abi:${this.identifier()}]`;
    return { text, isSpecial };
  }

  private ownName(): string {
    if (this.take(/^L?(?=\d)/) !== undefined) return (this.className = this.identifier());
    if (this.take(/^C[1-5]/)) return this.className;
    if (this.take(/^D[0-5]/)) return `~${this.className}`;
    if (this.take(/^cv/)) return `operator ${show(this.type())}`;
    if (this.take(/^li/)) return `operator"" ${this.identifier()}`;
    if (this.take(/^Ut/)) return `{unnamed type#${this.sequenceNumber(10) + 1}}`;
    if (this.take(/^Ul/)) {
      const parameters = this.parameters();
      this.expect(/^E/);
      return `{lambda${parameters}#${this.sequenceNumber(10) + 1}}`;
    }
    return `operator${this.lookUp(codes.operators) ?? this.fail()}`;
  }

  private identifier(): string {
    const length = Number(this.expect(/^\d+/));
    if (length > this.rest.length) this.fail();
    const text = this.rest.slice(0, length);
    this.rest = this.rest.slice(length);
    return text.startsWith("_GLOBAL__N") ? "(anonymous namespace)" : text;
  }

  /** A template's name, followed by its arguments. */
  private instance(template: Name): Name {
    const { className } = this;
    this.expect(/^I/);
    const templateArguments = this.argumentsUntilEnd();
    this.className = className;
    const list = showList(templateArguments);
    const open = template.text.endsWith("<") ? " <" : "<";
    return {
      ...template,
      text: template.text + open + list + (list.endsWith(">") ? " >" : ">"),
      templateArguments,
    };
  }

  private argumentsUntilEnd(): CppType[] {
    const found: CppType[] = [];
    while (!this.take(/^E/)) {
      if (this.take(/^J/)) found.push(pack(this.argumentsUntilEnd()));
      else found.push(this.take(/^L/) ? named(this.literal()) : this.type());
    }
    return found;
  }

  private literal(): string {
    const type = show(this.type());
    const value = this.expect(/^n?\d+E/)
      .slice(0, -1)
      .replace("n", "-");
    if (type === "bool") return value === "0" ? "false" : "true";
    const suffix = codes.literalSuffixes.get(type);
    return suffix === undefined ? `(${type})${value}` : value + suffix;
  }

  private parameters(): string {
    const types: CppType[] = [];
    while (!/^([RO]?E|$)/.test(this.rest)) types.push(this.type());
    const list = showList(types);
    return list === "void" ? "()" : `(${list})`;
  }

  private type(): CppType {
    const builtin = this.lookUp(codes.builtinTypes);
    if (builtin !== undefined) return named(builtin);
    let type = this.substitution();
    if (type === undefined) this.substitutions.push((type = this.newType()));
    if (!this.rest.startsWith("I")) return type;
    this.substitutions.push((type = named(this.instance({ text: show(type) }).text)));
    return type;
  }

  private newType(): CppType {
    const qualifiers = this.qualifiers();
    if (qualifiers) {
      // A member function's qualifiers are part of its type, so the bare type is no substitution.
      const inner = this.rest.startsWith("F") ? this.newType() : this.type();
      return derive(inner, (type) => qualified(type, qualifiers));
    }
    const mark = this.take(/^P/) ? "*" : this.take(/^R/) ? "&" : this.take(/^O/) ? "&&" : undefined;
    if (mark) return derive(this.type(), (type) => pointerTo(type, mark));
    if (this.take(/^M/)) {
      const owner = show(this.type());
      return pointerTo(this.type(), `${owner}::*`);
    }
    if (this.take(/^A/)) {
      const length = this.rest.startsWith("T") ? show(this.templateParameter()) : this.expect(/^\d*/);
      this.expect(/^_/);
      return arrayOf(this.type(), length);
    }
    if (this.take(/^FY?/)) {
      const type = functionReturning(this.type(), this.parameters() + this.referenceQualifier());
      this.expect(/^E/);
      return type;
    }
    if (this.take(/^Dp/)) return this.expansion();
    if (this.rest.startsWith("T")) return this.templateParameter();
    return /^(\d|[NZ]|St)/.test(this.rest) ? named(this.name().text) : this.fail();
  }

  /** `derive` has expanded the pack already, unless it is inside a template's arguments. */
  private expansion(): CppType {
    const type = this.type();
    return type.elements ? type : this.fail();
  }

  private templateParameter(): CppType {
    this.expect(/^T/);
    return this.templateArguments.at(this.sequenceNumber(10)) ?? this.fail();
  }

  private substitution(): CppType | undefined {
    const abbreviation = this.lookUp(codes.abbreviations);
    if (abbreviation === undefined && !this.take(/^S(?=[\dA-Z_])/)) return undefined;
    const type = abbreviation
      ? named(abbreviation)
      : (this.substitutions.at(this.sequenceNumber(36)) ?? this.fail());
    this.className = type.left.replace(/<.*/, "").split("::").at(-1) ?? "";
    return type;
  }

  private qualifiers(): string {
    const letters = this.expect(/^r?V?K?/);
    return (
      (letters.includes("K") ? " const" : "") +
      (letters.includes("V") ? " volatile" : "") +
      (letters.includes("r") ? " restrict" : "")
    );
  }

  private referenceQualifier(): string {
    return this.take(/^R/) ? " &" : this.take(/^O/) ? " &&" : "";
  }

  /** `_` is 0, `0_` is 1, and so on. */
  private sequenceNumber(radix: 10 | 36): number {
    const digits = this.expect(radix === 10 ? /^\d*_/ : /^[\dA-Z]*_/).slice(0, -1);
    return digits === "" ? 0 : parseInt(digits, radix) + 1;
  }

  private lookUp(table: ReadonlyMap<string, string | undefined>): string | undefined {
    const length = [1, 2, 3].find((count) => table.has(this.rest.slice(0, count)));
    if (length === undefined) return undefined;
    const text = table.get(this.rest.slice(0, length));
    this.rest = this.rest.slice(length);
    return text;
  }

  private take(pattern: RegExp): string | undefined {
    const text = pattern.exec(this.rest)?.[0];
    if (text !== undefined) this.rest = this.rest.slice(text.length);
    return text;
  }

  private expect(pattern: RegExp): string {
    return this.take(pattern) ?? this.fail();
  }

  private fail(): never {
    throw new CannotDemangle();
  }
}
