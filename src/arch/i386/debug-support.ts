import { i386 } from "../../../cpu/x86/index.js";
import { setSelector, USER_SEGMENTS } from "../../../cpu/x86/segments.js";
import { selectors } from "../../../cpu/x86/slots.js";
import type { DebugSupport } from "../../debug/architecture.js";
import { savedContext, type SignalReturn } from "../../debug/frame-convention.js";
import type { GdbRegister } from "../../debug/gdb/description.js";
import { disassemblyOf } from "../x86/disassemble.js";
import { framesOf } from "../x86/frames.js";
import { descriptionOf, fixed, inSlot } from "../x86/gdb.js";
import { WORD_BYTES } from "./sizes.js";

/** DWARF's numbers. */
const [EAX, ECX, EDX, EBX, ESP, EBP, ESI, EDI, EIP] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
/** The order of `struct sigcontext`, after its selectors. The gaps are the trap's number and its error code. */
const SAVED = [EDI, ESI, EBP, ESP, EBX, EDX, ECX, EAX, undefined, undefined, EIP];
const SELECTOR_BYTES = 4 * WORD_BYTES;
/** Three arguments, `siginfo_t` and the head of `ucontext_t` come before the context. */
const RT_CONTEXT = 3 * WORD_BYTES + 128 + 5 * WORD_BYTES;

const POP_EAX = 0x58;
const MOV_BYTES = 5;
/** mov eax, number; int 0x80 */
const systemCall = (number: number): number[] => [0xb8, number, 0, 0, 0, 0xcd, 0x80];
const [SIGRETURN, RT_SIGRETURN] = [systemCall(119), systemCall(173)];

function signalReturn(code: readonly number[], context: number, behind = 0): SignalReturn {
  return { code, behind, frame: savedContext(ESP, context + SELECTOR_BYTES, SAVED, EIP, WORD_BYTES) };
}

/** Writing fs or gs loads its base too. gdb writes every register back after a call, which must not do that. */
function dataSegment(name: string): GdbRegister {
  const index = selectors.findIndex((slot) => slot.name === name);
  return {
    ...inSlot(name, selectors[index]),
    write(cpu, value) {
      if (value !== cpu.get(selectors[index])) setSelector(cpu, index, Number(value));
    },
  };
}

const { code, stack } = USER_SEGMENTS[WORD_BYTES];

export const debugSupport: DebugSupport = {
  ...disassemblyOf(32, "user-mode x86-64-v2 in 32-bit mode"),
  frames: framesOf(WORD_BYTES, { stackPointer: ESP, framePointer: EBP, pc: EIP }, [
    // Without SA_SIGINFO, only the signal's number comes before the context.
    signalReturn([POP_EAX, ...SIGRETURN], WORD_BYTES),
    // glibc has no unwind table for this code, so each of its instructions needs a rule.
    ...[0, MOV_BYTES].flatMap((behind) => [
      signalReturn(SIGRETURN, 0, behind),
      signalReturn(RT_SIGRETURN, RT_CONTEXT, behind),
    ]),
  ]),
  gdb: descriptionOf(i386, {
    architecture: "i386",
    general: "eax ecx edx ebx esp ebp esi edi",
    prefix: "e",
    segments: [
      fixed("cs", BigInt(code)),
      fixed("ss", BigInt(stack)),
      ...["ds", "es", "fs", "gs"].map(dataSegment),
    ],
  }),
};
