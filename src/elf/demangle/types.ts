/**
 * A C++ type as text. A declarator goes between `left` and `right`, as in `void (*` and `)(int)`.
 * A template argument pack is a type with `elements`.
 */
export interface CppType {
  readonly left: string;
  readonly right: string;
  /** Whether it is a function or an array, so that a pointer to it needs parentheses. */
  readonly bare?: "function" | "array";
  readonly elements?: readonly CppType[];
  /** Of a pack: its text, and one more for each element at any depth. Empty packs can double without any text. */
  readonly weight?: number;
}

/** Back-references can double the text at each step. No real name comes near this. */
const LONGEST_TEXT = 1 << 16;

export class CannotDemangle extends Error {}

export function named(left: string): CppType {
  if (left.length > LONGEST_TEXT) throw new CannotDemangle();
  return { left, right: "" };
}

export function show(type: CppType): string {
  return type.elements ? showList(type.elements) : named(type.left + type.right).left;
}

export function showList(types: readonly CppType[]): string {
  return named(types.map(show).filter(Boolean).join(", ")).left;
}

export function pack(elements: readonly CppType[]): CppType {
  const weight = elements.reduce((sum, it) => sum + 1 + (it.weight ?? it.left.length + it.right.length), 0);
  if (weight > LONGEST_TEXT) throw new CannotDemangle();
  return { left: "", right: "", elements, weight };
}

/** Builds a type on another. On a pack it builds one for each element, which is what an expansion means. */
export function derive(inner: CppType, build: (type: CppType) => CppType): CppType {
  return inner.elements ? pack(inner.elements.map((element) => derive(element, build))) : build(inner);
}

/** `mark` is `*`, `&`, `&&` or `Class::*`. */
export function pointerTo({ left, right, bare }: CppType, mark: string): CppType {
  if (bare) return { left: `${left}${bare === "array" ? " " : ""}(${mark}`, right: `)${right}` };
  if (mark.startsWith("&") && left.endsWith("&")) {
    // A reference to a reference collapses, and `&` wins.
    return { left: mark === "&" ? left.replace(/&&$/, "&") : left, right };
  }
  return { left: left + (mark.endsWith("::*") ? " " : "") + mark, right };
}

export function qualified(type: CppType, qualifiers: string): CppType {
  // A member function's go before its reference qualifier.
  if (type.bare === "function") return { ...type, right: type.right.replace(/( &&?)?$/, `${qualifiers}$&`) };
  return type.left.endsWith(qualifiers) ? type : { ...type, left: type.left + qualifiers };
}

export function arrayOf({ left, right, bare }: CppType, length: string): CppType {
  return { left, right: ` [${length}]${bare === "array" ? right.trimStart() : right}`, bare: "array" };
}

export function functionReturning({ left, right }: CppType, parameters: string): CppType {
  return { left: right ? left : `${left} `, right: parameters + right, bare: "function" };
}
