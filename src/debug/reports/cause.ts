import { hex, printable } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault, TrapKind } from "../../../cpu/fault.js";
import { MemoryFault } from "../../../memory/fault.js";
import { PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import { deviceIn, mappingAt } from "../peek.js";
import { counted } from "../text.js";

export interface Cause {
  readonly kind:
    | TrapKind
    | "unmapped"
    | "read-only"
    | "not-executable"
    | "protected"
    | "device"
    | "past-end-of-file"
    | "stack-overflow";
  readonly message: string;
}

/** How far below its stack one frame may reach: any stack, and the first thread's, which has nothing beneath it. */
const REACH = 2 ** 20;
const MAIN_REACH = 2 ** 30;

/** The stack pointer has come to the bottom of a stack or beyond, and the address is in the frame that it makes. */
function isStackOverflow(cpu: Cpu, { address, access }: MemoryFault): boolean {
  const [at, sp] = [Number(address), Number(cpu.get(cpu.isa.convention.stackPointer))];
  const stack = cpu.memory.regions
    .mappings()
    .find(({ start, permissions }) => start > at && permissions & WRITE);
  if (access === "execute" || stack === undefined || at < sp - PAGE_SIZE || sp < PAGE_SIZE) return false;
  return sp < stack.start + PAGE_SIZE && stack.start - sp < (stack.name === "[stack]" ? MAIN_REACH : REACH);
}

/** `objection` is the hart's own, such as its memory protection's, which comes before any of the memory's. */
export function causeOf(cpu: Cpu, fault: Fault, objection?: string): Cause {
  const { message } = fault;
  if (!(fault instanceof MemoryFault)) return { kind: fault.kind, message };
  const at = hex(fault.address);
  if (objection) return { kind: "protected", message: `cannot ${fault.access} at ${at}: ${objection}` };
  const device = deviceIn(cpu.memory, fault.address, fault.size);
  if (device) {
    const what =
      fault.access === "execute"
        ? "holds no code"
        : `refuses a ${fault.access} of ${counted(fault.size, "byte")}`;
    return { kind: "device", message: `the ${printable(device.name)} device ${what} at ${at}` };
  }
  if (fault.pastEnd) return { kind: "past-end-of-file", message };
  if (isStackOverflow(cpu, fault)) return { kind: "stack-overflow", message: `stack overflow: ${message}` };
  if (!fault.mapped) return { kind: "unmapped", message };
  if (fault.access === "execute")
    return { kind: "not-executable", message: `the memory at ${at} is not executable` };
  const isReadable = (mappingAt(cpu.memory, fault.address)?.permissions ?? 0) & READ;
  return isReadable
    ? { kind: "read-only", message: `cannot write read-only memory at ${at}` }
    : { kind: "protected", message };
}
