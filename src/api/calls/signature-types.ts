// What TypeScript makes of a signature such as `f64 pow(f64, f64)` or `size_t strlen(const char *s);`. It reads the
// plain forms as signature.ts does. Any other, and one that is not a literal, gets loose types and never wrong ones.
import type { shortTypes, typedefs } from "./c-types.js";

declare const opaque: unique symbol;

/** What `hostFunction` makes. As a `ptr` argument it is a callback. */
export interface HostFunction {
  readonly [opaque]: "HostFunction";
  readonly signature: string;
}

type Small = `${"i" | "u"}${8 | 16 | 32}` | "f32" | "f64";
type Wide = "i64" | "u64" | "long" | "ulong" | "offset" | "uoffset";
type Pointer = number | bigint | null | ArrayBufferView | HostFunction;

/** A value as it comes from the guest. */
type FromGuest<T> = T extends Small
  ? number
  : T extends Wide | "ptr" | "chars"
    ? bigint
    : T extends "str" | "text"
      ? string | null
      : T extends "bool"
        ? boolean
        : T extends "void"
          ? void
          : unknown;

/** A value as it may be given to the guest. */
type ToGuest<T> = T extends Small | Wide
  ? number | bigint
  : T extends "ptr"
    ? Pointer
    : T extends "str"
      ? string | bigint | null
      : T extends "text" | "chars"
        ? string | number | bigint | null | ArrayBufferView
        : T extends "bool"
          ? boolean | number | bigint
          : unknown;

type Has<S, Part extends string> = S extends `${string}${Part}${string}` ? true : false;
type Replace<
  S,
  From extends string,
  To extends string,
  Done extends string = "",
> = S extends `${infer Before}${From}${infer After}`
  ? Replace<After, From, To, `${Done}${Before}${To}`>
  : `${Done}${S & string}`;
/** Replaces all from each `Open` to the next `Close`. */
type Cut<
  S,
  Open extends string,
  Close extends string,
  To extends string,
> = S extends `${infer Before}${Open}${string}${Close}${infer After}`
  ? Cut<`${Before}${To}${After}`, Open, Close, To>
  : S;
type Spaced<S> = Replace<Replace<Replace<Replace<S, "\n", " ">, "\r", " ">, "\t", " ">, "\u00a0", " ">;
/** Stands for an array's brackets and all in them. No name has it. */
type ArrayMark = "\0";
/** Without comments and attributes. */
type Plain<S> = Cut<Cut<Cut<Spaced<S>, "/*", "*/", " ">, "[[", "]]", " ">, "[", "]", ArrayMark>;

type Ignored =
  | ""
  | `${"" | "__"}${"restrict" | "volatile" | "inline"}${"" | "__"}`
  | ("_Nullable" | "_Nonnull" | "_Null_unspecified" | "register")
  | ("extern" | '"C"' | "static" | "typedef" | "_Noreturn" | "noreturn" | "__extension__");
type Const = "const" | "__const" | "__const__";

type Words<S, Skipped = Ignored, Done extends string[] = []> = S extends `${infer First} ${infer Rest}`
  ? Words<Rest, Skipped, First extends Skipped ? Done : [...Done, First]>
  : S extends Skipped
    ? Done
    : [...Done, S & string];
type IsBlank<S> = Words<S, ""> extends [] ? true : false;
type Includes<S, Word> = [Extract<Words<S>[number], Word>] extends [never] ? false : true;

type Typedefs = typeof typedefs;
type TypeNamed<Name> = {
  [T in keyof Typedefs]: Name extends `${"" | "__"}${Typedefs[T][number]}` ? T : never;
}[keyof Typedefs];

/** Of C's own types, only what JavaScript sees is told apart. */
type ValueType<S, First = Words<S, Ignored | Const>[0]> = First extends (typeof shortTypes)[number] | "void"
  ? First
  : First extends "bool" | "_Bool"
    ? "bool"
    : First extends "char" | "short" | "int" | "long" | "signed" | "unsigned" | "float" | "double" | "enum"
      ? Includes<S, "long"> extends true
        ? "long"
        : "i32"
      : [TypeNamed<First>] extends [never]
        ? unknown
        : TypeNamed<First>;

type IsChar<S> = [Includes<S, "char">, Includes<S, "signed" | "unsigned">] extends [true, false]
  ? true
  : false;

/** The type of one declaration, which may have a name. */
type TypeIn<S> =
  Replace<S, ArrayMark, "*"> extends `${infer Base}*${infer Rest}`
    ? [IsChar<Base>, Has<Rest, "*">] extends [true, false]
      ? [Includes<Base, Const>, Has<S, ArrayMark>] extends [true, false]
        ? "text"
        : "chars"
      : "ptr"
    : ValueType<S>;

type Split<S, Done extends unknown[] = []> = S extends `${infer First},${infer Rest}`
  ? Split<Rest, Split<First, Done>>
  : Words<S, Ignored | Const> extends [] | ["void"] | ["..."]
    ? Done
    : [...Done, TypeIn<S>];

/** Writes `**` for each `(*name)(parameters)`. */
type WithoutCallbacks<S> =
  S extends `${infer Before}(*${infer Name})${infer Gap}(${infer List})${infer After}`
    ? [Has<`${Name}${List}`, "(">, IsBlank<Gap>] extends [false, true]
      ? WithoutCallbacks<`${Before}**${After}`>
      : S
    : S;
/** GNU C's forward declarations end in a semicolon. */
type AfterForward<S> = S extends `${string};${infer Rest}` ? AfterForward<Rest> : S;

interface Loose {
  result: unknown;
  parameters: unknown[];
}

/** `Rest` is what follows the first bracket. In `int (*compare)(…)`, the parameters are in the second. */
type FunctionOf<Head, Rest> = Rest extends `*${infer Name})${infer Gap}(${infer Later}`
  ? [Has<Name, "(" | "*" | ArrayMark>, IsBlank<Gap>] extends [false, true]
    ? FunctionOf<Head, Later>
    : Loose
  : WithoutCallbacks<Rest> extends `${infer List})${infer Tail}`
    ? [Has<List, "(" | "]">, IsBlank<Replace<Tail, ";", " ">>] extends [false, true]
      ? {
          result: TypeIn<Head> extends "chars" ? "text" : TypeIn<Head>;
          parameters: Split<AfterForward<List>>;
        }
      : Loose
    : Loose;

type Parsed<S extends string> = string extends S
  ? Loose
  : S extends `${string}${"//" | "#"}${string}`
    ? Loose
    : Plain<S> extends `${infer Head}(${infer Rest}`
      ? FunctionOf<Head, Rest>
      : Loose;

type AllFromGuest<T extends unknown[]> = { [I in keyof T]: FromGuest<T[I]> };
type AllToGuest<T extends unknown[]> = { [I in keyof T]: ToGuest<T[I]> };
type ParameterTypes<S extends string> = ListIn<Parsed<S>>;
type ListIn<P> = P extends { parameters: infer List extends unknown[] } ? List : unknown[];
/** `Memory.get` gives a type alone. */
type ResultType<S extends string> = S extends `${string}(${string}` ? Parsed<S>["result"] : S;

/** What a guest function takes and gives. */
export type Arguments<S extends string> = AllToGuest<ParameterTypes<S>>;
export type Result<S extends string> = FromGuest<ResultType<S>>;

/** What a host function takes and gives. */
export type Parameters<S extends string> = AllFromGuest<ParameterTypes<S>>;
export type Returned<S extends string> = ToGuest<ResultType<S>>;
