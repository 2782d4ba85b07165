// What an unwinder needs to know of each architecture, beyond the unwind tables. Registers go by their DWARF numbers.
import type { Instruction } from "../../cpu/instruction-set.js";
import type { FrameRule } from "../elf/dwarf/call-frames.js";
import { followsCall, ruleFromEpilogue, ruleFromPrologue } from "../arch/riscv64/prologues.js";

/** The guest's code. */
export interface Code {
  bytes(address: number, length: number): Uint8Array;
  decode(address: number): Instruction | undefined;
  functionStart(address: number): number | undefined;
}

export interface FrameConvention {
  /** The rule at a function's first instruction. */
  readonly atEntry: FrameRule;
  /** The number by which an expression reads the pc. */
  readonly pcColumn: number;
  /** The code that a signal handler returns to, and the rule that holds there but for the stack pointer. */
  readonly signalReturn: readonly number[];
  readonly signalFrame: FrameRule;
  followsCall(code: Code, address: number): boolean;
  /** Ways to find a rule without tables, the best first. `isExact` is false for a return address. */
  readonly readers: readonly ((code: Code, pc: number, isExact: boolean) => FrameRule | undefined)[];
}

/** Linux saves registers in this order, `start` bytes above the stack pointer. */
function savedContext(
  base: number,
  start: number,
  order: readonly number[],
  returnColumn: number,
): FrameRule {
  return {
    base,
    offset: start,
    saved: new Map(order.map((register, index) => [register, 8 * index])),
    returnColumn,
  };
}

const RISCV = { ra: 1, sp: 2, pc: 32 };
const X86 = { rsp: 7, rip: 16, callRelative: 0xe8, group5: 0xff, callIndirect: 2 };

export const frameConventions: Readonly<Record<string, FrameConvention>> = {
  riscv64: {
    atEntry: { base: RISCV.sp, offset: 0, saved: new Map(), returnColumn: RISCV.ra },
    pcColumn: RISCV.pc,
    // li a7, 139; ecall
    signalReturn: [0x93, 0x08, 0xb0, 0x08, 0x73, 0x00, 0x00, 0x00],
    signalFrame: savedContext(
      RISCV.sp,
      304,
      Array.from({ length: 32 }, (_, n) => n || RISCV.pc),
      RISCV.pc,
    ),
    followsCall,
    readers: [ruleFromEpilogue, ruleFromPrologue],
  },
  "x86-64": {
    atEntry: { base: X86.rsp, offset: 8, saved: new Map([[X86.rip, -8]]), returnColumn: X86.rip },
    pcColumn: X86.rip,
    // mov rax, 15; syscall
    signalReturn: [0x48, 0xc7, 0xc0, 0x0f, 0x00, 0x00, 0x00, 0x0f, 0x05],
    signalFrame: savedContext(
      X86.rsp,
      40,
      [8, 9, 10, 11, 12, 13, 14, 15, 5, 4, 6, 3, 1, 0, 2, 7, 16],
      X86.rip,
    ),
    followsCall: (code, address) =>
      [2, 3, 4, 5, 6, 7].some((back) => {
        const [opcode, modRm] = code.bytes(address - back, 2);
        const isCall =
          opcode === X86.callRelative || (opcode === X86.group5 && ((modRm >> 3) & 7) === X86.callIndirect);
        return isCall && code.decode(address - back)?.length === back;
      }),
    readers: [],
  },
};
