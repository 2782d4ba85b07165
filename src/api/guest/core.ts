import { type Detail, ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { faultData } from "../../parent/call-errors.js";
import { type HookOptions, HookRunner } from "../hooks/runner.js";
import type { ArchitectureName, Guest, Hooks, Memory, Range, Registers } from "../types.js";
import { createMemory } from "./memory.js";
import { createRegisters } from "./registers.js";

/** Where the runtime has no such symbol, compilers lower `using` to this one. */
export const DISPOSE: typeof Symbol.dispose = Symbol.dispose ?? Symbol.for("Symbol.dispose");

/** The inside of a guest. Its owner keeps it where users cannot see it. */
export class GuestCore {
  /** Stands in for `cpu.run`, wherever the guest is run. */
  readonly runner: HookRunner;
  private ending: string | undefined;

  constructor(
    readonly cpu: Cpu,
    readonly architecture: ArchitectureRecord,
    options: HookOptions = {},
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

  /** From now on every method throws `message`, and so does a run whose hook this is. The owner frees the memory. */
  end(message = "the guest has been disposed of"): void {
    this.ending ??= message;
    this.runner.hooks.clear();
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
    this.registers = createRegisters(core.architecture, () => core.live());
  }

  get instructions(): number {
    return this.#core.live().instructions;
  }

  hook<K extends keyof Hooks>(kind: K, callback: Hooks[K], range?: Range): () => void {
    this.#core.live();
    return this.#core.runner.hooks.add(kind, callback, range);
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
