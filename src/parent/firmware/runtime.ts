// Firmware on a board. It lives in a process of the kernel's, which gives it a clock, streams and files, and does its waiting.
import { ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { Hart, TrapCause } from "../../../cpu/hart.js";
import type { MemoryBank } from "../../board/virt-layout.js";
import { readable } from "../../linker/missing.js";
import type { LoadedObject } from "../../linker/object.js";
import type { Blocking } from "../../linux/basics/blocking.js";
import { serve } from "../../linux/dispatch.js";
import { type Exit, killedBy } from "../../linux/process/exit.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import { signalNumbers } from "../../linux/signals/numbers.js";
import { describePc } from "../locate.js";
import type { ProbedRuntime } from "../probe.js";
import type { LinuxRuntime } from "../runtime.js";
import { FirmwareCalls } from "./host-calls.js";
import { SerialLine } from "./serial-line.js";
import { Sleeper } from "./sleeper.js";
import { SpinWatch, type Wait } from "./spin-watch.js";
import type { FirmwareSupport } from "./support.js";
import { FirmwareSystem } from "./system.js";
import { type TrapCrash, TrapWatch } from "./trap-watch.js";

/** In instructions, between two looks for input that the guest is waiting for. */
const INPUT_INTERVAL = 2_000_000;

function* until(promise: Promise<void>): Blocking<void> {
  yield promise;
}

export class FirmwareRuntime implements LinuxRuntime {
  readonly objects: readonly LoadedObject[];
  readonly system: FirmwareSystem;
  readonly hostCalls: FirmwareCalls;
  readonly probed: ProbedRuntime = { probe: undefined, rouse: () => this.rouse() };
  private readonly cpu: Cpu;
  private readonly hart: Hart;
  private readonly line: SerialLine;
  private readonly spins: SpinWatch;
  private traps: TrapWatch;
  /** What a device has asked for in the middle of an instruction. */
  private request: Exit | "reset" | undefined;
  private readonly sleeper: Sleeper;

  constructor(
    readonly linux: LinuxProcess,
    program: LoadedObject,
    support: FirmwareSupport,
    ram: readonly MemoryBank[],
  ) {
    const cpu = (this.cpu = linux.cpu);
    const ask = (request: Exit | "reset"): void => {
      this.request ??= request;
      cpu.requestYield();
    };
    this.objects = [program];
    this.line = new SerialLine(linux.leader);
    const plan = { file: program.file, addressLimit: program.abi.addressLimit, ram };
    this.system = new FirmwareSystem(cpu, support, plan, {
      clock: linux.clock,
      transmit: (byte) => this.line.transmit(byte),
      askForInput: () => cpu.requestYield(),
      beforeRead: () => this.spins.beforeRead(),
      powerOff: (status) => ask({ kind: "exit", status: status & 0xff }),
      reset: () => ask("reset"),
      onMissing: (what) => linux.noticeMissing(what),
      // The board may call this while it is being made.
      onInterrupt: () => this.sleeper?.wake(),
    });
    this.hostCalls = new FirmwareCalls(linux, program.file, this.system, support, {
      transmit: (byte) => this.line.transmit(byte),
      beforeRead: () => this.spins.beforeRead(),
    });
    this.hart = this.system.hart;
    this.spins = new SpinWatch(cpu, this.system);
    this.sleeper = new Sleeper(linux, this.system, this.line, this.hostCalls);
    this.traps = new TrapWatch(cpu, this.hart);
  }

  fork(): never {
    throw new ElfhostError("NOT_IMPLEMENTED", "firmware cannot fork");
  }

  get budget(): number {
    const { hostCalls, spins, cpu } = this;
    const { awaitsInput } = this.sleeper;
    return Math.min(spins.next - cpu.instructions, hostCalls.budget, awaitsInput ? INPUT_INTERVAL : Infinity);
  }

  beforeRun(): Exit | undefined {
    const { hart, line, linux, system, request } = this;
    if (line.isStalled) return void serve(linux.leader, line.flush());
    this.request = undefined;
    if (request === "reset") {
      system.reset();
      this.hostCalls.reset();
    } else if (request) return request;
    if (this.hostCalls.serveHtif() && (!linux.leader.canRun || linux.leader.resumption)) return linux.exit;
    if (line.feed(this.hostCalls.reader)) system.board.activity.changes++;
    if (linux.kernel.scheduler.isHeld) return undefined;

    if (hart.isWaiting) return this.sleep("interrupt");
    const isMasked = this.probed.probe?.masksInterrupts;
    const interrupt = isMasked ? undefined : hart.dueInterrupt();
    const exit = interrupt && this.take(interrupt);
    if (exit || this.request) return exit;
    hart.prepare();
    const wait = this.spins.check();
    return wait && !isMasked ? this.sleep(wait) : undefined;
  }

  systemCall(): Exit | undefined {
    this.system.board.activity.changes++;
    if (!this.hart.hasHandler && this.hostCalls.knowsSystemCall) return this.linux.systemCall();
    return this.take(this.hart.causeOfCall());
  }

  isReturn(fault: Fault): boolean {
    return this.hostCalls.isSemihosting(fault);
  }

  fault(fault: Fault): Exit | undefined {
    if (this.isReturn(fault)) return this.hostCalls.serveSemihosting();
    return this.take(this.hart.causeOfFault(fault));
  }

  private take(cause: TrapCause): Exit | undefined {
    if (this.traps.isStorm(cause, ++this.system.board.activity.changes))
      this.linux.kernel.noticeOnce(
        `the ${cause.name} comes again as soon as its handler returns, so the program stands still at ${describePc(this.linux, readable)}`,
      );
    this.probed.probe?.trapped(cause);
    const crash = this.traps.note(cause);
    if (crash) return this.crash(crash);
    this.hart.enter(cause);
    return undefined;
  }

  /** Goes back to the first trap, for the report. The signal is the one that Linux would send for it. */
  private crash({ first: { cause, context }, outcome, then }: TrapCrash): Exit | undefined {
    const { cpu, linux } = this;
    const next = then && { ...then, where: describePc(linux, readable) };
    cpu.restore(context);
    const ofCause = cpu.isa.registers.filter(({ name }) => name in cause.registers);
    const overwritten = Object.fromEntries(ofCause.map(({ name, read }) => [name, read(cpu)]));
    this.hart.record(cause);
    const fault = cause.fault ?? then?.fault;
    const signal = fault ? linux.abi.signalFrames.exception(cpu, fault).info.signal : signalNumbers.SIGSEGV;
    const exit = killedBy(signal, cause.fault, { cause, outcome, overwritten, next });
    const { probe } = this.probed;
    if (probe === undefined) return exit;
    this.request = exit;
    probe.crashed(exit, () => {
      this.request = undefined;
      this.traps = new TrapWatch(cpu, this.hart);
    });
    return undefined;
  }

  private rouse(): void {
    this.hart.endWait();
    this.system.board.activity.changes++;
    this.sleeper.wake();
  }

  private sleep(wait: Wait): Exit | undefined {
    if (this.hostCalls.htif?.takeCommand() || this.system.board.clint.refresh()) return undefined;
    const circumstances = {
      isSameWait: this.spins.isSameWait,
      hasCrashed: this.traps.ofHalt() !== undefined,
    };
    return this.sleeper.sleep(wait, circumstances) ? undefined : this.halt(wait);
  }

  private halt(wait: Wait): Exit | undefined {
    const crash = this.traps.ofHalt();
    if (crash) return this.crash(crash);
    const what = this.hart.isWaiting
      ? "waits in wfi"
      : wait === "device"
        ? "keeps reading a device"
        : "is in an endless loop";
    const end = this.line.isInputOpen ? "" : "; its input has ended";
    const reason = `the firmware ${what} at ${describePc(this.linux, readable)}, and nothing can wake it${end}`;
    const rest = this.probed.probe?.halted(reason);
    if (rest) return void serve(this.linux.leader, until(this.linux.kernel.scheduler.fromHost(rest)));
    throw new ElfhostError("DEADLOCK", reason, [
      ["hint", `to exit, write ${hex(0x5555)} to the test finisher at ${hex(0x10_0000)}, or use semihosting`],
    ]);
  }
}
