// The CSRs of a hart with machine and user mode. Those of floating point are in ../csr.ts.
import type { RegisterAccess } from "../../instruction-set.js";
import type { Slot } from "../../ir/types.js";
import type { Xlen } from "../registers.js";
import * as pmp from "./pmp.js";
import * as s from "./state.js";

/** What the CSRs need beyond the register file. */
export interface CsrContext {
  readonly cpu: RegisterAccess & { readonly instructions: number };
  time(): bigint;
  onMissing?(what: string): void;
}

export interface Csr {
  readonly name: string;
  read(context: CsrContext): bigint;
  /** A register without it ignores writes. `ahead` is 1 if an instruction writes, which has yet to be counted. */
  write?(context: CsrContext, value: bigint, ahead: number): void;
}

const { MSTATUS, Mode, bitsOf, setBits } = s;

/** The bits of the counters in `mcounteren` and `mcountinhibit`. */
const [CY, TM, IR] = [1, 2, 4];
const EXTENSIONS = "acdfimu";

const constant = (name: string, value = 0n): Csr => ({ name, read: () => value });

function stored(slot: Slot, mask = -1n): Csr {
  return {
    name: slot.name,
    read: ({ cpu }) => cpu.get(slot),
    write: ({ cpu }, value) => cpu.set(slot, value & mask),
  };
}

function status(xlen: Xlen): Csr {
  const userIs64Bits = xlen === 64 ? 2n << 32n : 0n;
  const someAreDirty = 1n << BigInt(xlen - 1);
  return {
    name: "mstatus",
    read({ cpu }) {
      const floats = bitsOf(cpu, s.floatStatus);
      const bits = BigInt(bitsOf(cpu, s.mstatus) | (floats << s.FS_SHIFT)) | userIs64Bits;
      return floats === s.FloatStatus.dirty ? bits | someAreDirty : bits;
    },
    write({ cpu, onMissing }, value) {
      const bits = Number(value & 0x7fff_ffffn);
      const wanted = (bits & MSTATUS.MPP) >> s.MPP_SHIFT;
      if (wanted === Mode.supervisor) onMissing?.("supervisor mode");
      const exists = wanted === Mode.user || wanted === Mode.machine;
      const previousMode = (exists ? bits : bitsOf(cpu, s.mstatus)) & MSTATUS.MPP;
      setBits(
        cpu,
        s.mstatus,
        (bits & (MSTATUS.MIE | MSTATUS.MPIE | MSTATUS.MPRV | MSTATUS.TW)) | previousMode,
      );
      setBits(cpu, s.floatStatus, (bits & MSTATUS.FS) >> s.FS_SHIFT);
    },
  };
}

function isa(xlen: Xlen): Csr {
  const letters = [...EXTENSIONS].reduce(
    (bits, it) => bits | (1 << (it.charCodeAt(0) - "a".charCodeAt(0))),
    0,
  );
  return constant("misa", (BigInt(xlen / 32) << BigInt(xlen - 2)) | BigInt(letters));
}

/** Modes 2 and 3 are reserved, and a write of one is ignored. */
const trapVector: Csr = {
  ...stored(s.mtvec),
  write({ cpu }, value) {
    if ((value & 2n) === 0n) cpu.set(s.mtvec, value);
  },
};

interface Counter extends Required<Csr> {
  /** `ahead` is as for `write`. */
  read(context: CsrContext, ahead?: number): bigint;
}

/** An instruction takes one cycle. */
function counter(base: Slot, bit: number): Counter {
  const counted = ({ cpu }: CsrContext, ahead: number): bigint =>
    bitsOf(cpu, s.mcountinhibit) & bit ? 0n : BigInt(cpu.instructions + ahead);
  return {
    name: base.name,
    read: (context, ahead = 0) => BigInt.asUintN(64, context.cpu.get(base) + counted(context, ahead)),
    write: (context, value, ahead) => context.cpu.set(base, value - counted(context, ahead)),
  };
}

export const cycles = counter(s.cycleBase, CY);
export const retired = counter(s.instretBase, IR);

/** For an instruction that the CPU has counted, and that has then trapped. */
export function takeBackRetirement({ cpu }: CsrContext): void {
  if (!(bitsOf(cpu, s.mcountinhibit) & IR)) cpu.set(s.instretBase, cpu.get(s.instretBase) - 1n);
}

/** A write takes effect after its own instruction has been counted. */
const inhibit: Csr = {
  ...stored(s.mcountinhibit),
  write(context, value, ahead) {
    const counts = [cycles, retired].map((csr) => ({ csr, count: csr.read(context, ahead) }));
    context.cpu.set(s.mcountinhibit, value & BigInt(CY | IR));
    for (const { csr, count } of counts) csr.write(context, count, ahead);
  },
};

/** Half of a 64-bit register, for RV32. */
function half({ name, read, write }: Csr, shift: bigint): Csr {
  const mask = 0xffff_ffffn << shift;
  return {
    name: shift === 0n ? name : `${name}h`,
    read: (context) => (read(context) & mask) >> shift,
    write: (context, value, ahead) => write?.(context, (read(context) & ~mask) | (value << shift), ahead),
  };
}

function pmpConfig(xlen: Xlen, index: number): Csr {
  const entries = Array.from({ length: xlen / 8 }, (_, n) => 4 * index + n);
  return {
    name: `pmpcfg${index}`,
    read: ({ cpu }) =>
      entries.reduceRight((bits, entry) => (bits << 8n) | BigInt(pmp.readConfig(cpu, entry)), 0n),
    write: ({ cpu }, value) =>
      entries.forEach((entry, n) => pmp.writeConfig(cpu, entry, Number((value >> BigInt(8 * n)) & 0xffn))),
  };
}

function pmpAddress(xlen: Xlen, entry: number): Csr {
  return {
    name: `pmpaddr${entry}`,
    read: ({ cpu }) => pmp.readAddress(cpu, entry),
    write: ({ cpu }, value) => pmp.writeAddress(cpu, xlen, entry, value),
  };
}

// prettier-ignore
export const CSR = {
  mstatus: 0x300, mie: 0x304, mip: 0x344, pmpcfg0: 0x3a0, pmpaddr0: 0x3b0, pmpEnd: 0x3f0, cycle: 0xc00, upperHalf: 0x80,
} as const;

/** These only hold a value, of which `mask` has the bits that can be set. */
export const plainCsrs: ReadonlyMap<number, { readonly slot: Slot; readonly mask: bigint }> = new Map([
  [0x340, { slot: s.mscratch, mask: -1n }],
  [0x341, { slot: s.mepc, mask: ~1n }],
  [0x342, { slot: s.mcause, mask: -1n }],
  [0x343, { slot: s.mtval, mask: -1n }],
]);

function build(xlen: Xlen): Map<number, Csr> {
  const table = new Map<number, Csr>([
    [0xf11, constant("mvendorid")],
    [0xf12, constant("marchid")],
    [0xf13, constant("mimpid")],
    [0xf14, constant("mhartid")],
    [0xf15, constant("mconfigptr")],
    [CSR.mstatus, status(xlen)],
    [0x301, isa(xlen)],
    [CSR.mie, stored(s.mie, BigInt(s.ALL_INTERRUPTS))],
    [0x305, trapVector],
    [0x306, stored(s.mcounteren, BigInt(CY | TM | IR))],
    [0x30a, constant("menvcfg")],
    [0x320, inhibit],
    ...[...plainCsrs].map(([number, { slot, mask }]) => [number, stored(slot, mask)] as const),
    // Only devices change its bits.
    [CSR.mip, { name: "mip", read: ({ cpu }) => cpu.get(s.mip) }],
    // The debug specification's way to say that there is no trigger.
    [0x7a0, constant("tselect")],
    [0x7a1, constant("tdata1")],
    [0x7a2, constant("tdata2")],
    [0x7a3, constant("tdata3")],
    [0x7a4, constant("tinfo", 1n)],
  ]);
  const addWide = (number: number, csr: Csr): void => {
    table.set(number, xlen === 32 ? half(csr, 0n) : csr);
    if (xlen === 32) table.set(number + CSR.upperHalf, half(csr, 32n));
  };
  if (xlen === 32) table.set(0x310, constant("mstatush")).set(0x31a, constant("menvcfgh"));
  addWide(0xb00, cycles);
  addWide(0xb02, retired);
  addWide(CSR.cycle, { name: "cycle", read: cycles.read });
  addWide(0xc01, { name: "time", read: (context) => context.time() });
  addWide(0xc02, { name: "instret", read: retired.read });
  for (let n = 3; n < 32; n++) {
    addWide(0xb00 + n, constant(`mhpmcounter${n}`));
    addWide(CSR.cycle + n, constant(`hpmcounter${n}`));
    table.set(0x320 + n, constant(`mhpmevent${n}`));
  }
  for (let n = 0; CSR.pmpcfg0 + n < CSR.pmpaddr0; n += xlen / 32)
    table.set(CSR.pmpcfg0 + n, pmpConfig(xlen, n));
  for (let n = 0; CSR.pmpaddr0 + n < CSR.pmpEnd; n++) table.set(CSR.pmpaddr0 + n, pmpAddress(xlen, n));
  return table;
}

const tables: Partial<Record<Xlen, ReadonlyMap<number, Csr>>> = {};

/** By number. A number's top two bits are set if the register is read-only, and the next two give its mode. */
export const controlRegistersOf = (xlen: Xlen): ReadonlyMap<number, Csr> => (tables[xlen] ??= build(xlen));
