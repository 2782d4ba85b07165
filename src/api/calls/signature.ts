// Signatures: short ones such as `f64 pow(f64, f64)`, and C prototypes. signature-types.ts reads the same text for
// TypeScript.
import { type Detail, ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { CallLayout, type CallModel, type ScalarType } from "../../../cpu/call-layout.js";
import { type Declaration, parseDeclaration } from "./c-declaration.js";
import {
  type DataModel,
  type DeclaredType,
  shortTypes,
  typeIn,
  typeNamed,
  typeOfKeywords,
  type ValueType,
} from "./c-types.js";

export interface Signature<Type = DeclaredType> {
  readonly text: string;
  /** It may end in `@VERSION`. */
  readonly name: string | undefined;
  readonly parameters: readonly Type[];
  /** How many of them come before the `...`. */
  readonly fixedCount: number;
  readonly isVariadic: boolean;
  readonly result: Type | "void";
}

/** A signature on one architecture. */
export interface PlacedSignature {
  readonly signature: Signature<ValueType>;
  readonly layout: CallLayout;
  /** Of a pointer. */
  readonly wordBytes: number;
}

/** As it is written, with `...` among the parameters. */
interface Written extends Pick<Signature, "name" | "result"> {
  readonly list: readonly (DeclaredType | "...")[];
}

type Refuse = (problem: string, hint?: string) => never;

const LONGEST_QUOTE = 300;
const SHORT_TYPES: readonly string[] = shortTypes;
/** Other languages' names for our types. */
const FOREIGN_NAMES = /^(?:(string)|(pointer|buffer)|(u?)int(8|16|32|64)|([iu])size)$/;
const STRUCTURES = /^((l|ll|imax)?div_t|ENTRY|cookie_io_functions_t)$/;
const WIDE_NUMBERS =
  /\b(double long|long double|_*[cC]omplex_*|_Imaginary|_BitInt|__u?int128(_t)?|_+[fF]loat\d+x?)\b/;

export function parseSignature(text: string): Signature {
  if (typeof text !== "string") throw new ElfhostError("USAGE", "a signature must be a string");
  const refuse: Refuse = (problem, hint) => {
    const line = text.trim().replace(/\s+/g, " ");
    const quote = line.length > LONGEST_QUOTE ? `${line.slice(0, LONGEST_QUOTE)}…` : line;
    const detail: Detail = hint ? ["hint", hint] : ["example", "double pow(double x, double y)"];
    throw new ElfhostError("USAGE", printable(`${problem} in the signature '${quote}'`), [detail]);
  };
  const { name, list, result } = readShort(text) ?? readPrototype(text, refuse);
  const dots = list.indexOf("...");
  if (dots !== list.lastIndexOf("...")) refuse("a second '...'");
  const parameters = list.filter((type) => type !== "...");
  const isVariadic = dots >= 0;
  return { text, name, parameters, fixedCount: isVariadic ? dots : parameters.length, isVariadic, result };
}

/** It comes first, as its names may be what C's may not: `operator+`, `f.part.0` or `long`. */
function readShort(text: string): Written | undefined {
  const [, head, inside] = /^([^()*[]*)\(([^()*[]*)\)\s*$/.exec(text) ?? [];
  if (head === undefined) return undefined;
  const parts = ["", "void"].includes(inside.trim()) ? [] : inside.split(",");
  const [[result, name, extra], ...list] = [head, ...parts].map((part) => part.trim().split(/\s+/));
  const isParameter = ([type, ...names]: string[]): boolean =>
    type === "..." ? names.length === 0 : SHORT_TYPES.includes(type) && names.length <= 1;
  if (extra !== undefined || !(result === "void" || SHORT_TYPES.includes(result))) return undefined;
  return list.every(isParameter)
    ? ({ name, result, list: list.map(([type]) => type) } as Written)
    : undefined;
}

function readPrototype(text: string, refuse: Refuse): Written {
  const declaration = parseDeclaration(text, refuse);
  // A callback's type is written as a pointer or a typedef, whose name is no function's.
  const isPointer = declaration.derivations[0]?.kind === "pointer";
  const [called, ...derivations] = declaration.derivations.slice(isPointer ? 1 : 0);
  if (called?.kind !== "function") return refuse("no parameters in brackets");
  if (derivations.length > 0 && derivations[0].kind !== "pointer")
    refuse(`a function that returns ${derivations[0].kind === "array" ? "an array" : "a function"}`);

  const result = typeOf({ ...declaration, derivations }, refuse);
  const list = called.parameters.flatMap((parameter) => {
    const type = parameter === "..." ? parameter : typeOf(parameter, refuse);
    if (type !== "void") return type;
    const isAlone = called.parameters.length === 1 && (parameter as Declaration).name === undefined;
    return isAlone ? [] : refuse("'void' as a parameter");
  });
  return {
    name: isPointer || declaration.isTypedef ? undefined : declaration.name,
    list,
    // C's library returns its strings without `const`, as `getenv` and `strerror` do.
    result: result === "chars" ? "text" : result,
  };
}

function typeOf({ base, isConst, derivations }: Declaration, refuse: Refuse): DeclaredType | "void" {
  const written = base.join(" ");
  // A parameter that is a function is a pointer, but `ElfW(Addr)` is a macro.
  if (derivations[0]?.kind === "function" && derivations.length === 1) valueType(base, refuse);
  if (derivations.length === 0) return valueType(base, refuse);
  if (derivations.length > 1 || written !== "char" || derivations[0].kind === "function") return "ptr";
  // An array has a length, so it need not end in a NUL.
  return isConst && derivations[0].kind === "pointer" ? "text" : "chars";
}

function valueType(base: readonly string[], refuse: Refuse): DeclaredType | "void" {
  const written = base.join(" ");
  const type = /^enum \S+$/.test(written) ? "i32" : (typeOfKeywords(base) ?? typeNamed(written));
  if (type !== undefined) return type;
  if (/^(struct|union) /.test(written) || STRUCTURES.test(written))
    refuse(`'${written}' by value`, "a structure or a union can be passed and returned only by a pointer");
  if (WIDE_NUMBERS.test(written))
    refuse(`the unsupported type '${written}'`, "a number is an integer up to 64 bits, a float or a double");
  return refuse(`unknown type '${written}'`, `write ${betterName(written)}`);
}

function betterName(written: string): string {
  const [, string, pointer, unsigned, bits, size] = FOREIGN_NAMES.exec(written) ?? [];
  if (string) return "str";
  if (pointer) return "ptr";
  if (bits) return `${unsigned || "i"}${bits}`;
  if (size) return size === "u" ? "size_t" : "ssize_t";
  return "the type that it stands for, such as int, unsigned long or void *";
}

export type CallAbi = CallModel & Pick<DataModel, "hasNarrowOffsets">;

export function dataModelOf({ wordBytes, convention, hasNarrowOffsets }: CallAbi): DataModel {
  return { wordBytes, isCharSigned: convention.isCharSigned, hasNarrowOffsets };
}

export function placeSignature(declared: Signature, abi: CallAbi): PlacedSignature {
  const model = dataModelOf(abi);
  const parameters = declared.parameters.map((type) => typeIn(model, type));
  const result = declared.result === "void" ? "void" : typeIn(model, declared.result);
  const scalar = (type: ValueType): ScalarType =>
    (type === "bool" ? "u8" : /\d$/.test(type) ? type : typeIn(model, "ulong")) as ScalarType;
  return {
    signature: { ...declared, parameters, result },
    wordBytes: abi.wordBytes,
    layout: new CallLayout(abi, {
      parameters: parameters.map(scalar),
      fixedCount: declared.fixedCount,
      result: result === "void" ? undefined : scalar(result),
    }),
  };
}
