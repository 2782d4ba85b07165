// What `mcause` and `mtval` say of a fault.
import { MemoryFault, untilFault } from "../../../memory/fault.js";
import type { Cpu } from "../../cpu.js";
import type { Fault } from "../../fault.js";
import { Fields } from "../definition.js";
import { x } from "../registers.js";

// prettier-ignore
export const exceptions = {
  "instruction access fault": 1, "illegal instruction": 2, breakpoint: 3, "load address misaligned": 4,
  "load access fault": 5, "store address misaligned": 6, "store access fault": 7, "environment call from user mode": 8,
  "environment call from machine mode": 11,
} as const;

export type ExceptionName = keyof typeof exceptions;

const AMO = 0x2f;
const LOAD_RESERVED = 0b00010;

/** The bits of the instruction at the pc, as far as they can be read. */
function instructionAtPc({ memory, pc }: Cpu): number {
  let word = 0;
  untilFault(() => {
    word = Number(memory.readUint(pc, 2, { force: true }));
    if ((word & 3) === 3) word = Number(memory.readUint(pc, 4, { force: true }));
  });
  return word;
}

export function exceptionOf(cpu: Cpu, fault: Fault): [name: ExceptionName, value: bigint] {
  if (fault instanceof MemoryFault && fault.access === "execute")
    return ["instruction access fault", fault.address];
  const word = instructionAtPc(cpu);
  // The load that begins an atomic operation counts as a store.
  const isAtomicStore = (word & 0x7f) === AMO && word >>> 27 !== LOAD_RESERVED;
  if (fault instanceof MemoryFault)
    return [
      fault.access === "write" || isAtomicStore ? "store access fault" : "load access fault",
      fault.address,
    ];
  if (fault.kind === "breakpoint") return ["breakpoint", 0n];
  if (fault.kind !== "misaligned") return ["illegal instruction", BigInt(word)];
  const address = cpu.get(x[new Fields(word).rs1]);
  return [isAtomicStore ? "store address misaligned" : "load address misaligned", address];
}
