// How a stack is unwound. Compilers give every function an unwind table, so no rule is read from code.
import { type GuestCode, type FrameConvention, savedContext } from "../../debug/frame-convention.js";
import { WORD_BYTES } from "./sizes.js";

/** DWARF's numbers. */
const [RSP, RIP] = [7, 16];
/** The order of `struct sigcontext`. */
const SAVED = [8, 9, 10, 11, 12, 13, 14, 15, 5, 4, 6, 3, 1, 0, 2, RSP, RIP];

const OPCODE = { callRelative: 0xe8, group5: 0xff } as const;
const CALL_IN_GROUP_5 = 2;

function followsCall(code: GuestCode, address: number): boolean {
  return [2, 3, 4, 5, 6, 7].some((back) => {
    const [opcode, modRm] = code.bytes(address - back, 2);
    const isCall =
      opcode === OPCODE.callRelative || (opcode === OPCODE.group5 && ((modRm >> 3) & 7) === CALL_IN_GROUP_5);
    return isCall && code.decode(address - back)?.length === back;
  });
}

export const frames: FrameConvention = {
  atEntry: { base: RSP, offset: WORD_BYTES, saved: new Map([[RIP, -WORD_BYTES]]), returnColumn: RIP },
  pcColumn: RIP,
  // mov rax, 15; syscall
  signalReturn: [0x48, 0xc7, 0xc0, 0x0f, 0x00, 0x00, 0x00, 0x0f, 0x05],
  signalFrame: savedContext(RSP, 40, SAVED, RIP, WORD_BYTES),
  followsCall,
  readers: [],
};
