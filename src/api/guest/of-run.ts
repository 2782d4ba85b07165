// The guests that `onStart` and host functions are given during a run, and their end.
import { ElfhostError } from "../../../base/errors.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import type { Component } from "../../parent/component.js";
import type { Program } from "../../parent/program.js";
import { isHostFunction } from "../host-functions/definition.js";
import type { HostFunctions } from "../host-functions/install.js";
import type { LinkedGuest } from "../types.js";
import { ComponentGuest } from "./component.js";
import { GuestCore } from "./core.js";
import { linkedCoreOf } from "./process.js";

const ENDED = "the guest's run has ended";

/** A host function's stub makes a system call, which would go to the firmware's own handler. */
function refuseCallback(value: unknown): undefined {
  if (!isHostFunction(value)) return;
  throw new ElfhostError("NOT_IMPLEMENTED", "passing a host function to firmware is not implemented", [
    ["hint", "set a code hook on a function of its own, or add a device"],
  ]);
}

/** Makes each guest when it is first asked for, so that a plain run pays nothing for hooks. */
export class Guests {
  private component: { core: GuestCore; guest: LinkedGuest } | undefined;
  private isInUse = false;

  constructor(
    private readonly program: Program<ArchitectureRecord>,
    private readonly hostFunctions: HostFunctions,
  ) {}

  /** Without the traps that the host's own calls return to. */
  get instructions(): number {
    const { program } = this;
    const returns =
      this.isInUse && program.kernel ? linkedCoreOf(program, program.kernel.first).caller.returns : 0;
    return program.instructions - returns;
  }

  /** That of the process which is running. */
  current(): LinkedGuest {
    const { program, hostFunctions } = this;
    this.isInUse = true;
    if (program.kernel === undefined) return (this.component ??= this.ofComponent(program.cpu)).guest;
    const core = linkedCoreOf(program);
    core.callbackAddress ??= core.privileges ? refuseCallback : hostFunctions.addressesOn(core.cpu);
    return core.guest;
  }

  /** Frees the memory of every process that still has any. */
  release(): void {
    const { program } = this;
    const { kernel } = program;
    const processes = kernel
      ? [kernel.first, ...[...kernel.processes.values()].filter(({ exit }) => !exit)]
      : [];
    this.component?.core.end(ENDED);
    if (this.isInUse) for (const process of processes) linkedCoreOf(program, process).end(ENDED);
    for (const { memory } of new Set(kernel ? processes.map(({ cpu }) => cpu) : [program.cpu]))
      memory.release();
  }

  private ofComponent(cpu: Cpu): { core: GuestCore; guest: LinkedGuest } {
    const { program } = this;
    // Its only system calls are traps to the host, and its `construct` returns by a fault.
    const core = new GuestCore(cpu, program.architecture, {
      isPrivate: (stop) => stop.kind !== "fault" || program.isReturnToHost(stop.fault),
    });
    program.supervise({
      run: (running, budget) => core.runner.run(running, budget),
      hold: undefined,
      heldMilliseconds: 0,
      end() {},
    });
    const callbackAddress = this.hostFunctions.addressesOn(cpu);
    const component = program.runtime as Component;
    return { core, guest: new ComponentGuest({ core, component, loop: program.loop, callbackAddress }) };
  }
}
