// What to try after a crash that the way of starting the guest may have caused.
import { type Phrase, phrase, term } from "../../../base/phrase.js";
import { hex } from "../../../base/text.js";
import type { Fault } from "../../../cpu/fault.js";
import { MemoryFault } from "../../../memory/fault.js";
import { PAGE_SIZE } from "../../../memory/page.js";
import { ET } from "../../elf/constants.js";
import type { DebuggedProgram } from "../architecture.js";
import { LONGEST_INSTRUCTION } from "../disassemble.js";
import { peek } from "../peek.js";
import type { Cause } from "./cause.js";

export function hintFor(program: DebuggedProgram, fault: Fault, { kind }: Cause): Phrase | undefined {
  const { architecture, cpu, kernel, objects } = program;
  if (architecture.firmware) {
    // An address in the first page comes from a null pointer.
    const mayBeMemory = fault instanceof MemoryFault && kind === "unmapped" && fault.address >= PAGE_SIZE;
    return mayBeMemory
      ? phrase`if the real board has memory at ${hex(fault.address)}, add it with ${term("ram")}`
      : undefined;
  }
  if (kind !== "illegal-instruction" || kernel === undefined) return undefined;
  if (!architecture.needsMachineMode?.(peek(cpu.memory, cpu.pc, LONGEST_INSTRUCTION))) return undefined;
  const file = objects.find(({ isProgram }) => isProgram)?.file;
  return file?.type === ET.EXEC && file.interpreter === undefined
    ? phrase`this instruction needs machine mode; if the program is firmware, pass ${term("virtBoard")}`
    : phrase`this instruction needs machine mode; link with -static -no-pie, and pass ${term("virtBoard")}`;
}
