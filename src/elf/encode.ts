// The pieces of the ELF64 images and loader structures that the host writes itself.
import { encodeText } from "../../base/text.js";
import { STB } from "./constants.js";

export const WORD = 8;
/** The index of a section that is neither undefined nor special. */
const ANY_SECTION = 1;

/** Two 32-bit fields as one word. */
export const pair = (low: number, high: number): bigint => BigInt(low) | (BigInt(high) << 32n);

export function packWords(words: readonly (number | bigint)[]): Uint8Array {
  return new Uint8Array(BigUint64Array.from(words, BigInt).buffer);
}

/** The words of an `Elf64_Sym` that defines a global symbol. `name` is an offset in the string table. */
export function globalSymbol(name: number, type: number, value: number, size: number): (number | bigint)[] {
  return [pair(name, (ANY_SECTION << 16) | (STB.GLOBAL << 4) | type), value, size];
}

/** A `DT_HASH` with one bucket, whose chain leads from the last symbol down to the first. `count` includes symbol 0. */
export function oneBucketHash(count: number): Uint8Array {
  const chain = Array.from({ length: count }, (_, index) => Math.max(index - 1, 0));
  return new Uint8Array(Uint32Array.from([1, count, count - 1, ...chain]).buffer);
}

/** Each with its NUL, one after the other, and where each one begins. */
export function packStrings(...strings: string[]): { bytes: Uint8Array; offsets: number[] } {
  const bytes = encodeText(strings.map((text) => `${text}\0`).join(""));
  let next = 0;
  const offsets = strings.map(() => {
    const start = next;
    next = bytes.indexOf(0, start) + 1;
    return start;
  });
  return { bytes, offsets };
}
