import { hex } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault, TrapKind } from "../../../cpu/fault.js";
import { MemoryFault } from "../../../memory/fault.js";
import { PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import { mappingAt } from "../peek.js";

export interface Cause {
  readonly kind:
    | TrapKind
    | "unmapped"
    | "read-only"
    | "not-executable"
    | "protected"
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

export function causeOf(cpu: Cpu, fault: Fault): Cause {
  const { message } = fault;
  if (!(fault instanceof MemoryFault)) return { kind: fault.kind, message };
  if (fault.pastEnd) return { kind: "past-end-of-file", message };
  if (isStackOverflow(cpu, fault)) return { kind: "stack-overflow", message: `stack overflow: ${message}` };
  if (!fault.mapped) return { kind: "unmapped", message };
  const at = hex(fault.address);
  if (fault.access === "execute")
    return { kind: "not-executable", message: `the memory at ${at} is not executable` };
  const isReadable = (mappingAt(cpu.memory, fault.address)?.permissions ?? 0) & READ;
  return isReadable
    ? { kind: "read-only", message: `cannot write read-only memory at ${at}` }
    : { kind: "protected", message };
}
