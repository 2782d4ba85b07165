import type { Slot } from "../ir/types.js";
import { RegisterFile } from "../layout.js";

const file = new RegisterFile();
const numbered = (count: number, make: (n: number) => Slot): Slot[] =>
  Array.from({ length: count }, (_, n) => make(n));

/** By number. */
export const gpr: readonly Slot[] = "rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15"
  .split(" ")
  .map((name) => file.slot(name, "i64"));
export const [rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11] = gpr;
export const [RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI] = gpr.keys();

/** The first eight as the host reaches them in 32-bit mode. Instructions use `gpr` in both modes. */
export const gpr32: readonly Slot[] = gpr
  .slice(0, 8)
  .map((slot) => ({ ...slot, name: `e${slot.name.slice(1)}`, isNarrow: true }));

/** The six arithmetic flags, unevaluated. Only flags.ts knows how to read these. */
export const flagsKind = file.slot("flags kind", "i32");
export const flagsLeft = file.slot("flags left", "i64");
export const flagsRight = file.slot("flags right", "i64");
/** The other bits of rflags that a program can change, in their places. */
export const controlFlags = file.slot("control flags", "i32");

export const fsBase = file.slot("fs_base", "i64");
export const gsBase = file.slot("gs_base", "i64");
/** In the order of their encoding. */
export const selectors: readonly Slot[] = "es cs ss ds fs gs"
  .split(" ")
  .map((name) => file.slot(name, "i32"));
export const [ES, CS, SS, DS, FS, GS] = selectors.keys();

export const xmm: readonly Slot[] = numbered(16, (n) => file.slot(`xmm${n}`, "v128"));
export const mxcsr = file.slot("mxcsr", "i32");

/**
 * The x87 registers by position in the stack, so that an instruction names its slots whatever the top is. A change of
 * the top moves them all: see `writeStatus`. A significand is also an MMX register.
 */
export const significands: readonly Slot[] = numbered(8, (n) => file.slot(`significand ${n}`, "i64"));
/** Their sign and exponent, in the low 16 bits. */
export const exponents: readonly Slot[] = numbered(8, (n) => file.slot(`exponent ${n}`, "i32"));
export const x87Control = file.slot("fctrl", "i32");
/** With the top of the stack in bits 11 to 13. */
export const x87Status = file.slot("fstat", "i32");
/** As FXSAVE has it: bit n is set if physical register n is in use. */
export const x87Tags = file.slot("ftag", "i32");
/** Of the last x87 instruction that was not a control instruction. */
export const x87Opcode = file.slot("fop", "i32");
export const x87InstructionPointer = file.slot("fip", "i64");
export const x87DataPointer = file.slot("fdp", "i64");

/** The descriptors that a 32-bit thread may fill: their bases, and a bit for each that is in use. */
export const threadAreaBases: readonly Slot[] = numbered(3, (n) => file.slot(`thread area ${n}`, "i64"));
export const threadAreasInUse = file.slot("thread areas in use", "i32");

export const stateSize = file.size;
