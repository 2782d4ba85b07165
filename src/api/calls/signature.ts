// Signatures such as `f64 pow(f64, f64)`. signature-types.ts reads the same text for TypeScript.
import { type Detail, ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { CallLayout, type ScalarType } from "../../../cpu/call-layout.js";
import type { InstructionSet } from "../../../cpu/instruction-set.js";

export type ValueType = ScalarType | "ptr" | "str";

export interface Signature {
  readonly text: string;
  /** It may end in `@VERSION`. */
  readonly name: string | undefined;
  readonly parameters: readonly ValueType[];
  /** How many of them come before the `...`. */
  readonly fixedCount: number;
  readonly result: ValueType | "void";
}

const TYPES = "i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 ptr str".split(" ");

/** What to write in place of C's types. The first match counts. */
const suggestions: readonly (readonly [RegExp, string])[] = [
  [/^(const )?char ?(const ?)?\*[^*]*$|^string\b/, "str"],
  [/[*[]|^pointer\b|^buffer\b/, "ptr"],
  ...[8, 16, 32, 64].flatMap((bits) => [
    [new RegExp(`\\buint${bits}(_t)?\\b`), `u${bits}`] as const,
    [new RegExp(`\\bint${bits}(_t)?\\b`), `i${bits}`] as const,
  ]),
  [/\blong double\b/, ""],
  [/\bunsigned long\b|\b(size_t|uintptr_t|usize)\b/, "u64"],
  [/\b(long|ssize_t|off_t|time_t|intptr_t|ptrdiff_t|isize)\b/, "i64"],
  [/\bunsigned short\b/, "u16"],
  [/\bshort\b/, "i16"],
  [/\bunsigned char\b|\b(_Bool|bool)\b/, "u8"],
  [/\bchar\b/, "i8"],
  [/\b(unsigned|uint)\b/, "u32"],
  [/\bint\b/, "i32"],
  [/\bdouble\b/, "f64"],
  [/\bfloat\b/, "f32"],
];

export function parseSignature(text: string): Signature {
  if (typeof text !== "string") throw new ElfhostError("USAGE", "a signature must be a string");
  const refuse = (problem: string, ...details: Detail[]): never => {
    throw new ElfhostError("USAGE", `${problem} in the signature '${printable(text)}'`, details);
  };
  const example: Detail = ["example", "f64 pow(f64, f64)"];

  /** A type, and perhaps a name. */
  function declaration(part: string, isResult: boolean): [type: string, name?: string] {
    const words = part.trim().split(/\s+/);
    const [type, name] = words;
    if (type === "") refuse(isResult ? "no result type" : "an empty parameter", example);
    if (type === "...") refuse("no comma after '...'", ["example", "i32 printf(str, ..., i32, f64)"]);
    if (type === "void" && !isResult && !part.includes("*")) refuse("'void' as a parameter");
    if (!(TYPES.includes(type) || type === "void") || /[*[]/.test(part)) {
      const better = suggestions.find(([pattern]) => pattern.test(words.join(" ")))?.[1];
      const known: Detail = ["types", `void ${TYPES.join(" ")}`];
      if (better) refuse(`unknown type '${printable(typeIn(words))}'`, ["hint", `write ${better}`], known);
      refuse(`unknown type '${printable(typeIn(words))}'`, known, example);
    }
    if (words.length > 2) refuse(`unexpected '${printable(words[2])}'`, example);
    return [type, name];
  }

  const [, head, list] =
    /^([^()]*)\(([^()]*)\)\s*$/.exec(text) ?? refuse("not one pair of brackets", example);
  const [result, name] = declaration(head, true);
  const parts = ["", "void"].includes(list.trim()) ? [] : list.split(",").map((part) => part.trim());
  const dots = parts.indexOf("...");
  if (dots !== parts.lastIndexOf("...")) refuse("a second '...'");
  const parameters = parts.filter((part) => part !== "...").map((part) => declaration(part, false)[0]);
  return {
    text,
    name,
    parameters: parameters as ValueType[],
    fixedCount: dots < 0 ? parameters.length : dots,
    result: result as Signature["result"],
  };
}

/** The words of a C declaration, without its name where that is plain. */
function typeIn(words: readonly string[]): string {
  const hasName = words.length > 1 && !/^(char|short|int|long|double)$/.test(words[words.length - 1]);
  const text = words.join(" ");
  return hasName ? text.replace(/\s*[\w@.$]+$/, "") : text;
}

export function layoutOf({ parameters, fixedCount, result }: Signature, isa: InstructionSet): CallLayout {
  const scalar = (type: ValueType): ScalarType => (type === "ptr" || type === "str" ? "u64" : type);
  return new CallLayout(isa.convention, {
    parameters: parameters.map(scalar),
    fixedCount,
    result: result === "void" ? undefined : scalar(result),
  });
}
