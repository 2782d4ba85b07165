// The state of machine mode. It follows user mode's in the register file. The IR sees only the mode, `floatStatus` and the plain CSRs.
import type { RegisterAccess } from "../../instruction-set.js";
import type { Slot } from "../../ir/types.js";
import { RegisterFile } from "../../layout.js";
import { stateSize as userStateSize } from "../registers.js";

const file = new RegisterFile(userStateSize);

export const Mode = { user: 0, supervisor: 1, machine: 3 } as const;
export const mode = file.slot("mode", "i32");

/** The fields of `mstatus` that can be written. The others need supervisor mode, vectors or big-endian data. */
export const MSTATUS = {
  MIE: 1 << 3,
  MPIE: 1 << 7,
  MPP: 3 << 11,
  FS: 3 << 13,
  MPRV: 1 << 17,
  TW: 1 << 21,
} as const;
export const MPP_SHIFT = 11;
export const FS_SHIFT = 13;
/** Without `FS`. */
export const mstatus = file.slot("mstatus", "i32");
/** `mstatus.FS`. On its own it is a constant after a block's first float instruction, and the others check nothing. */
export const floatStatus = file.slot("float status", "i32");
export const FloatStatus = { off: 0, initial: 1, dirty: 3 } as const;
export const FLOATS_ARE_OFF = "floating point while mstatus.FS is off";

/** By line, its bit in `mip` and `mie`, which is also its cause. They are in the order of their priority. */
export const INTERRUPTS = { external: 11, software: 3, timer: 7 } as const;
export const ALL_INTERRUPTS = Object.values(INTERRUPTS).reduce((bits, bit) => bits | (1 << bit), 0);
export const mie = file.slot("mie", "i32");
export const mip = file.slot("mip", "i32");
/** Not zero from a `wfi` until an interrupt is pending. */
export const waiting = file.slot("waiting", "i32");

export const mtvec = file.slot("mtvec", "i64");
export const mscratch = file.slot("mscratch", "i64");
export const mepc = file.slot("mepc", "i64");
export const mcause = file.slot("mcause", "i64");
export const mtval = file.slot("mtval", "i64");

export const mcounteren = file.slot("mcounteren", "i32");
export const mcountinhibit = file.slot("mcountinhibit", "i32");
/** What is added to the CPU's count of instructions, or the whole value while the counter is inhibited. */
export const cycleBase = file.slot("mcycle", "i64");
export const instretBase = file.slot("minstret", "i64");

export const PMP_ENTRIES = 16;
export const pmpConfigs = Array.from({ length: PMP_ENTRIES }, (_, n) => file.slot(`pmp${n}cfg`, "i32"));
export const pmpAddresses = Array.from({ length: PMP_ENTRIES }, (_, n) => file.slot(`pmpaddr${n}`, "i64"));

export const stateSize = file.size;

/** An i32 slot, without the cost of a BigInt. */
export const bitsOf = ({ state }: RegisterAccess, { address }: Slot): number => state.getInt32(address, true);

export function setBits({ state }: RegisterAccess, { address }: Slot, value: number): void {
  state.setInt32(address, value, true);
}
