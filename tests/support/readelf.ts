// What binutils' readelf says of a file. It reads every machine's files, and needs no section headers for these.
import { runTool } from "./run.js";

function readelf(path: string, ...flags: string[]) {
  return runTool("readelf", ["--wide", ...flags, path]);
}

const hex = (digits: string) => parseInt(digits, 16);

/** The fields of the ELF header, by readelf's labels. */
export function readHeader(path: string) {
  return Object.fromEntries(
    [...readelf(path, "-h").matchAll(/^ {2}(.+?): +(.*)$/gm)].map((row) => row.slice(1)),
  );
}

export function readSegments(path: string) {
  const rows = readelf(path, "-l").matchAll(/^ {2}(\S+) +(0x\S+) (0x\S+) \S+ (\S+) (\S+) (.)(.)(.) (\S+)$/gm);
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
  return /\[Requesting program interpreter: (.*)\]/.exec(readelf(path, "-l"))?.[1];
}

/** Returns a function that gives the values of a dynamic tag, such as "NEEDED". */
export function readTags(path: string) {
  const rows = [...readelf(path, "-d").matchAll(/^ 0x\S+ \((\S+)\) +(?:.*?\[(.*)\].*|(?:Flags: )?(.*))$/gm)];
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
  // By place, since `DT_RELASZ` may cover the PLT's relocations too.
  const relocations = new Map<number, { place: number; kind: string; symbol?: string; addend: number }>();
  const row = /^([\da-f]{8,})(?: +[\da-f]+ (R_\w+) *(?:\S+ +([^\s@]+)\S*)?(?: ([+-]) )?([\da-f]*))? *$/gm;
  for (const [, at, kind = "RELR", symbol, sign, addend] of readelf(path, "-D", "-r").matchAll(row)) {
    const place = hex(at);
    relocations.set(place, { place, kind, symbol, addend: (sign === "-" ? -1 : 1) * hex(addend || "0") });
  }
  return [...relocations.values()];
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
