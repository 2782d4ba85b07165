import type { Cpu, Stop } from "./cpu.js";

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

/** How a call has ended. `stopped` has whatever `serve` gave as its reason. */
export type CallEnd<Reason> =
  | { readonly kind: "returned"; readonly result: bigint }
  | { readonly kind: "stopped"; readonly reason: Reason }
  | { readonly kind: "out of budget" };

/**
 * Runs a function from the middle of whatever the CPU is doing. If it returns, every register is as it was before.
 * Otherwise they are left as they are, for a report. `serve` takes the system calls and faults on the way.
 */
export function runCall<Reason>(
  cpu: Cpu,
  call: Call,
  budget: number,
  serve: (stop: Stop) => Reason | undefined,
): CallEnd<Reason> {
  const interrupted = cpu.save();
  const end = cpu.instructions + budget;
  prepareCall(cpu, call);
  while (cpu.instructions < end) {
    let stop = cpu.run(end - cpu.instructions);
    // The host is in the middle of its own work, and cannot pause for a debugger.
    if (stop.kind === "breakpoint") stop = cpu.step();
    if (stop.kind === "fault" && cpu.pc === BigInt(call.returnAddress)) {
      const result = cpu.get(cpu.isa.convention.integerResult);
      cpu.restore(interrupted);
      return { kind: "returned", result };
    }
    const reason = serve(stop);
    if (reason !== undefined) return { kind: "stopped", reason };
  }
  return { kind: "out of budget" };
}
