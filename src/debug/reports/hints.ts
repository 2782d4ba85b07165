// What to try after a crash that the way of starting the guest may have caused.
import { type Phrase, phrase, term } from "../../../base/phrase.js";
import { hex } from "../../../base/text.js";
import type { Fault } from "../../../cpu/fault.js";
import { MemoryFault } from "../../../memory/fault.js";
import { PAGE_SIZE } from "../../../memory/page.js";
import { LAYOUT, overlap } from "../../board/virt-layout.js";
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
  if (kernel === undefined || architecture.needsMachineMode === undefined) return undefined;
  const isPrivileged =
    kind === "illegal-instruction" &&
    architecture.needsMachineMode(peek(cpu.memory, cpu.pc, LONGEST_INSTRUCTION));
  const sign = isPrivileged ? "this instruction needs machine mode" : deviceAt(fault);
  if (sign === undefined) return undefined;
  const file = objects.find(({ isProgram }) => isProgram)?.file;
  return file?.type === ET.EXEC && file.interpreter === undefined
    ? phrase`${sign}; if the program is firmware, pass ${term("virtBoard")}`
    : phrase`${sign}; link with -static -no-pie, and pass ${term("virtBoard")}`;
}

/** Only the small devices count: a stray pointer may well land in a large one. */
function deviceAt(fault: Fault): string | undefined {
  if (!(fault instanceof MemoryFault)) return undefined;
  const devices = { UART: LAYOUT.uart, CLINT: LAYOUT.clint, "test finisher": LAYOUT.finisher };
  const [name] =
    Object.entries(devices).find(([, bank]) => overlap(bank, { start: Number(fault.address), size: 1 })) ??
    [];
  return name && `the board has its ${name} at this address`;
}
