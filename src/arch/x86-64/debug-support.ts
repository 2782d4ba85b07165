import { x86_64 } from "../../../cpu/x86/index.js";
import type { DebugSupport } from "../../debug/architecture.js";
import { savedContext } from "../../debug/frame-convention.js";
import { disassemblyOf } from "../x86/disassemble.js";
import { framesOf } from "../x86/frames.js";
import { descriptionOf, fixed } from "../x86/gdb.js";
import { WORD_BYTES } from "./sizes.js";

/** DWARF's numbers. */
const [RBP, RSP, RIP] = [6, 7, 16];
/** The order of `struct sigcontext`. */
const SAVED = [8, 9, 10, 11, 12, 13, 14, 15, 5, 4, RBP, 3, 1, 0, 2, RSP, RIP];

/** Linux's selectors for a 64-bit process. */
const SEGMENTS = { cs: 0x33n, ss: 0x2bn, ds: 0n, es: 0n, fs: 0n, gs: 0n };

export const debugSupport: DebugSupport = {
  ...disassemblyOf(64, "user-mode x86-64-v2"),
  frames: framesOf(WORD_BYTES, { stackPointer: RSP, framePointer: RBP, pc: RIP }, [
    {
      // mov rax, 15; syscall
      code: [0x48, 0xc7, 0xc0, 0x0f, 0x00, 0x00, 0x00, 0x0f, 0x05],
      frame: savedContext(RSP, 40, SAVED, RIP, WORD_BYTES),
    },
  ]),
  gdb: {
    ...descriptionOf(x86_64, {
      architecture: "i386:x86-64",
      general: "rax rbx rcx rdx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15",
      prefix: "r",
      segments: Object.entries(SEGMENTS).map(([name, selector]) => fixed(name, selector)),
    }),
    lowHalfOf(name) {
      const whole = /^(?:e(ax|bx|cx|dx|si|di|bp|sp)|r(\d+)d)$/.exec(name)?.slice(1).join("");
      return whole && `r${whole}`;
    },
  },
};
