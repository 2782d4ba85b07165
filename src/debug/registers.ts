import { hex } from "../../base/text.js";
import type { Cpu } from "../../cpu/cpu.js";
import type { Register } from "../../cpu/instruction-set.js";

export const COLUMNS = 100;
const INDENT = "  ";
const GAP = "  ";

/** The registers of some groups by ABI name, as many to a line as fit. */
export function formatRegisters(cpu: Cpu, groups: readonly Register["group"][]): string[] {
  return groups.flatMap((group) => {
    const registers = cpu.isa.registers.filter((register) => register.group === group);
    const nameWidth = Math.max(...registers.map(({ name }) => name.length));
    const cells = registers.map(
      ({ name, bits, read }) => `${name.padEnd(nameWidth)} ${hex(read(cpu), bits / 4)}`,
    );
    const width = Math.max(...cells.map((cell) => cell.length));
    const perLine = Math.max(1, Math.floor((COLUMNS - INDENT.length + GAP.length) / (width + GAP.length)));
    const lines: string[] = [];
    for (let first = 0; first < cells.length; first += perLine) {
      const row = cells.slice(first, first + perLine).map((cell) => cell.padEnd(width));
      lines.push((INDENT + row.join(GAP)).trimEnd());
    }
    return lines;
  });
}
