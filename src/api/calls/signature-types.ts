// What TypeScript makes of a signature such as `f64 pow(f64, f64)`. One that is not a literal gets loose types.
import type { HostFunction } from "../types.js";

type Small = `${"i" | "u"}${8 | 16 | 32}` | "f32" | "f64";
type Wide = "i64" | "u64";

/** A value as it comes from the guest. */
type FromGuest<T> = T extends Small
  ? number
  : T extends Wide | "ptr"
    ? bigint
    : T extends "str"
      ? string | null
      : T extends "void"
        ? void
        : unknown;

/** A value as it may be given to the guest. */
type ToGuest<T> = T extends Small | Wide
  ? number | bigint
  : T extends "ptr"
    ? number | bigint | null | ArrayBufferView | HostFunction
    : T extends "str"
      ? string | bigint | null
      : unknown;

type Trim<S> = S extends ` ${infer Rest}` ? Trim<Rest> : S extends `${infer Rest} ` ? Trim<Rest> : S;
/** A type may be followed by a name. */
type TypeIn<S> = Trim<S> extends `${infer T} ${string}` ? T : Trim<S>;
type Split<S> = S extends `${infer First},${infer Rest}`
  ? [...Split<First>, ...Split<Rest>]
  : TypeIn<S> extends "" | "void" | "..."
    ? []
    : [TypeIn<S>];

type ParameterTypes<S> = S extends `${string}(${infer List})` ? Split<List> : unknown[];
type ResultType<S> = S extends `${infer Head}(${string}` ? TypeIn<Head> : S;
type AllFromGuest<T extends unknown[]> = { [I in keyof T]: FromGuest<T[I]> };
type AllToGuest<T extends unknown[]> = { [I in keyof T]: ToGuest<T[I]> };

/** What a guest function takes and gives. */
export type Arguments<S extends string> = AllToGuest<ParameterTypes<S>>;
export type Result<S extends string> = FromGuest<ResultType<S>>;

/** What a host function takes and gives. */
export type Parameters<S extends string> = AllFromGuest<ParameterTypes<S>>;
export type Returned<S extends string> = ToGuest<ResultType<S>>;
