// What a script is told when a guest faults or ends under it.
import { ElfhostError, type GuestFault } from "../../base/errors.js";
import type { Fault } from "../../cpu/fault.js";
import { MemoryFault } from "../../memory/fault.js";
import { readable } from "../linker/missing.js";
import type { Exit } from "../linux/process/exit.js";
import type { LinuxProcess } from "../linux/process/process.js";
import { describePc } from "./locate.js";

/** Kept apart from the errors, which reach users. */
const exits = new WeakMap<object, Exit>();

export function faultData(fault: Fault, pc: bigint): GuestFault {
  if (!(fault instanceof MemoryFault)) return { kind: fault.kind, pc };
  return { kind: fault.mapped ? "protected" : "unmapped", pc, address: fault.address, access: fault.access };
}

/** A guest has exited, or a signal has killed it, while the host was calling it. */
export function endedInCall(exit: Exit, name: string, process: LinuxProcess): ElfhostError {
  let error;
  if (exit.kind === "exit")
    error = new ElfhostError("GUEST_EXITED", `${name} exited with status ${exit.status}`);
  else {
    const { pc } = process.cpu;
    const why = exit.fault ? `: ${exit.fault.message}` : "";
    error = new ElfhostError(
      "GUEST_FAULT",
      `${name} was killed by ${exit.signal} at ${describePc(process, readable)}${why}`,
    );
    Object.assign(error, { signal: exit.signal }, exit.fault && { fault: faultData(exit.fault, pc) });
  }
  exits.set(error, exit);
  return Object.assign(error, { status: exit.status });
}

/** Of an error that `endedInCall` has made. */
export function exitOf(error: unknown): Exit | undefined {
  return exits.get(error as object);
}
