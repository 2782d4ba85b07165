// JavaScript's values as a guest's, and back. Nothing is rounded or wrapped in silence but a float.
import { ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import type { ScalarValue } from "../../../cpu/call-layout.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { MemoryFault } from "../../../memory/fault.js";
import { LONGEST_ARRAY, shown, toUnsigned, wrongArgument } from "../arguments.js";
import { bytesForC, textOf } from "../bytes.js";
import type { ValueType } from "./c-types.js";

type IntegerType = Exclude<ValueType, "f32" | "f64">;

/** A pointer may be negative, as `(void *) -1` is. */
const ADDRESSES = [-(2n ** 63n), 2n ** 64n - 1n] as const;
const ADDRESSES_32 = [-0x8000_0000, 0xffff_ffff] as const;
/** What a function may write after a string that it gets as a `char *`: Linux's `PATH_MAX`. */
const ROOM_AFTER_STRING = 4096;

type Ranges = Record<IntegerType, readonly [least: ScalarValue, greatest: ScalarValue]>;

const ranges: Ranges = {
  i8: [-0x80, 0x7f],
  u8: [0, 0xff],
  i16: [-0x8000, 0x7fff],
  u16: [0, 0xffff],
  i32: [-0x8000_0000, 0x7fff_ffff],
  u32: [0, 0xffff_ffff],
  i64: [-(2n ** 63n), 2n ** 63n - 1n],
  u64: [0, 2n ** 64n - 1n],
  long32: [-0x8000_0000, 0x7fff_ffff],
  ulong32: [0, 0xffff_ffff],
  bool: [0, 1],
  ptr: ADDRESSES,
  text: ADDRESSES,
  chars: ADDRESSES,
  str: [0, 2n ** 64n - 1n],
};
const ranges32: Ranges = {
  ...ranges,
  ptr: ADDRESSES_32,
  text: ADDRESSES_32,
  chars: ADDRESSES_32,
  str: ranges.u32,
};

const alternatives: Partial<Record<ValueType, string>> = {
  ptr: "an address, null, a typed array or what hostFunction() makes",
  str: "a string, null or an address as a bigint",
  text: "a string, a typed array, null or an address",
  chars: "a typed array, a string, null or an address",
  bool: "true, false, 0 or 1",
};

export const isString = (type: ValueType | "void"): boolean => type === "str" || type === "text";

/**
 * Checks a value that needs no guest memory: a number, a bigint, or null for a pointer.
 * `what` is asked only for an error, and gives words such as "argument 2 of pow".
 */
export function toScalar(
  type: ValueType,
  value: unknown,
  wordBytes: number,
  what: () => string,
): ScalarValue {
  if (value === null && (type === "ptr" || type === "chars" || isString(type))) return 0;
  if (type === "bool" && typeof value === "boolean") return Number(value);
  if (typeof value !== "bigint" && (typeof value !== "number" || type === "str"))
    throw refused(what, `must be ${alternatives[type] ?? `a number or a bigint (${type})`}`, value);
  if (type === "f32" || type === "f64") return type === "f32" ? Math.fround(Number(value)) : Number(value);
  if (typeof value === "number" && !Number.isInteger(value))
    throw refused(what, `must be an integer (${type})`, value);
  const range = (wordBytes === 8 ? ranges : ranges32)[type];
  if (value < range[0] || value > range[1])
    throw refused(what, `must be from ${range[0]} to ${range[1]} (${type})`, value);
  if (typeof value === "number" && !Number.isSafeInteger(value))
    throw refused(what, "must be a bigint to be exact", value);
  return value;
}

/** What a script sees of a value that `CallLayout` has read. */
export function fromScalar(
  type: ValueType | "void",
  value: ScalarValue | undefined,
  memory: AddressSpace,
): ScalarValue | string | boolean | null | undefined {
  if (!isString(type)) return type === "bool" ? value !== 0 : value;
  if (!value) return null;
  try {
    return textOf(memory.readCString(value, Infinity, { force: true }));
  } catch (error) {
    if (!(error instanceof MemoryFault)) throw error;
    throw new ElfhostError("BAD_ADDRESS", `there is no string at ${hex(value)}: ${error.message}`);
  }
}

/** Whether the guest gets the address of a copy of this value. */
export function isCopied(type: ValueType, value: unknown): value is string | ArrayBufferView {
  if (typeof value === "string") return type === "chars" || isString(type);
  return (type === "ptr" || type === "text" || type === "chars") && ArrayBuffer.isView(value);
}

/** The bytes of an argument that is copied. */
export function bytesToCopy(type: ValueType, value: string | ArrayBufferView): Uint8Array {
  const needsRoom = type === "chars" && typeof value === "string";
  return bytesForC(needsRoom ? value + "\0".repeat(ROOM_AFTER_STRING) : value);
}

/** What `allocate` is given: so many zeros, or these bytes. */
export function toAllocation(content: unknown): { size: number; bytes?: Uint8Array } {
  if (typeof content === "number" || typeof content === "bigint")
    return { size: Number(toUnsigned(content, "the size to allocate", LONGEST_ARRAY)) };
  if (typeof content !== "string" && !ArrayBuffer.isView(content))
    throw wrongArgument("what to allocate", "a size, a string or a typed array", content);
  const bytes = bytesForC(content);
  return { size: bytes.length, bytes };
}

function refused(what: () => string, rule: string, value: unknown): ElfhostError {
  return new ElfhostError("USAGE", `${what()} ${rule}, not ${shown(value)}`);
}
