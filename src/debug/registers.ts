import { hex } from "../../base/text.js";
import type { Register } from "../../cpu/instruction-set.js";
import type { DebugArchitecture, DebuggedProgram } from "./architecture.js";
import { type Paint, plain } from "./colour.js";
import { COLUMNS, shortened } from "./text.js";

const INDENT = "  ";
const GAP = "  ";

export interface RegisterReading {
  readonly name: string;
  readonly bits: number;
  readonly value: bigint;
}

export type RegisterSource = Pick<DebuggedProgram, "cpu" | "architecture">;
export type Groups = readonly Register["group"][];

export const GENERAL: Groups = ["general", "status"];
export const ALL: Groups = [...GENERAL, "float", "vector", "control"];

export interface RegisterStyle {
  readonly paint?: Paint;
  /** Earlier readings. What differs from them is highlighted, and marked with `*`. */
  readonly previous?: readonly RegisterReading[];
  /** What a general register points at. Such a register has a line of its own. */
  readonly annotate?: (value: bigint) => string | undefined;
}

export function readRegisters(
  { cpu, architecture: { pcRegister, wordBytes } }: RegisterSource,
  groups: Groups,
): RegisterReading[] {
  return groups.flatMap((group) => {
    const readings = cpu.isa.registers
      .filter((register) => register.group === group)
      .map(({ name, bits, read }) => ({ name, bits, value: read(cpu) }));
    if (group !== "general" || pcRegister === undefined) return readings;
    return [...readings, { name: pcRegister, bits: 8 * wordBytes, value: cpu.pc }];
  });
}

/** The flags that are set in a register's value, and its wider fields. Undefined if the register has none. */
function flagsSet({ flagNames }: DebugArchitecture, register: string, value: bigint): string[] | undefined {
  let rest = value;
  return flagNames[register]?.split(" ").flatMap((field) => {
    const [name, values] = field.split("=");
    const meanings = values?.split("|").map((it) => `${name}=${it}`) ?? ["-", name];
    const meaning = meanings[Number(rest % BigInt(meanings.length))];
    rest /= BigInt(meanings.length);
    return meaning === "-" ? [] : meaning;
  });
}

/** For JSON: each value as a hex string of the register's width. */
export function registersAsData(source: RegisterSource, groups: Groups): Record<string, string> {
  return Object.fromEntries(
    readRegisters(source, groups).map(({ name, bits, value }) => [name, hex(value, bits / 4)]),
  );
}

/** For JSON: the flags that are set, by register. */
export function flagsAsData(source: RegisterSource, groups: Groups): Record<string, string[]> {
  const decoded = readRegisters(source, groups).map(({ name, value }) => [
    name,
    flagsSet(source.architecture, name, value),
  ]);
  return Object.fromEntries(decoded.filter(([, flags]) => flags !== undefined));
}

/** The registers of some groups by ABI name, as many to a line as fit. One with flags has a line of its own. */
export function formatRegisters(
  source: RegisterSource,
  groups: Groups,
  { paint = plain, previous = [], annotate }: RegisterStyle = {},
): string[] {
  const before = new Map(previous.map(({ name, value }) => [name, value]));
  return groups.flatMap((group) => {
    const readings = readRegisters(source, [group]);
    const nameWidth = Math.max(...readings.map(({ name }) => name.length));
    const cells: { text: string; width: number }[] = [];
    const ownLines: string[] = [];
    for (const { name, bits, value } of readings) {
      const digits = hex(value, bits / 4);
      const isChanged = (before.get(name) ?? value) !== value;
      const text = `${name.padEnd(nameWidth)} ${isChanged ? `${paint("changed", digits)}*` : digits}`;
      const width = nameWidth + 1 + digits.length + Number(isChanged);
      const flags = flagsSet(source.architecture, name, value);
      const note = flags ? `[${flags.join(" ")}]` : group === "general" && annotate?.(value);
      if (note) ownLines.push(`${INDENT}${text} ${shortened(note, COLUMNS - INDENT.length - width - 1)}`);
      else cells.push({ text, width });
    }
    return [...inColumns(cells), ...ownLines];
  });
}

function inColumns(cells: readonly { text: string; width: number }[]): string[] {
  // A mark goes in the gap, so that it does not move the columns.
  const widest = Math.max(0, ...cells.map(({ text, width }) => width - Number(text.endsWith("*"))));
  const pitch = widest + GAP.length;
  const perLine = Math.max(1, Math.floor((COLUMNS - INDENT.length + 1) / pitch));
  const lines: string[] = [];
  for (let first = 0; first < cells.length; first += perLine) {
    const row = cells
      .slice(first, first + perLine)
      .map(({ text, width }) => text + " ".repeat(pitch - width));
    lines.push((INDENT + row.join("")).trimEnd());
  }
  return lines;
}
