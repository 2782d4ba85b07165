// The driver of a machine with privileged modes: faults, system calls and interrupts go to the guest's handler.
import { type Detail, ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { Hart, InterruptLine, TrapCause } from "../../../cpu/hart.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { TICKS_PER_SECOND } from "../../board/clint.js";
import { Clock, SECOND } from "../../linux/basics/clock.js";
import { AttachedDevices } from "../../parent/firmware/attached-devices.js";
import type { FirmwareSupport } from "../../parent/firmware/support.js";
import { type TrapCrash, TrapWatch } from "../../parent/firmware/trap-watch.js";
import { GuestCore, guestFault, type Privileges } from "../guest/core.js";
import type { HookOptions } from "../hooks/runner.js";
import { type Idleness, type MachineDriver, unansweredCall } from "./driver.js";

/** What a snapshot has to put back besides memory, the clock and the lines of the user's devices. */
interface Hardware extends Privileges {
  save(): () => void;
}

export class HartDriver implements MachineDriver {
  readonly core: GuestCore;
  protected readonly hart: Hart;
  protected traps: TrapWatch;

  constructor(
    protected readonly cpu: Cpu,
    architecture: ArchitectureRecord,
    private readonly hardware: Hardware,
    protected readonly clock: Clock,
    hookOptions: HookOptions = {},
  ) {
    const hart = (this.hart = hardware.hart);
    this.core = new GuestCore(
      cpu,
      architecture,
      { isBare: true, hasHandler: () => hart.hasHandler, ...hookOptions },
      hardware,
    );
    this.traps = new TrapWatch(cpu, hart);
  }

  begin(hasJumped: boolean): void {
    // The host may have taken the hart out of a handler since the last run.
    this.traps = new TrapWatch(this.cpu, this.hart);
    if (!hasJumped) return;
    this.hart.endWait();
    this.forget();
  }

  step(budget: number): Idleness | undefined {
    const { hart } = this;
    if (hart.isWaiting) return "asleep";
    const interrupt = hart.dueInterrupt();
    if (interrupt) return this.take(interrupt);
    hart.prepare();
    return this.run(budget);
  }

  save(): () => void {
    const { clock, hardware } = this;
    this.forget();
    const then = clock.monotonic();
    const parts = [hardware.save(), hardware.devices.save()];
    return () => {
      clock.jump(then - clock.monotonic());
      for (const restore of parts) restore();
      this.forget();
    };
  }

  /** Drops what the watches have seen, and any plan for the run under way. */
  protected forget(): void {
    this.traps = new TrapWatch(this.cpu, this.hart);
    this.core.runner.cutShort();
  }

  protected run(budget: number): Idleness | undefined {
    const { core, cpu } = this;
    const stop = core.runner.run(cpu, budget);
    if (stop.kind === "fault") return this.fault(stop.fault);
    return stop.kind === "system-call" ? this.systemCall() : undefined;
  }

  protected systemCall(): undefined {
    const { core, hart } = this;
    if (!hart.hasHandler) throw unansweredCall(core);
    return this.take(hart.causeOfCall());
  }

  protected fault(fault: Fault): undefined {
    return this.take(this.hart.causeOfFault(fault));
  }

  protected take(cause: TrapCause): undefined {
    const crash = this.traps.note(cause);
    if (crash) throw this.errorOf(crash);
    this.hart.enter(cause);
  }

  /** Takes the registers back to before the first trap, so that the machine can go on once its cause is mended. */
  protected errorOf({ first: { cause, context }, outcome, then }: TrapCrash): ElfhostError {
    const { cpu } = this;
    const csrs = Object.entries(cause.registers).map(([name, value]) => `${name}=${hex(value)}`);
    const details: Detail[] = [
      ["trap", `${cause.name}, and ${outcome}`],
      ["csrs", csrs.join(" ")],
    ];
    if (cause.reason) details.push(["reason", cause.reason]);
    if (then) details.push(["next", `${then.name} at ${hex(cpu.pc)}`]);
    this.hart.goBack(context);
    this.forget();
    return cause.fault
      ? guestFault(cause.fault, cpu.pc, details)
      : new ElfhostError("GUEST_FAULT", `${cause.name} (pc ${hex(cpu.pc)})`, details);
  }
}

/** The user's devices are wired straight to the hart's lines. */
export function hartWithoutBoard(
  cpu: Cpu,
  architecture: ArchitectureRecord,
  support: FirmwareSupport,
): HartDriver {
  // An instruction takes a nanosecond, so that a run from a snapshot repeats exactly.
  const clock = new Clock(() => cpu.instructions);
  const origin = clock.monotonic();
  const hart = support.createHart(cpu, {
    time: () => ((clock.monotonic() - origin) * BigInt(TICKS_PER_SECOND)) / SECOND,
  });
  const devices = new AttachedDevices({
    inputs: "lines",
    drive(line, isHigh) {
      hart.setLine(line as InterruptLine, isHigh);
      driver.core.wake?.();
    },
  });
  const driver = new HartDriver(cpu, architecture, { hart, devices, save: () => hart.save() }, clock);
  return driver;
}
