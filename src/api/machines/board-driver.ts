// The driver of a machine on the virt board. Its board and its host calls are those of `run`.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { TrapCause } from "../../../cpu/hart.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { FIFO_BYTES } from "../../board/uart.js";
import type { ByteString } from "../../linux/basics/byte-string.js";
import { FirmwareCalls } from "../../parent/firmware/host-calls.js";
import type { MemoryPlan } from "../../parent/firmware/image.js";
import { Naps } from "../../parent/firmware/naps.js";
import { SpinWatch } from "../../parent/firmware/spin-watch.js";
import type { FirmwareSupport } from "../../parent/firmware/support.js";
import { FirmwareSystem } from "../../parent/firmware/system.js";
import { librarySnapshots, type Snapshots } from "../guest/snapshot.js";
import type { FirmwareOptions } from "../types.js";
import { MachineConsole } from "./console.js";
import type { Idleness } from "./driver.js";
import { HartDriver } from "./hart-driver.js";
import { HostProcess } from "./host-process.js";

type HostCall = "semihosting" | "system call";

/** What is left to do before the next instruction. */
interface Agenda {
  mustReset: boolean;
  /** A call that has had to wait. It is made again if the pc is still at its instruction. */
  waiting: { readonly call: HostCall; readonly pc: bigint } | undefined;
}

export class BoardDriver extends HartDriver {
  readonly console: MachineConsole;
  readonly host: HostProcess;
  readonly snapshots: Snapshots;
  private readonly agenda: Agenda;
  private readonly system: FirmwareSystem;
  private readonly calls: FirmwareCalls;
  private readonly spins: SpinWatch;
  private readonly naps: Naps;

  constructor(
    cpu: Cpu,
    architecture: ArchitectureRecord,
    support: FirmwareSupport,
    plan: MemoryPlan,
    options: FirmwareOptions,
  ) {
    const console = new MachineConsole(cpu, options);
    const host = new HostProcess(cpu, support.newlibAbi(plan.file), console, options);
    const { linux } = host;
    const agenda: Agenda = { mustReset: false, waiting: undefined };
    const wiring = {
      transmit: (byte: number): void => console.print(String.fromCharCode(byte)),
      beforeRead: (): void => this.spins.beforeRead(),
    };
    // The board calls this while it is being made.
    let wake = (): void => {};
    const system = new FirmwareSystem(cpu, support, plan, {
      ...wiring,
      clock: linux.clock,
      askForInput: () => cpu.requestYield(),
      powerOff: (status) => ((host.status = status & 0xff), cpu.requestYield()),
      reset: () => ((agenda.mustReset = true), cpu.requestYield()),
      onMissing: (what) => linux.noticeMissing(what),
      onInterrupt: () => wake(),
    });
    const calls = new FirmwareCalls(linux, plan.file, system, support, wiring);
    super(cpu, architecture, system, linux.clock, {
      isPrivate: (stop) => stop.kind === "fault" && calls.isSemihosting(stop.fault),
      hasHandler: () => system.hart.hasHandler || calls.knowsSystemCall,
    });
    wake = (): void => this.core.wake?.();
    this.console = console;
    this.host = host;
    this.agenda = agenda;
    this.system = system;
    this.calls = calls;
    this.spins = new SpinWatch(cpu, system);
    this.naps = new Naps(linux.clock);
    this.snapshots = librarySnapshots(linux, () => this.save());
  }

  get hasExited(): boolean {
    return this.host.status !== undefined;
  }

  send(input: ByteString): void {
    this.console.input += input;
    this.cpu.requestYield();
    this.core.wake?.();
  }

  override begin(hasJumped: boolean): void {
    super.begin(hasJumped);
    if (!hasJumped) return;
    this.host.status = this.agenda.waiting = undefined;
    this.calls.htif?.dropRequest();
  }

  override step(budget: number): Idleness | undefined {
    const idleness = this.advance(budget);
    // A listener may have given the firmware what it waits for.
    return this.console.tellListeners() ? undefined : idleness;
  }

  override save(): () => void {
    const parts = [super.save(), this.calls.save(), this.host.save(), this.console.save()];
    const agenda = { ...this.agenda };
    return () => {
      for (const restore of parts) restore();
      Object.assign(this.agenda, agenda);
    };
  }

  protected override forget(): void {
    super.forget();
    this.spins.reset();
  }

  protected override run(budget: number): Idleness | undefined {
    const { clock, cpu, spins, calls } = this;
    const wait = spins.check();
    if (wait === "time") return this.passTime(this.naps.end(spins.isSameWait) - clock.monotonic());
    if (wait) return "polling";
    const untilAlarm = Number(clock.timeLeft ?? Infinity);
    return super.run(Math.min(budget, spins.next - cpu.instructions, calls.budget, untilAlarm));
  }

  protected override fault(fault: Fault): undefined {
    return this.calls.isSemihosting(fault) ? this.serve("semihosting") : super.fault(fault);
  }

  protected override systemCall(): undefined {
    const { hart, calls } = this;
    return !hart.hasHandler && calls.knowsSystemCall ? this.serve("system call") : super.systemCall();
  }

  protected override take(cause: TrapCause): undefined {
    this.system.board.activity.changes++;
    return super.take(cause);
  }

  private advance(budget: number): Idleness | undefined {
    const { agenda, calls, host, cpu } = this;
    if (agenda.mustReset) {
      agenda.mustReset = false;
      this.system.reset();
      return void calls.reset();
    }
    const { waiting } = agenda;
    agenda.waiting = undefined;
    if (waiting?.pc === cpu.pc) {
      if (waiting.call === "system call") cpu.pc += this.callSize;
      this.serve(waiting.call);
      return agenda.waiting && "asleep";
    }
    if (calls.hasHtifRequest()) return host.serve(() => void calls.serveHtif()) ? undefined : "asleep";
    this.clock.fireTimers();
    this.feed();
    const idleness = super.step(budget);
    return idleness && this.rest(idleness);
  }

  private get callSize(): bigint {
    return BigInt(this.host.linux.abi.callInstructionSize);
  }

  /** Serves the call that the CPU has stopped at, or for a system call after. */
  private serve(call: HostCall): undefined {
    const { host, calls, cpu } = this;
    this.system.board.activity.changes++;
    if (host.serve(() => (call === "semihosting" ? calls.serveSemihosting() : host.linux.systemCall())))
      return;
    if (call === "system call") cpu.pc -= this.callSize;
    this.agenda.waiting = { call, pc: cpu.pc };
  }

  /** Gives input to the device that has asked for some. */
  private feed(): void {
    const { console } = this;
    const { htif } = this.calls;
    const { uart, activity } = this.system.board;
    const { length } = console.input;
    if (length === 0) return;
    if (htif?.wantsInput) htif.receive(console.take(htif.state.reads));
    else if (uart.wantsInput) uart.receive(console.take(FIFO_BYTES));
    if (console.input.length < length) activity.changes++;
  }

  /** The board's own timer needs no help from the host. */
  private rest(idleness: Idleness): Idleness | undefined {
    const { hart, clock, calls } = this;
    if (calls.htif?.takeCommand()) return undefined;
    const { timeLeft } = clock;
    if (hart.listensTo("timer") && timeLeft !== undefined) return this.passTime(timeLeft);
    const mayGoOn = hart.listensTo("external") || calls.reader.wantsInput;
    const crash = mayGoOn ? undefined : this.traps.ofHalt();
    if (crash) throw this.errorOf(crash);
    return idleness;
  }

  /** No further than to the next alarm. */
  private passTime(duration: bigint): undefined {
    const { timeLeft = duration } = this.clock;
    this.clock.jump(timeLeft < duration ? timeLeft : duration);
  }
}
