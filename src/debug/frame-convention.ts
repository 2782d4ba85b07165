// What an unwinder needs to know of an architecture, beyond the unwind tables. Registers go by their DWARF numbers.
import type { Instruction } from "../../cpu/instruction-set.js";
import type { FrameRule } from "../elf/dwarf/call-frames.js";

/** The guest's code. */
export interface GuestCode {
  readonly wordBytes: number;
  bytes(address: number, length: number): Uint8Array;
  decode(address: number): Instruction | undefined;
  functionStart(address: number): number | undefined;
}

/** `isExact` is false for a return address. */
type RuleReader = (code: GuestCode, pc: number, isExact: boolean) => FrameRule | undefined;

/** The code that a signal handler returns to, and the rule that holds there but for the stack pointer. */
export interface SignalReturn {
  readonly code: readonly number[];
  /** How many of its bytes lie before the pc. Default: 0. */
  readonly behind?: number;
  readonly frame: FrameRule;
}

export interface FrameConvention {
  /** The rule at a function's first instruction. */
  readonly atEntry: FrameRule;
  /** The number by which an expression reads the pc. */
  readonly pcColumn: number;
  /** One for each kind of signal frame. */
  readonly signalReturns: readonly SignalReturn[];
  followsCall(code: GuestCode, address: number): boolean;
  /** Ways to find a rule without tables, the best first. */
  readonly readers: readonly RuleReader[];
  /**
   * Where there is firmware. A trap's handler returns to the address in `register`, which unwind tables do not say.
   * For a handler, `read` gives a rule whose return address is in `column`.
   */
  readonly trapReturn?: { readonly register: string; readonly column: number; readonly read: RuleReader };
}

/** Linux saves registers in this order, `start` bytes above the stack pointer. A gap is any other word. */
export function savedContext(
  base: number,
  start: number,
  order: readonly (number | undefined)[],
  returnColumn: number,
  wordBytes: number,
): FrameRule {
  return {
    base,
    offset: start,
    saved: new Map(
      order.flatMap((register, index) => (register === undefined ? [] : [[register, wordBytes * index]])),
    ),
    returnColumn,
  };
}
