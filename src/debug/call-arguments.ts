import { MemoryFault } from "../../memory/fault.js";
import { argumentsOf } from "../linux/calls/common/arguments.js";
import type { Thread } from "../linux/process/thread.js";

/** The arguments of a thread's system call. If they are in memory that cannot be read, its registers stand for them. */
export function peekArguments(thread: Thread): bigint[] {
  const { cpu, abi } = thread.process;
  try {
    return argumentsOf(thread);
  } catch (error) {
    if (error instanceof MemoryFault) return abi.callArguments.map((slot) => cpu.get(slot));
    throw error;
  }
}
