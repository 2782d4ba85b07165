// Checks of what a user passes. JavaScript callers have no compiler to tell them.
import { ElfhostError } from "../../base/errors.js";
import { hex, printable } from "../../base/text.js";

export const ADDRESS_END = 1n << 64n;
/** The longest array that every host can make. */
export const LONGEST_ARRAY = 2n ** 31n - 1n;
export const ENGINES = ["auto", "interpreter", "jit"];
const LONGEST_QUOTE = 60;

/** A user's value, as a message shows it. */
export function shown(value: unknown): string {
  if (typeof value === "string") return `"${printable(value.slice(0, LONGEST_QUOTE))}"`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return printable(String(value));
  if (Array.isArray(value)) return "an array";
  const kind = Object.prototype.toString.call(value).slice("[object ".length, -1);
  return kind === "Object" ? "an object" : `an object (${printable(kind)})`;
}

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return (
    typeof value === "object" && typeof (value as Partial<PromiseLike<unknown>> | null)?.then === "function"
  );
}

export function wrongArgument(what: string, expected: string, value: unknown): ElfhostError {
  return new ElfhostError("USAGE", `${what} must be ${expected}, not ${shown(value)}`);
}

export function toInteger(value: unknown, what: string): bigint {
  if (typeof value === "bigint") return value;
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  // Such a number has lost its low bits before it gets here.
  throw wrongArgument(what, Number.isInteger(value) ? "a bigint beyond 2^53" : "an integer", value);
}

/** From 0 to `max`. */
export function toUnsigned(value: unknown, what: string, max = ADDRESS_END): bigint {
  const integer = toInteger(value, what);
  if (integer < 0n || integer > max) throw wrongArgument(what, `from 0 to ${hex(max)}`, value);
  return integer;
}

/** The first number that is no address of a guest. */
export const addressEndOf = (wordBytes: number): bigint => (wordBytes === 4 ? 1n << 32n : ADDRESS_END);

export function toAddress(value: unknown, what = "the address", end = ADDRESS_END): bigint {
  return toUnsigned(value, what, end - 1n);
}

/** The pattern of a value that fits so many bits, signed or not. */
export function toBits(value: unknown, bits: number, what: string): bigint {
  const integer = toInteger(value, what);
  const pattern = BigInt.asUintN(bits, integer);
  if (pattern === integer || BigInt.asIntN(bits, integer) === integer) return pattern;
  throw wrongArgument(what, `an integer of ${bits} bits`, value);
}

export function toLimit(value: unknown, name: string, isWhole: boolean): number | undefined {
  if (value === undefined || value === Infinity) return undefined;
  if (typeof value === "number" && value >= 0 && (!isWhole || Number.isInteger(value))) return value;
  throw wrongArgument(name, `a ${isWhole ? "whole " : ""}number that is not negative`, value);
}

/** A misspelt option would otherwise be a limit that silently does not hold. */
export function checkOptionNames(options: unknown, known: readonly string[], what: string): void {
  if (typeof options !== "object" || options === null) throw wrongArgument(what, "an object", options);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new ElfhostError("USAGE", `${shown(unknown)} is not among ${what}`, [["known", known.join(", ")]]);
}
