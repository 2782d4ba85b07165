// The values that options take. Each parser gives undefined for text that it does not understand.
import fs from "node:fs";
import { posix } from "node:path";
import { PAGE_SIZE } from "../../memory/page.js";
import type { HostMount } from "../node/mounts.js";
import { exists, onHost, realPath } from "../node/paths.js";
import { usageError } from "./command-line.js";

export interface ValueKind<T> {
  /** Completes "expected …". */
  readonly expected: string;
  parse(text: string): T | undefined;
}

const ADDRESS_LIMIT = 2 ** 47;

/** A command's options, read by kind. */
export class OptionValues<Name extends string> {
  constructor(private readonly options: Readonly<Record<string, unknown>>) {}

  isSet(name: Name): boolean {
    return this.options[name] !== undefined;
  }

  all<T>(name: Name, kind: ValueKind<T>): T[] {
    return [this.options[name] ?? []].flat().map((text) => {
      const value = kind.parse(String(text));
      if (value === undefined) throw usageError(`--${name}: expected ${kind.expected}, not "${text}"`);
      return value;
    });
  }

  /** Of an option that is given twice, the last holds. */
  last<T>(name: Name, kind: ValueKind<T>): T | undefined {
    return this.all(name, kind).at(-1);
  }
}

const positive = (value: number): number | undefined =>
  value > 0 && value <= Number.MAX_SAFE_INTEGER ? value : undefined;
const numberIn = (text: string): number =>
  /^(\d+\.?\d*(e\d+)?|\.\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : NaN;

export const name: ValueKind<string> = { expected: "a name", parse: (text) => text || undefined };

export const seconds: ValueKind<number> = {
  expected: "a number of seconds above zero",
  parse: (text) => positive(numberIn(text)),
};

export const count: ValueKind<number> = {
  expected: "a whole number above zero",
  parse: (text) => (Number.isInteger(numberIn(text)) ? positive(numberIn(text)) : undefined),
};

export const port: ValueKind<number> = {
  expected: "a port from 0 to 65535",
  parse: (text) => (/^\d+$/.test(text) && Number(text) <= 0xffff ? Number(text) : undefined),
};

export const size: ValueKind<number> = {
  expected: "a size such as 4096, 64K, 350M or 2G",
  parse(text) {
    const [, digits = "", unit = ""] = /^(0x[\da-f]+|[\d.]+) ?(?:([kmgt])i?)?b?$/i.exec(text) ?? [];
    return positive(
      Math.floor(numberIn(digits) * 1024 ** (unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0)),
    );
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
  expected: "NAME=ADDRESS with a page boundary below 2^47",
  parse(text) {
    const match = /^(.+)=([^=]+)$/s.exec(text);
    const address = numberIn(match?.[2] ?? "");
    return match && address % PAGE_SIZE === 0 && address < ADDRESS_LIMIT ? [match[1], address] : undefined;
  },
};

export const folder: ValueKind<string> = {
  expected: "a folder that exists",
  parse: (text) => (exists(text) && fs.statSync(onHost(text)).isDirectory() ? text : undefined),
};

export const outputFolder: ValueKind<string> = {
  expected: "a folder, or a name that is free",
  parse: (text) => (exists(text) ? folder.parse(text) : text || undefined),
};

export const mount: ValueKind<HostMount> = {
  expected: "HOST:GUEST[:rw] with an absolute GUEST",
  parse(text) {
    const [, host, guest, mode] = /^(.+):(\/[^:]*)(?::(rw|ro))?$/s.exec(text) ?? [];
    if (host === undefined) return undefined;
    if (!exists(host)) throw usageError(`--mount: ${host} not found`);
    return { host: realPath(host), guest: posix.resolve(guest), writable: mode === "rw" };
  },
};
