import { type CallingConvention, type Register, slotRegister } from "../instruction-set.js";
import { readRflags, writeRflags } from "./flags.js";
import { floatStackOf } from "./float-stack.js";
import * as slots from "./slots.js";
import { writeStatus } from "./x87/bits.js";

/** The register at a position in the x87 stack. */
function stackRegister(position: number): Register {
  return {
    name: `st${position}`,
    group: "float",
    bits: 80,
    read: (cpu) => (cpu.get(slots.exponents[position]) << 64n) | cpu.get(slots.significands[position]),
    write(cpu, value) {
      cpu.set(slots.significands[position], value);
      cpu.set(slots.exponents[position], (value >> 64n) & 0xffffn);
    },
  };
}

export function registersOf(wordBytes: number): Register[] {
  const bits = 8 * wordBytes;
  const general = bits === 64 ? slots.gpr : slots.gpr32;
  return [
    ...general.map((slot) => slotRegister(slot, "general", bits)),
    {
      name: bits === 64 ? "rflags" : "eflags",
      group: "status",
      bits: bits,
      read: (cpu) => BigInt(readRflags(cpu.state)),
      write: (cpu, value) => writeRflags(cpu.state, Number(value & 0xffff_ffffn)),
    },
    ...[slots.fsBase, slots.gsBase].map((slot) => slotRegister(slot, "status", bits)),
    ...[...slots.significands.keys()].map(stackRegister),
    slotRegister(slots.x87Control, "float", 16),
    {
      ...slotRegister(slots.x87Status, "float", 16),
      write: (cpu, value) => writeStatus(cpu.state, Number(value & 0xffffn)),
    },
    slotRegister(slots.x87Tags, "float", 16),
    ...slots.xmm.slice(0, general.length).map((slot) => slotRegister(slot, "vector", 128)),
    slotRegister(slots.mxcsr, "vector", 32),
  ];
}

/** rax, rdx, rcx, rbx, rsi, rdi, rbp, rsp, and then r8 to r15. */
export const dwarfRegisters = [0, 2, 1, 3, 6, 7, 5, 4, 8, 9, 10, 11, 12, 13, 14, 15].map((n) => slots.gpr[n]);

/** The System V psABI. */
export const convention: CallingConvention = {
  stackPointer: slots.rsp,
  threadPointer: slots.fsBase,
  integerArguments: [slots.rdi, slots.rsi, slots.rdx, slots.rcx, slots.r8, slots.r9],
  integerResult: slots.rax,
  floatArguments: slots.xmm.slice(0, 8),
  floatResult: slots.xmm[0],
  floatsUseIntegerRegisters: false,
  boxesSingles: false,
  signExtends32Bits: false,
  isCharSigned: true,
  floatCount: slots.rax,
  floatEnvironment: [slots.mxcsr, slots.x87Control],
  linkRegister: undefined,
  stackAlignment: 16,
  redZone: 128,
};

/** The System V psABI for i386, which is cdecl. */
export const cdecl: CallingConvention = {
  ...convention,
  stackPointer: slots.gpr32[slots.RSP],
  threadPointer: slots.gsBase,
  integerArguments: [],
  integerResult: slots.gpr32[slots.RAX],
  upperResult: slots.gpr32[slots.RDX],
  floatArguments: [],
  floatStack: floatStackOf(registersOf(4)),
  wideAlignment: 4,
  floatCount: undefined,
  redZone: 0,
};
