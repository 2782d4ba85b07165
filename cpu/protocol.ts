import { PAGE_SHIFT } from "../memory/page.js";
import { READ_LIMITS, WRITE_LIMITS } from "../memory/window.js";
import { formats } from "./ir/types.js";
import { control } from "./layout.js";
import { type WasmCode, wasm } from "./wasm/code.js";
import type { WasmSignature } from "./wasm/module.js";

// How the interpreter, translated code and the host call each other.
//
// Guest code is a function `(pc, fuel, stack) → (pc, fuel)`, with every register in its slot on the way in and out.
// A guest jump is a tail call. A guest call is a call, and a guest return returns the address that it jumps to. The
// caller goes on if that is the address after its call, and otherwise returns it in turn. So the WebAssembly stack
// only predicts returns, and dropping it (for longjmp, a system call, or when `stack` bytes run out) is always right.

export const signatures: readonly WasmSignature[] = [
  { parameters: ["i64", "i32", "i32"], results: ["i64", "i32"] },
  { parameters: ["i32"], results: [] },
];
export const GUEST_SIGNATURE = 0;
export const HOST_SIGNATURE = 1;

/** The parameters of guest code, as locals. */
export const PC = 0;
export const FUEL = 1;
export const STACK = 2;
export const PARAMETER_COUNT = 3;

/** Returned in place of a pc to drop the whole stack. The reason and the real pc are in the control words. */
export const UNWIND = -1;

/** What guest code may ask of the host. It first writes its fuel, and either its site or its pc. */
export interface HostServices {
  /** Reads `size` bytes at the address in argument 0 to `RESULT`. */
  load(size: number): void;
  /** Writes `size` bytes from `RESULT` to the address in argument 0. */
  store(size: number): void;
  helper(index: number): void;
  trap(index: number): void;
  /** Makes the record of the block at the pc. */
  decode(): void;
  /** The countdown of the block with this id has run out. */
  heated(id: number): void;
  /** The control words tell of an indirect jump or call, at least one end of which is being counted. */
  jumped(times: number): void;
}

/** The function index of each, the same in every module. */
export const host: Readonly<Record<keyof HostServices, number>> = {
  load: 0,
  store: 1,
  helper: 2,
  trap: 3,
  decode: 4,
  heated: 5,
  jumped: 6,
};
export const hostNames = Object.keys(host) as readonly (keyof HostServices)[];

/** Leaves 1 unless the window allows direct access to `[base + from, base + to)`, where `base` is an i64 local. */
export function emitOutsideWindow(
  code: WasmCode,
  base: number,
  from: number,
  to: number,
  write: boolean,
): WasmCode {
  code.get(base);
  if (to !== 1) code.i64(to - 1).byte(wasm.i64Add);
  code.get(base).byte(wasm.wrap).plus(from);
  code.i32(PAGE_SHIFT).byte(wasm.i32ShrU).i32(2).byte(wasm.i32Shl);
  return code.access(formats.u32.load, write ? WRITE_LIMITS : READ_LIMITS).byte(wasm.i64GeU);
}

/** Notes an indirect jump or call to PC. `source` leaves the id of the block that makes it. */
export function emitNoteJump(code: WasmCode, source: () => void): WasmCode {
  code.i32(control.jumpTarget).get(PC).store("i64").i32(control.jumpSource);
  source();
  return code.store("i32");
}
