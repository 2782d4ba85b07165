// The fields of the control and status words.

/** A flag in the status word, and its mask in the control word. */
export const Exception = {
  invalid: 1,
  denormal: 2,
  divideByZero: 4,
  overflow: 8,
  underflow: 16,
  inexact: 32,
} as const;
export const EXCEPTIONS = 0x3f;

export const STACK_FAULT = 0x40;
/** The error summary and the busy bit. Both are set exactly while an unmasked exception is flagged. */
export const PENDING = 0x8080;
export const C0 = 0x100;
export const C1 = 0x200;
export const C2 = 0x400;
export const C3 = 0x4000;
export const CONDITION_CODES = C0 | C1 | C2 | C3;
export const TOP_SHIFT = 11;
export const TOP = 7 << TOP_SHIFT;

export const PRECISION_SHIFT = 8;
export const ROUNDING_SHIFT = 10;
/** The values of the rounding field. */
export const Direction = { nearest: 0, down: 1, up: 2, towardZero: 3 } as const;
/** The bits of the control word that a program can change, and the one that always reads as 1. */
export const CONTROL_WRITABLE = 0x1f3f;
export const CONTROL_FIXED = 0x40;
/** Every exception masked, extended precision, rounding to nearest. */
export const INITIAL_CONTROL = 0x037f;

export const OPCODE_MASK = 0x7ff;

/** The status word with `PENDING` brought up to date. */
export function summarize(status: number, control: number): number {
  return status & ~control & EXCEPTIONS ? status | PENDING : status & ~PENDING;
}
