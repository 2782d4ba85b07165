import type { AddressSpace } from "../../memory/address-space.js";
import type { Structures } from "./abi/abi.js";
import type { Structure } from "./abi/structure.js";
import { type ByteString, fromBytes } from "./byte-string.js";
import { fail } from "./errno.js";
import { PATH_MAX } from "./fs/path.js";
import type { LinuxProcess } from "./process.js";
import type { SignalSet } from "./signals.js";

export const SS_DISABLE = 2n;
export const NAME_LENGTH = 15;

/** What Linux keeps for each thread, and a system call's way to its caller's memory. */
export class Thread {
  readonly memory: AddressSpace;
  readonly structures: Structures;
  blockedSignals: SignalSet = 0n;
  signalStack = { base: 0n, flags: SS_DISABLE, size: 0n };
  /** The word to clear, and the futexes to release, when the thread ends. */
  clearOnExit = 0;
  robustList = 0;

  constructor(
    readonly process: LinuxProcess,
    readonly id: number,
    public name: ByteString,
  ) {
    this.memory = process.cpu.memory;
    this.structures = process.abi.structures;
  }

  load<Name extends string>(structure: Structure<Name>, address: number): Record<Name, bigint> {
    return structure.decode(this.memory.read(address, structure.size));
  }

  store<Name extends string>(
    structure: Structure<Name>,
    address: number,
    values: Partial<Record<NoInfer<Name>, number | bigint>>,
  ): void {
    this.memory.write(address, structure.encode(values));
  }

  loadPath(address: number): ByteString {
    const bytes = this.memory.readCString(address, PATH_MAX);
    return bytes.length < PATH_MAX ? fromBytes(bytes) : fail("ENAMETOOLONG");
  }
}
