import type { Cpu } from "./cpu.js";

export interface Call {
  readonly target: number | bigint;
  /** Integers and pointers. */
  readonly arguments?: readonly (number | bigint)[];
  /** An address that is never mapped, so that the return shows as a fault there. */
  readonly returnAddress: number;
  /** The top of a fresh stack. Default: below what the interrupted code may be using. */
  readonly stackTop?: number;
}

/** Sets the registers and the stack as a caller would, so that the next `run` enters the function. */
export function prepareCall(cpu: Cpu, call: Call): void {
  const { convention, wordBytes } = cpu.isa;
  const { integerArguments, linkRegister, stackPointer } = convention;
  const values = call.arguments ?? [];
  const onStack = values.slice(integerArguments.length);
  const word = BigInt(wordBytes);

  let sp =
    call.stackTop === undefined ? cpu.get(stackPointer) - BigInt(convention.redZone) : BigInt(call.stackTop);
  sp -= word * BigInt(onStack.length);
  sp -= sp % BigInt(convention.stackAlignment);
  onStack.forEach((value, index) => cpu.memory.writeUint(sp + word * BigInt(index), wordBytes, value));
  values.slice(0, integerArguments.length).forEach((value, index) => cpu.set(integerArguments[index], value));

  if (linkRegister === undefined) cpu.memory.writeUint((sp -= word), wordBytes, call.returnAddress);
  else cpu.set(linkRegister, call.returnAddress);
  cpu.set(stackPointer, sp);
  cpu.pc = BigInt(call.target);
}
