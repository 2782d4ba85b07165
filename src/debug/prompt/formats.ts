// gdb's `/FORMAT`, for `print` and `x`.
import { hex } from "../../../base/text.js";
import { peek } from "../peek.js";
import { addressIn } from "./expressions.js";
import { Mistake } from "./mistake.js";
import type { Prompt } from "./prompt.js";
import { littleEndian, numberOf, sizeOf, type ExpressionValue } from "./values.js";
import { showCode, showValue, unmapped } from "./views.js";

/** What `x/` uses where it is given none. As in gdb, that is what it used last. */
export interface ExamineFormat {
  readonly letter: string;
  readonly bytes: number;
}

const sizes: Readonly<Record<string, number>> = { b: 1, h: 2, w: 4, g: 8 };
const MOST_UNITS = 10_000;
const LONGEST_STRING = 200;
// prettier-ignore
const escapes: Readonly<Record<number, string>> = { 7: "a", 8: "b", 9: "t", 10: "n", 11: "v", 12: "f", 13: "r", 92: "\\" };

function quoted(bytes: Iterable<number>, quote: string): string {
  const characters = Array.from(bytes, (byte) => {
    const character = String.fromCharCode(byte);
    if (character === quote || byte in escapes) return `\\${escapes[byte] ?? quote}`;
    return /[ -~]/.test(character) ? character : `\\${byte.toString(8).padStart(3, "0")}`;
  });
  return quote + characters.join("") + quote;
}

const character = (number: bigint): string => `${number} ${quoted([Number(number & 0xffn)], "'")}`;

function floatOf(bits: bigint, bytes: number): string {
  const view = new DataView(BigUint64Array.of(bits).buffer);
  const number = bytes === 4 ? Number(view.getFloat32(0, true).toPrecision(9)) : view.getFloat64(0, true);
  return Object.is(number, -0) ? "-0" : String(number);
}

/** Each gets the bits as a number from 0 up. */
const numberFormats: Readonly<Record<string, (bits: bigint, bytes: number, prompt: Prompt) => string>> = {
  x: (bits) => hex(bits),
  z: (bits, bytes) => hex(bits, 2 * bytes),
  d: (bits, bytes) => String(BigInt.asIntN(8 * bytes, bits)),
  u: (bits) => String(bits),
  o: (bits) => (bits ? `0${bits.toString(8)}` : "0"),
  t: (bits) => bits.toString(2),
  a: (bits, _bytes, prompt) => prompt.describe(bits),
  c: (bits) => character(BigInt.asIntN(8, bits)),
};

/** Undefined where nothing is mapped. `length` counts the bytes that the text stands for. */
function stringAt({ session }: Prompt, address: bigint): { text: string; length: number } | undefined {
  const bytes = peek(session.cpu.memory, address, LONGEST_STRING);
  const end = bytes.indexOf(0);
  if (end >= 0) return { text: quoted(bytes.subarray(0, end), '"'), length: end + 1 };
  return bytes.length === 0 ? undefined : { text: `${quoted(bytes, '"')}...`, length: bytes.length };
}

/** `/FORMAT`, if the text begins with one, and what follows. */
export function splitFormat(text: string): [format: string | undefined, rest: string] {
  const [, format, rest = text] = /^\/(-?\w*)\s*(.*)$/s.exec(text) ?? [];
  return [format, rest];
}

export function print(prompt: Prompt, value: ExpressionValue, letter: string | undefined): string {
  const { type, address = 0n } = value;
  const { wordBytes } = prompt.session.cpu.isa;
  if (letter !== undefined) {
    if (!Object.hasOwn(numberFormats, letter))
      throw new Mistake(`print has the formats ${Object.keys(numberFormats).join(", ")}, not /${letter}`);
    if (letter === "c" && type.kind === "integer" && !type.isSigned) return character(value.read() & 0xffn);
    const bytes = type.kind === "integer" ? type.bytes : wordBytes;
    return numberFormats[letter](BigInt.asUintN(8 * bytes, numberOf(value)), bytes, prompt);
  }
  if (type.kind === "untyped") {
    const bytes = peek(prompt.session.cpu.memory, address, type.bytes <= 8 ? type.bytes : 0);
    const bits = littleEndian(bytes);
    const content =
      bytes.length > 0 ? `, as an integer ${hex(bits)} (${BigInt.asIntN(8 * bytes.length, bits)})` : "";
    return `${showValue(prompt, address)} holds ${type.bytes} bytes of unknown type${content}`;
  }
  const number = value.read();
  if (type.kind === "bits") return `${showValue(prompt, number)}, the register's bits as an integer`;
  if (type.kind === "integer" && (type.bytes !== wordBytes || !type.isSigned))
    return `${prompt.describe(BigInt.asUintN(8 * type.bytes, number))} (${number})`;
  const isText = type.kind === "pointer" && type.target.kind === "integer" && sizeOf(type.target) === 1;
  const string = isText ? stringAt(prompt, number) : undefined;
  return string
    ? `${prompt.describe(number)} ${string.text}`
    : showValue(prompt, BigInt.asUintN(8 * wordBytes, number));
}

function parseFormat(
  text: string,
  last: ExamineFormat,
  wordBytes: number,
): ExamineFormat & { count: number } {
  const [, digits, letters] = /^(\d*)([bhwg]?[xzduotacfsi]?|[xzduotacfsi][bhwg])$/.exec(text) ?? [];
  if (letters === undefined)
    throw new Mistake(`x takes a count from 1 up, a format of xzduotacfsi and a size of bhwg, not /${text}`);
  const count = Number(digits || 1);
  if (count < 1 || count > MOST_UNITS) throw new Mistake(`the count of x/ goes from 1 to ${MOST_UNITS}`);
  const letter = letters.replace(/[bhwg]/, "") || last.letter;
  const usual = { a: wordBytes, c: 1, s: 1, f: last.bytes === 4 ? 4 : 8 }[letter] ?? last.bytes;
  const bytes = sizes[letters.replace(/[^bhwg]/, "")] ?? usual;
  if ((letter === "f" && bytes < 4) || (letter === "s" && bytes > 1))
    throw new Mistake(`x/${letter} does not have units of ${bytes} bytes`);
  return { count, letter, bytes };
}

/** `x/FORMAT` */
export async function examine(prompt: Prompt, format: string, value: ExpressionValue): Promise<string[]> {
  const { memory, isa } = prompt.session.cpu;
  const { count, letter, bytes } = parseFormat(format, prompt.format, isa.wordBytes);
  let at = addressIn(value, isa.wordBytes);
  if (peek(memory, at, 1).length === 0) throw new Mistake(unmapped(prompt, at));
  prompt.format = { letter, bytes };
  if (letter === "i") return showCode(prompt, at, count);

  const unitAt = (address: bigint): { text: string; length: number } | undefined => {
    if (letter === "s") return stringAt(prompt, address);
    const content = peek(memory, address, bytes);
    if (content.length < bytes) return undefined;
    const bits = littleEndian(content);
    const text =
      letter === "f"
        ? floatOf(bits, bytes)
        : numberFormats[letter === "x" ? "z" : letter](bits, bytes, prompt);
    return { text: letter === "t" ? text.padStart(8 * bytes, "0") : text, length: bytes };
  };
  const perLine = letter === "s" ? 1 : Math.min(8, 16 / bytes);
  const lines: string[] = [];
  for (let index = 0; index < count; index++) {
    const unit = unitAt(at);
    if (unit === undefined) return [...lines, unmapped(prompt, at + BigInt(peek(memory, at, bytes).length))];
    lines.push(`${index % perLine === 0 ? `  ${hex(at)}:` : lines.pop()}  ${unit.text}`);
    at += BigInt(unit.length);
  }
  return lines;
}
