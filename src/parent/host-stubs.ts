// The guest's side of a host function: a few instructions that trap with the function's number, and return.
import type { Cpu } from "../../cpu/cpu.js";
import { FIRST_PRIVATE_CALL } from "../linux/process/process.js";
import type { Architecture } from "./architecture.js";

/** Stubs lie this far apart. */
export const STUB_SIZE = 32;
/** The private calls below it are the runtimes'. */
const FIRST_HOST_CALL = 2 * FIRST_PRIVATE_CALL;

interface StubKind {
  code(call: number): Uint8Array;
  /** The trap costs one integer argument's register, so the stub keeps that in another, given by its DWARF number. */
  readonly displaced: { readonly argument: number; readonly keptIn: number };
}

// prettier-ignore
const stubs: Readonly<Record<string, StubKind>> = {
  riscv64: {
    code: (call) => new Uint8Array(Uint32Array.of(
      0x0008_8313,                                // mv t1, a7
      0x0000_08b7 | ((call + 0x800) & ~0xfff),    // lui a7, %hi(call)
      0x0008_8893 | (call << 20),                 // addi a7, a7, %lo(call)
      0x0000_0073,                                // ecall
      0x0000_8067,                                // ret
    ).buffer),
    displaced: { argument: 7, keptIn: 6 },
  },
  "x86-64": {
    code: (call) => Uint8Array.of(
      0x49, 0x89, 0xca,                               // mov r10, rcx
      0xb8, call, call >> 8, call >> 16, call >> 24,  // mov eax, call
      0x0f, 0x05,                                     // syscall
      0xc3,                                           // ret
    ),
    displaced: { argument: 3, keptIn: 10 },
  },
};

/** One after the other, for the host functions of these numbers. */
export function stubsFor({ name }: Architecture, numbers: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(numbers.length * STUB_SIZE);
  numbers.forEach((number, index) =>
    bytes.set(stubs[name].code(FIRST_HOST_CALL + number), index * STUB_SIZE),
  );
  return bytes;
}

/** The number of the host function that the CPU has trapped for. Any other system call gives one that none has. */
export function trappedNumber({ state }: Cpu, { linux }: Architecture): number {
  return state.getInt32(linux.callNumber.address, true) - FIRST_HOST_CALL;
}

/** Puts the arguments back where they were at the stub's first instruction. */
export function restoreArguments({ state, isa }: Cpu, { name }: Architecture): void {
  const { argument, keptIn } = stubs[name].displaced;
  const from = isa.dwarfRegisters?.[keptIn].address ?? 0;
  state.setBigUint64(isa.convention.integerArguments[argument].address, state.getBigUint64(from, true), true);
}

/** Where the stub that has trapped will return to. */
export function returnAddressOf(cpu: Cpu): number {
  const { linkRegister, stackPointer } = cpu.isa.convention;
  return Number(
    linkRegister ? cpu.get(linkRegister) : cpu.memory.readUint(cpu.get(stackPointer), cpu.isa.wordBytes),
  );
}
