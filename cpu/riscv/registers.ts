import { type CallingConvention, type Register, slotRegister } from "../instruction-set.js";
import type { Slot } from "../ir/types.js";
import { RegisterFile } from "../layout.js";

/** The width of the integer registers. */
export type Xlen = 32 | 64;

const integerNames =
  "zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6";
const floatNames =
  "ft0 ft1 ft2 ft3 ft4 ft5 ft6 ft7 fs0 fs1 fa0 fa1 fa2 fa3 fa4 fa5 fa6 fa7 " +
  "fs2 fs3 fs4 fs5 fs6 fs7 fs8 fs9 fs10 fs11 ft8 ft9 ft10 ft11";

const file = new RegisterFile();

/** What compilers use most. */
const BUSIEST = "ra sp s0 s1 s2 s3 s4 s5 a0 a1 a2 a3 a4 a5 a6 a7".split(" ");
const busiest = new Map(BUSIEST.map((name) => [name, file.slot(name, "i64")]));

/** By number. Instructions never use the slot of `x[0]`. */
export const x: readonly Slot[] = integerNames
  .split(" ")
  .map((name) => busiest.get(name) ?? file.slot(name, "i64"));
/** The same for RV32. */
export const x32: readonly Slot[] = x.map((slot) => ({ ...slot, isNarrow: true }));
/** By number. A single is NaN-boxed in the low half. */
export const f: readonly Slot[] = floatNames.split(" ").map((name) => file.slot(name, "f64"));
/** The accrued exceptions in bits 0 to 4, and the rounding mode in bits 5 to 7. */
export const fcsr = file.slot("fcsr", "i32");
/** The address that `lr` reserved, plus one so that zero means none, and the value that it read there. */
export const reservation = file.slot("reservation", "i64");
export const reservedValue = file.slot("reserved value", "i64");

export const stateSize = file.size;

export const RA = 1;
export const SP = 2;
export const GP = 3;
export const TP = 4;
export const T0 = 5;
export const A0 = 10;
export const A7 = 17;

export const integerSlots = (xlen: Xlen): readonly Slot[] => (xlen === 32 ? x32 : x);

export function registersOf(xlen: Xlen): Register[] {
  return [
    { name: "zero", group: "general", bits: xlen, read: () => 0n, write: () => {} },
    ...integerSlots(xlen)
      .slice(1)
      .map((slot) => slotRegister(slot, "general", xlen)),
    ...f.map((slot) => slotRegister(slot, "float", 64)),
    { ...slotRegister(fcsr, "float", 32), write: (cpu, value) => cpu.set(fcsr, value & 0xffn) },
  ];
}

/** LP64D or ILP32D. */
export function conventionOf(xlen: Xlen): CallingConvention {
  const x = integerSlots(xlen);
  return {
    stackPointer: x[SP],
    threadPointer: x[TP],
    integerArguments: x.slice(A0, A7 + 1),
    integerResult: x[A0],
    upperResult: x[A0 + 1],
    floatArguments: f.slice(A0, A7 + 1),
    floatResult: f[A0],
    floatsUseIntegerRegisters: true,
    boxesSingles: true,
    signExtends32Bits: true,
    isCharSigned: false,
    floatCount: undefined,
    floatEnvironment: [fcsr],
    linkRegister: x[RA],
    stackAlignment: 16,
    redZone: 0,
  };
}
