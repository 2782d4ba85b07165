// How a stack is unwound where there is no table, as in assembly or an old library: by the frame pointer.
import type { FrameConvention, GuestCode } from "../../debug/frame-convention.js";
import type { FrameRule } from "../../elf/dwarf/call-frames.js";

/** DWARF's numbers of three registers, which differ between the modes. */
export interface FrameRegisters {
  readonly stackPointer: number;
  readonly framePointer: number;
  readonly pc: number;
}

const OPCODE = { callRelative: 0xe8, group5: 0xff } as const;
const CALL_IN_GROUP_5 = 2;

// These match code in hexadecimal, with a space after each byte.
/** `mov ebp, esp` or `mov rbp, rsp`, in either encoding. */
const SETS_FRAME_POINTER = /(48 )?(89 e5|8b ec) /;
/** `push ebp` with or without `endbr` before it, and `ret` with or without `int 0x80`. */
const HAS_NO_FRAME = /^((f3 0f 1e f[ab] )?55|(cd 80 )?c[23]) /;
const LONGEST_PATTERN = 5;
const LONGEST_PROLOGUE = 64;

const hexAt = (code: GuestCode, address: number, length: number): string =>
  Array.from(code.bytes(address, length), (byte) => `${byte.toString(16).padStart(2, "0")} `).join("");

function followsCall(code: GuestCode, address: number): boolean {
  return [2, 3, 4, 5, 6, 7].some((back) => {
    const [opcode, modRm] = code.bytes(address - back, 2);
    const isCall =
      opcode === OPCODE.callRelative || (opcode === OPCODE.group5 && ((modRm >> 3) & 7) === CALL_IN_GROUP_5);
    return isCall && code.decode(address - back)?.length === back;
  });
}

export function framesOf(
  wordBytes: number,
  { stackPointer, framePointer, pc: returnColumn }: FrameRegisters,
  signalReturns: FrameConvention["signalReturns"],
): FrameConvention {
  /** `base` points at these registers, of which the first was pushed first. */
  const pushed = (base: number, ...registers: number[]): FrameRule => ({
    base,
    offset: registers.length * wordBytes,
    saved: new Map(registers.map((register, index) => [register, -(index + 1) * wordBytes])),
    returnColumn,
  });

  function byFramePointer(code: GuestCode, pc: number, isExact: boolean): FrameRule | undefined {
    const next = isExact ? hexAt(code, pc, LONGEST_PATTERN) : "";
    if (HAS_NO_FRAME.test(next)) return undefined;
    if (next.search(SETS_FRAME_POINTER) === 0) return pushed(stackPointer, returnColumn, framePointer);
    // In a function that has not set it, the frame pointer would lead past the caller.
    const start = code.functionStart(pc - Number(!isExact));
    const isSet =
      start === undefined ||
      SETS_FRAME_POINTER.test(hexAt(code, start, Math.min(pc - start, LONGEST_PROLOGUE)));
    return isSet ? pushed(framePointer, returnColumn, framePointer) : undefined;
  }

  return {
    atEntry: pushed(stackPointer, returnColumn),
    pcColumn: returnColumn,
    signalReturns,
    followsCall,
    readers: [byFramePointer],
  };
}
