import { RSP } from "../../cpu/x86/slots.js";
import { alignDown, alignUp, EXECUTE, PAGE_SIZE, READ, WRITE } from "../../memory/page.js";
import { is64Bit } from "./mode.js";
import type { Area, Outcome, State } from "./state.js";

/** Code that runs from each of its starts until it traps. It has INT3 around it, to the ends of its pages. */
export interface Trial {
  name: string;
  code: ArrayLike<number>;
  starts: State[];
  /** From `newCodeAddress`, for code that has to know where it is. */
  address?: number;
  /** Whether the code may change itself. Each start finds it as it was. */
  writable?: boolean;
  /** Called where two outcomes differ, to make equal what the manuals leave undefined or approximate. */
  mask?(actual: Outcome, expected: Outcome, startIndex: number): void;
  /** What a failure should say of a start. */
  describe?(startIndex: number): string;
}

export interface PlacedTrial extends Trial {
  address: number;
  area: Area;
}

export const INT3 = 0xcc;
let nextPage = 0x2000_0000;

/** In the middle of a page that no trial had before, so that an engine meets new code there, not changed code. */
export function newCodeAddress(length = 0) {
  const address = nextPage + PAGE_SIZE / 2;
  nextPage = alignUp(address + length + 1);
  return address;
}

export function place(trial: Trial): PlacedTrial {
  const address = trial.address ?? newCodeAddress(trial.code.length);
  const start = alignDown(address);
  const bytes = Buffer.alloc(alignUp(address + trial.code.length) - start, INT3);
  bytes.set(trial.code, address - start);
  // Some hosts fault when they return to a program whose stack pointer is not canonical.
  for (const state of trial.starts) state.setGpr(RSP, BigInt.asIntN(48, state.gpr(RSP)));
  for (const state of is64Bit ? [] : trial.starts)
    for (let n = 0; n < 8; n++) state.setGpr(n, BigInt.asUintN(32, state.gpr(n)));
  const permissions = READ | EXECUTE | (trial.writable ? WRITE : 0);
  return { ...trial, address, area: { address: start, bytes, permissions } };
}
