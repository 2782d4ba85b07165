// What binutils' readelf says of a file. It reads every machine's files, and needs no section headers for these.
import { statSync } from "node:fs";
import { runTool } from "./run.js";

const answers = new Map<string, string>();

/** Many programs share their libraries, so each question is put once. */
function readelf(path: string, ...flags: string[]) {
  const key = JSON.stringify([path, statSync(path).mtimeMs, flags]);
  if (!answers.has(key)) answers.set(key, runTool("readelf", ["--wide", ...flags, path]));
  return answers.get(key);
}

const headersOf = (path: string) => readelf(path, "--segments", "--dynamic");
const hex = (digits: string) => parseInt(digits, 16);

/** The fields of the ELF header, by readelf's labels. */
export function readHeader(path: string) {
  return Object.fromEntries(
    [...readelf(path, "-h").matchAll(/^ {2}(.+?): +(.*)$/gm)].map((row) => row.slice(1)),
  );
}

export function readSegments(path: string) {
  const rows = headersOf(path).matchAll(/^ {2}(\S+) +(0x\S+) (0x\S+) \S+ (\S+) (\S+) (.)(.)(.) (\S+)$/gm);
  return [...rows].map(([, type, offset, address, fileSize, memorySize, r, w, x, alignment]) => ({
    type,
    offset: hex(offset),
    address: hex(address),
    fileSize: hex(fileSize),
    memorySize: hex(memorySize),
    permissions: (r === "R" ? "r" : "-") + (w === "W" ? "w" : "-") + (x === "E" ? "x" : "-"),
    alignment: hex(alignment),
  }));
}

export function readInterpreter(path: string) {
  return /\[Requesting program interpreter: (.*)\]/.exec(headersOf(path))?.[1];
}

/** Returns a function that gives the values of a dynamic tag, such as "NEEDED". */
export function readTags(path: string) {
  const rows = [...headersOf(path).matchAll(/^ 0x\S+ \((\S+)\) +(?:.*?\[(.*)\].*|(?:Flags: )?(.*))$/gm)];
  return (tag: string) => rows.filter((row) => row[1] === tag).map((row) => row[2] ?? row[3]);
}

/** From the section headers. */
export function readVersions(path: string) {
  const text = readelf(path, "-V");
  const namesIn = (part: string, pattern: RegExp) => [...part.matchAll(pattern)].map((row) => row[1]);
  return {
    defined: namesIn(text, /Flags: (?!BASE).*Cnt: \d+ +Name: (\S+)/g),
    needed: text
      .split("File: ")
      .slice(1)
      .map((part) => ({ file: part.split(" ")[0], versions: namesIn(part, /Name: (\S+) +Flags/g) })),
  };
}

/** The dynamic relocations. Each place of a `DT_RELR` is one, of the kind "RELR". `symbol` has no version. */
export function readRelocations(path: string) {
  const row = /^([\da-f]{8,})(?: +[\da-f]+ (R_\w+) *(?:\S+ +([^\s@]+)\S*)?(?: ([+-]) )?([\da-f]*))? *$/gm;
  const [others, plt = []] = readelf(path, "-D", "-r")
    .split("'PLT' relocation section")
    .map((tables) =>
      Array.from(tables.matchAll(row), ([, place, kind = "RELR", symbol, sign, addend]) => ({
        place: hex(place),
        kind,
        symbol,
        addend: (sign === "-" ? -1 : 1) * hex(addend || "0"),
      })),
    );
  // `DT_RELASZ` may cover the PLT's relocations too.
  const slots = new Set(plt.map(({ place }) => place));
  return [...others.filter(({ place }) => !slots.has(place)), ...plt];
}

/** The dynamic symbols that the file defines. `name` has no version. */
export function readDefinitions(path: string) {
  const rows = readelf(path, "-D", "-s").matchAll(/^ *\d+: (\S+) +(\S+) (\S+) +\S+ +\S+ +\d+ ([^\s@]+)/gm);
  return [...rows].map(([, value, size, type, name]) => ({
    name,
    type,
    value: hex(value),
    size: Number(size),
  }));
}

export function countKinds(relocations: { kind: string }[]) {
  const counts: Record<string, number> = {};
  for (const { kind } of relocations) counts[kind] = (counts[kind] ?? 0) + 1;
  return counts;
}
