// The exception that an x86 CPU raises for a fault, and the signal that Linux makes of it.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import { MASK_SHIFT } from "../../../cpu/x86/sse/mxcsr.js";
import { mxcsr, x87Control, x87Status } from "../../../cpu/x86/slots.js";
import { Exception as Flag } from "../../../cpu/x86/x87/words.js";
import { MemoryFault } from "../../../memory/fault.js";
import { signalCodes } from "../../linux/signals/info.js";
import { signalNumbers } from "../../linux/signals/numbers.js";
import type { Exception } from "../../linux/abi/signal-frames.js";

const { SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP } = signalNumbers;

const DIVIDE_ERROR = 0;
const DEBUG = 1;
const BREAKPOINT = 3;
const OVERFLOW = 4;
const BOUND_RANGE = 5;
const INVALID_OPCODE = 6;
const GENERAL_PROTECTION = 13;
export const PAGE_FAULT = 14;
const X87_ERROR = 16;
const ALIGNMENT_CHECK = 17;
const SIMD_ERROR = 19;

/** The bits of a page fault's error code. */
const PRESENT = 1;
const USER = 4;
const accessBits = { read: 0, write: 2, execute: 16 } as const;

const [BOUND, INT3, INT, INTO, INT1] = [0x62, 0xcc, 0xcd, 0xce, 0xf1];
/** In 32-bit mode the bytes of REX are `inc` and `dec`, which raise nothing. */
const isPrefix = (byte: number): boolean =>
  byte >> 4 === 4 || [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf2, 0xf3].includes(byte);

/** Of several unmasked floating-point exceptions, Linux names the first of these. */
const floatCodes = [
  [Flag.invalid, signalCodes.FPE_FLTINV],
  [Flag.divideByZero, signalCodes.FPE_FLTDIV],
  [Flag.overflow, signalCodes.FPE_FLTOVF],
  [Flag.denormal | Flag.underflow, signalCodes.FPE_FLTUND],
  [Flag.inexact, signalCodes.FPE_FLTRES],
] as const;

/** A fault is reported at its instruction, and a trap after it. */
export const isFaultVector = (vector: number): boolean => ![DEBUG, BREAKPOINT, OVERFLOW].includes(vector);

const generalProtection: Exception = {
  info: { signal: SIGSEGV, code: signalCodes.SI_KERNEL },
  vector: GENERAL_PROTECTION,
};

function pageFault(cpu: Cpu, { address, access, mapped, pastEnd }: MemoryFault): Exception {
  if (BigInt.asIntN(48, address) !== BigInt.asIntN(64, address)) return generalProtection;
  const isKernels = BigInt.asIntN(64, address) < 0n;
  // A page without any permission is not present.
  const present = isKernels || (mapped && cpu.memory.regions.mappings(Number(address), 1)[0]?.permissions);
  return {
    info: pastEnd
      ? { signal: SIGBUS, code: signalCodes.BUS_ADRERR, address }
      : { signal: SIGSEGV, code: mapped ? signalCodes.SEGV_ACCERR : signalCodes.SEGV_MAPERR, address },
    vector: PAGE_FAULT,
    errorCode: USER | accessBits[access] | (present && !pastEnd ? PRESENT : 0),
  };
}

/** The first byte of the instruction at the pc that is no prefix, and the length up to and including it. */
function opcodeAt(cpu: Cpu): { opcode: number; length: number } {
  for (let length = 1; ; length++) {
    const opcode = Number(cpu.memory.readUint(cpu.pc + BigInt(length - 1), 1, { force: true }));
    if (!isPrefix(opcode)) return { opcode, length };
  }
}

function breakpoint(cpu: Cpu): Exception {
  const { opcode, length } = opcodeAt(cpu);
  if (opcode === INT1) {
    const address = cpu.pc + BigInt(length);
    return { info: { signal: SIGTRAP, code: signalCodes.TRAP_BRKPT, address }, vector: DEBUG, skip: length };
  }
  const skip = opcode === INT3 ? length : length + 1;
  return { info: { signal: SIGTRAP, code: signalCodes.SI_KERNEL }, vector: BREAKPOINT, skip };
}

/** `bound` and `into` have vectors of their own. A refused `int n` names its gate in the error code. */
function protection(cpu: Cpu): Exception {
  const { opcode, length } = opcodeAt(cpu);
  if (opcode === BOUND) return { ...generalProtection, vector: BOUND_RANGE };
  if (opcode === INTO) return { ...generalProtection, vector: OVERFLOW, skip: length };
  if (opcode !== INT) return generalProtection;
  const gate = Number(cpu.memory.readUint(cpu.pc + BigInt(length), 1, { force: true }));
  if (gate === OVERFLOW) return { ...generalProtection, vector: OVERFLOW, skip: length + 1 };
  return { ...generalProtection, errorCode: (gate << 3) | 2 };
}

function floatingPoint(cpu: Cpu): Exception {
  const codeOf = (unmasked: bigint): number | undefined =>
    floatCodes.find(([flags]) => Number(unmasked) & flags)?.[1];
  const x87 = codeOf(cpu.get(x87Status) & ~cpu.get(x87Control));
  const simd = codeOf(cpu.get(mxcsr) & ~(cpu.get(mxcsr) >> BigInt(MASK_SHIFT)));
  return {
    info: { signal: SIGFPE, code: x87 ?? simd ?? signalCodes.FPE_FLTINV, address: cpu.pc },
    vector: x87 === undefined ? SIMD_ERROR : X87_ERROR,
  };
}

export function x86Exception(cpu: Cpu, fault: Fault): Exception {
  if (fault instanceof MemoryFault) return pageFault(cpu, fault);
  const address = cpu.pc;
  switch (fault.kind) {
    case "divide-error":
      return { info: { signal: SIGFPE, code: signalCodes.FPE_INTDIV, address }, vector: DIVIDE_ERROR };
    case "illegal-instruction":
      return { info: { signal: SIGILL, code: signalCodes.ILL_ILLOPN, address }, vector: INVALID_OPCODE };
    case "misaligned":
      return { info: { signal: SIGBUS, code: signalCodes.BUS_ADRALN }, vector: ALIGNMENT_CHECK };
    case "breakpoint":
      return breakpoint(cpu);
    case "protection":
      return protection(cpu);
    case "floating-point":
      return floatingPoint(cpu);
  }
}
