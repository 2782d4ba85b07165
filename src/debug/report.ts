import type { Fault } from "../../cpu/fault.js";
import { MemoryFault } from "../../memory/fault.js";
import type { Program } from "../parent/boot.js";
import { describeCode, describeRegion } from "./addresses.js";
import { COLUMNS, formatRegisters } from "./registers.js";

const LABEL_WIDTH = "  region: ".length;

/** Long text, such as a C++ name, goes on in its own column. */
function field(label: string, text: string): string[] {
  const pieces = text.match(new RegExp(`.{1,${COLUMNS - LABEL_WIDTH}}`, "gu")) ?? [];
  return pieces.map((piece, index) => (index === 0 ? `  ${label}:` : "").padEnd(LABEL_WIDTH) + piece);
}

/** The pc and the registers. `all` adds the floating-point and vector ones. */
export function registerReport(program: Program, all: boolean): string[] {
  return [
    ...field("pc", describeCode(program, program.cpu.pc)),
    ...formatRegisters(program, all ? ["general", "status", "float", "vector"] : ["general", "status"]),
  ];
}

/** Why an instruction faulted, and where. `unsupported` names an instruction that the CPU does not have. */
export function faultReport(program: Program, fault: Fault, unsupported?: string): string[] {
  return [
    ...field("cause", unsupported ?? fault.message),
    ...(fault instanceof MemoryFault ? field("region", describeRegion(program, fault.address)) : []),
  ];
}
