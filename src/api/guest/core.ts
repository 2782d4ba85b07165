import { type Detail, ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { Hart } from "../../../cpu/hart.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { faultData } from "../../parent/call-errors.js";
import type { AttachedDevices } from "../../parent/firmware/attached-devices.js";
import { addressEndOf, toAddress } from "../arguments.js";
import { type HookOptions, HookRunner } from "../hooks/runner.js";
import type {
  ArchitectureName,
  Device,
  DeviceOptions,
  Guest,
  Hooks,
  Memory,
  Range,
  Registers,
} from "../types.js";
import { addDevice } from "./devices.js";
import { createMemory } from "./memory.js";
import { createRegisters } from "./registers.js";

/** Where the runtime has no such symbol, compilers lower `using` to this one. */
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for("Symbol.dispose");

/** What a guest has if its CPU has privileged modes. */
export interface Privileges {
  readonly hart: Hart;
  readonly devices: AttachedDevices;
}

/** The inside of a guest. Its owner keeps it where users cannot see it. */
export class GuestCore {
  /** Stands in for `cpu.run`, wherever the guest is run. */
  readonly runner: HookRunner;
  /** Whether a device's callback is running, in the middle of an instruction or a system call. */
  isInDevice = false;
  /** Set while a machine sleeps. Whatever may let it run on calls this. */
  wake: (() => void) | undefined;
  private ending: string | undefined;

  constructor(
    readonly cpu: Cpu,
    readonly architecture: ArchitectureRecord,
    options: HookOptions = {},
    readonly privileges?: Privileges,
  ) {
    this.runner = new HookRunner(cpu, architecture.linux, () => this.live(), options);
  }

  get isDisposed(): boolean {
    return this.ending !== undefined;
  }

  /** The CPU, for as long as it may be used. */
  live(): Cpu {
    if (this.ending !== undefined) throw new ElfhostError("DISPOSED", this.ending);
    return this.cpu;
  }

  /** The same, for what would pull the ground from under a running instruction. */
  betweenInstructions(action: string): Cpu {
    if (!this.isInDevice) return this.live();
    throw new ElfhostError(
      "USAGE",
      `cannot ${action} from a device's callback, in the middle of an instruction`,
      [["hint", "do it in a read or write hook, which comes before the instruction"]],
    );
  }

  /** A CSR may have changed what the hart is allowed, or which interrupt it takes. */
  registersChanged(): void {
    if (this.privileges === undefined) return;
    this.privileges.hart.prepare();
    this.cpu.requestYield();
    this.wake?.();
  }

  /** From now on every method throws `message`, and so does a run whose hook this is. The owner frees the memory. */
  end(message = "the guest has been disposed of"): void {
    this.ending ??= message;
    this.runner.hooks.clear();
    this.wake?.();
  }
}

/** What users see of a `GuestCore`. */
export class CpuGuest implements Guest {
  readonly architecture: ArchitectureName;
  readonly memory: Memory;
  readonly registers: Registers;
  readonly #core: GuestCore;

  constructor(core: GuestCore) {
    this.#core = core;
    this.architecture = core.architecture.name as ArchitectureName;
    this.memory = createMemory(() => core.live().memory, core.cpu.isa.wordBytes);
    this.registers = createRegisters(core);
  }

  get instructions(): number {
    return this.#core.live().instructions;
  }

  hook<K extends keyof Hooks>(kind: K, callback: Hooks[K], range?: Range): () => void {
    const { isa } = this.#core.live();
    // A hook there would never be called.
    if (range?.start !== undefined) toAddress(range.start, "the range's start", addressEndOf(isa.wordBytes));
    return this.#core.runner.hooks.add(kind, callback, range);
  }

  addDevice(options: DeviceOptions): Device {
    return addDevice(this.#core, options);
  }
}

/** For a fault that nothing has handled. `where` may name the pc better, as `crc32+0x1c` does. */
export function guestFault(
  fault: Fault,
  pc: bigint,
  details: readonly Detail[] = [],
  where = `pc ${hex(pc)}`,
): ElfhostError {
  const error = new ElfhostError("GUEST_FAULT", `${fault.message} (${where})`, details);
  return Object.assign(error, { fault: faultData(fault, pc) });
}
