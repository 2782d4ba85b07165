// The guest's side of a host function: a few instructions that trap with the function's number, and return.
import type { Cpu } from "../../cpu/cpu.js";
import type { LinuxAbi } from "../linux/abi/abi.js";
import { FIRST_PRIVATE_CALL } from "../linux/process/process.js";

/** Stubs lie this far apart. */
export const STUB_SIZE = 32;
/** The private calls below it are the runtimes'. */
const FIRST_HOST_CALL = 2 * FIRST_PRIVATE_CALL;

export interface HostStub {
  code(call: number): Uint8Array;
  /** Where the trap costs an integer argument's register, the stub keeps that in another, given by its DWARF number. */
  readonly displaced?: { readonly argument: number; readonly keptIn: number };
}

/** One after the other, for the host functions of these numbers. */
export function stubsFor(stub: HostStub, numbers: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(numbers.length * STUB_SIZE);
  numbers.forEach((number, index) => bytes.set(stub.code(FIRST_HOST_CALL + number), index * STUB_SIZE));
  return bytes;
}

/** The number of the host function that the CPU has trapped for. Any other system call gives one that none has. */
export function trappedNumber({ state }: Cpu, linux: LinuxAbi): number {
  return state.getInt32(linux.callNumber.address, true) - FIRST_HOST_CALL;
}

/** Puts the arguments back where they were at the stub's first instruction. */
export function restoreArguments({ state, isa }: Cpu, { displaced }: HostStub): void {
  if (displaced === undefined) return;
  const { argument, keptIn } = displaced;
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
