// How a shim's traps reach the host, whatever the libc. A trap is a system call from inside the shim, with a private number.
import type { ElfhostError } from "../../../base/errors.js";
import { MemoryFault } from "../../../memory/fault.js";
import { PAGE_SIZE } from "../../../memory/page.js";
import type { Exit } from "../../linux/process/exit.js";
import type { LinuxLink } from "./link.js";
import { EndedInResolver } from "./resolver.js";

/** The number of the trap that the CPU has stopped at. Undefined for a call that is Linux's to serve. */
export function pendingTrap({ setup: { linux }, shim }: LinuxLink): number | undefined {
  const { privateCall } = linux;
  return privateCall !== undefined && shim.object.contains(Number(linux.cpu.pc)) ? privateCall : undefined;
}

/** Hands `serve` the trap's arguments, and the guest its result. What it throws ends the process. */
export function answerTrap(
  { setup: { linux } }: LinuxLink,
  serve: (values: bigint[]) => number | boolean | void,
): Exit | undefined {
  const { cpu, abi } = linux;
  linux.runtimeState = {};
  try {
    cpu.set(abi.callResult, Number(serve(abi.callArguments.map((register) => cpu.get(register))) ?? 0));
    return undefined;
  } catch (error) {
    if (error instanceof EndedInResolver) return error.exit;
    // The real loader would have crashed on the same pointer.
    if (error instanceof MemoryFault) return linux.fault(error);
    return linux.kernel.current.failInLoader(error);
  }
}

/** Only the last page counts as negative, as `RTLD_NEXT` is. Half of a 32-bit guest's pointers have their top bit set. */
export function trapArgument({ memory }: LinuxLink, bits: bigint): number {
  const signed = Number(BigInt.asIntN(8 * memory.wordBytes, bits));
  return signed < -PAGE_SIZE && memory.wordBytes < 8 ? Number(bits) : signed;
}

export function unknownTrap({ shim }: LinuxLink): ElfhostError {
  return shim.object.file.damaged("a trap", "is unknown to the host");
}
