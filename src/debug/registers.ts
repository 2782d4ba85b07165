import { hex } from "../../base/text.js";
import type { Register } from "../../cpu/instruction-set.js";
import type { Program } from "../parent/boot.js";
import { flagsSet } from "./flags.js";

export const COLUMNS = 100;
const INDENT = "  ";
const GAP = "  ";

interface Reading {
  readonly name: string;
  readonly bits: number;
  readonly value: bigint;
}

function readGroup({ cpu, architecture: { pcRegister } }: Program, group: Register["group"]): Reading[] {
  const readings = cpu.isa.registers
    .filter((register) => register.group === group)
    .map(({ name, bits, read }) => ({ name, bits, value: read(cpu) }));
  if (group !== "general" || pcRegister === undefined) return readings;
  return [...readings, { name: pcRegister, bits: 8 * cpu.isa.wordBytes, value: cpu.pc }];
}

function inColumns(cells: readonly string[]): string[] {
  const width = Math.max(0, ...cells.map((cell) => cell.length));
  const perLine = Math.max(1, Math.floor((COLUMNS - INDENT.length + GAP.length) / (width + GAP.length)));
  const lines: string[] = [];
  for (let first = 0; first < cells.length; first += perLine) {
    const row = cells.slice(first, first + perLine).map((cell) => cell.padEnd(width));
    lines.push((INDENT + row.join(GAP)).trimEnd());
  }
  return lines;
}

/** The registers of some groups by ABI name, as many to a line as fit. One with flags has a line of its own. */
export function formatRegisters(program: Program, groups: readonly Register["group"][]): string[] {
  return groups.flatMap((group) => {
    const readings = readGroup(program, group);
    const nameWidth = Math.max(...readings.map(({ name }) => name.length));
    const cells: string[] = [];
    const decoded: string[] = [];
    for (const { name, bits, value } of readings) {
      const cell = `${name.padEnd(nameWidth)} ${hex(value, bits / 4)}`;
      const flags = flagsSet(name, value);
      if (flags === undefined) cells.push(cell);
      else decoded.push(`${INDENT}${cell} [${flags.join(" ")}]`);
    }
    return [...inColumns(cells), ...decoded];
  });
}
