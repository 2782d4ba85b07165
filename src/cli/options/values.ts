// The values that options take. Each parser gives undefined for text that it does not understand.
import fs from "node:fs";
import { posix } from "node:path";
import { ANY_BASE, isBase } from "../../api/load/bases.js";
import type { HostMount } from "../../node/mounts.js";
import { exists, onHost, typedPath } from "../../node/paths.js";
import { usageError } from "../command-line.js";

export interface ValueKind<T> {
  /** Completes "expected …". */
  readonly expected: string;
  readonly hint?: string;
  parse(text: string): T | undefined;
}

/** A command's options, read by kind. */
export class OptionValues<Name extends string> {
  constructor(private readonly options: Readonly<Record<string, unknown>>) {}

  isSet(name: Name): boolean {
    return this.options[name] !== undefined;
  }

  all<T>(name: Name, kind: ValueKind<T>): T[] {
    return [this.options[name] ?? []].flat().map((text) => read(`--${name}`, kind, String(text)));
  }

  /** Of an option that is given twice, the last holds. Without any, the first of `variables` that is not empty. */
  last<T>(name: Name, kind: ValueKind<T>, variables: readonly string[] = []): T | undefined {
    const variable = this.variableFor(name, variables);
    return variable ? read(variable, kind, process.env[variable] as string) : this.all(name, kind).at(-1);
  }

  /** The one that stands in for the option, if any does. */
  variableFor(name: Name, variables: readonly string[]): string | undefined {
    return this.isSet(name) ? undefined : variables.find((it) => process.env[it]);
  }
}

function read<T>(source: string, kind: ValueKind<T>, text: string): T {
  const value = kind.parse(text);
  if (value !== undefined) return value;
  const hint = source.startsWith("--") ? kind.hint : "change or unset this environment variable";
  throw usageError(`${source}: expected ${kind.expected}, not "${text}"`, hint);
}

const positive = (value: number): number | undefined =>
  value > 0 && value <= Number.MAX_SAFE_INTEGER ? value : undefined;
const numberIn = (text: string): number =>
  /^(\d+\.?\d*(e[+-]?\d+)?|\.\d+|0x[\da-f]+)$/i.test(ungrouped(text)) ? Number(ungrouped(text)) : NaN;
/** Without the marks of `1_000_000`. A comma is none, as `1,500` is one and a half in much of the world. */
const ungrouped = (text: string): string => text.replace(/(?<=[\da-f])_(?=[\da-f])/gi, "");

// prettier-ignore
const TIME_UNITS: readonly (readonly [names: RegExp, microseconds: number])[] = [
  [/^(d|days?)$/, 86_400e6],
  [/^(h|hrs?|hours?)$/, 3600e6],
  [/^(m|mins?|minutes?)$/, 60e6],
  [/^(s|secs?|seconds?)$/, 1e6],
  [/^(ms|msecs?|milliseconds?)$/, 1e3],
  [/^(us|usecs?|microseconds?)$/, 1],
];

/** Each part has a smaller unit than the one before it, as in `1m30s`. */
function secondsIn(text: string): number {
  const parts = [...text.toLowerCase().matchAll(/([\d._]+) ?([a-z]+) ?/gy)];
  if (parts.reduce((length, [part]) => length + part.length, 0) !== text.length) return NaN;
  let [total, previous] = [0, Infinity];
  for (const [, digits, name] of parts) {
    const unit = TIME_UNITS.find(([names]) => names.test(name))?.[1] ?? Infinity;
    if (unit >= previous) return NaN;
    total += numberIn(digits) * (previous = unit);
  }
  return total / 1e6;
}

/** Powers of ten. `B` is left out, which is billions to some and bytes to others. */
const COUNT_UNITS: Readonly<Record<string, number>> = { k: 3, m: 6, g: 9, t: 12 };

function countIn(text: string): number {
  const [, digits, unit] = /^([\d._]+) ?([kmgt])$/i.exec(text) ?? [];
  // As an exponent the unit is exact, where 4.1 times a million is not whole.
  return unit ? Number(`${ungrouped(digits)}e${COUNT_UNITS[unit.toLowerCase()]}`) : numberIn(text);
}

export const name: ValueKind<string> = { expected: "a name", parse: (text) => text || undefined };

export const seconds: ValueKind<number> = {
  expected: "a number of seconds above zero",
  hint: "a time may have units, as in 500ms, 5s, 2m or 1h30m",
  parse: (text) => positive(numberIn(text) || secondsIn(text)),
};

export const count: ValueKind<number> = {
  expected: "a whole number above zero",
  hint: "write one such as 5000, 1_000_000, 1e9 or 10M",
  parse: (text) => (Number.isInteger(countIn(text)) ? positive(countIn(text)) : undefined),
};

export const port: ValueKind<number> = {
  expected: "a port from 0 to 65535",
  parse: (text) => (/^\d+$/.test(text) && Number(text) <= 0xffff ? Number(text) : undefined),
};

export const size: ValueKind<number> = {
  expected: "a size such as 4096, 64K, 350M or 2G",
  parse(text) {
    const [, digits = "", unit = ""] =
      /^(0x[\da-f_]+|[\d._]+(?:e\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text) ?? [];
    return positive(
      Math.floor(numberIn(digits) * 1024 ** (unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0)),
    );
  },
};

export const bank: ValueKind<{ base: number; size: number }> = {
  expected: "BASE:SIZE, such as 0x20000000:64K",
  parse(text) {
    const [, first = "", second = ""] = /^([^:]+):([^:]+)$/.exec(text) ?? [];
    const [base, bytes] = [numberIn(first), size.parse(second)];
    return Number.isSafeInteger(base) && bytes !== undefined ? { base, size: bytes } : undefined;
  },
};

export function oneOf<const T extends string>(...choices: T[]): ValueKind<T> {
  const expected = `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}`;
  return { expected, parse: (text) => choices.find((choice) => choice === text) };
}

export const variable: ValueKind<[string, string]> = {
  expected: "NAME=VALUE",
  parse(text) {
    const match = /^([^=]+)=(.*)$/s.exec(text);
    return match ? [match[1], match[2]] : undefined;
  },
};

export const base: ValueKind<[string, number]> = {
  expected: `NAME=ADDRESS with ${ANY_BASE}`,
  parse(text) {
    const match = /^(.+)=([^=]+)$/s.exec(text);
    const address = numberIn(match?.[2] ?? "");
    return match && isBase(address) ? [match[1], address] : undefined;
  },
};

export const folder: ValueKind<string> = {
  expected: "a folder that exists",
  parse: (text) =>
    exists(typedPath(text)) && fs.statSync(onHost(typedPath(text))).isDirectory() ? text : undefined,
};

export const outputFolder: ValueKind<string> = {
  expected: "a folder, or a name that is free",
  parse: (text) => (exists(typedPath(text)) ? folder.parse(text) : text || undefined),
};

export const mount: ValueKind<HostMount> = {
  expected: "HOST:GUEST[:rw] with an absolute GUEST",
  parse(text) {
    const [, host, guest, mode] = /^(.+):(\/[^:]*)(?::(rw|ro))?$/s.exec(text) ?? [];
    if (host === undefined) return undefined;
    if (!exists(typedPath(host))) throw usageError(`--mount: ${host} not found`);
    return { host, guest: posix.resolve("/", guest), writable: mode === "rw" };
  },
};
