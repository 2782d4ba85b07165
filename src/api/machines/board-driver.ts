// The driver of a machine on the virt board. It has no kernel, so all of its state is what a snapshot can take.
import { ElfhostError } from "../../../base/errors.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import type { TrapCause } from "../../../cpu/hart.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { FIFO_BYTES } from "../../board/uart.js";
import { type ByteString, toBytes } from "../../linux/basics/byte-string.js";
import type { MemoryPlan } from "../../parent/firmware/image.js";
import { Naps } from "../../parent/firmware/naps.js";
import { SpinWatch } from "../../parent/firmware/spin-watch.js";
import type { FirmwareSupport } from "../../parent/firmware/support.js";
import { FirmwareSystem } from "../../parent/firmware/system.js";
import { isPromise } from "../arguments.js";
import { CAPTURE_LIMIT, tooMuchOutput } from "../load/streams.js";
import type { FirmwareOptions } from "../types.js";
import type { Idleness } from "./driver.js";
import { clockOf, HartDriver } from "./hart-driver.js";
import { missingHostCall, refuseHtif } from "./host-calls.js";

/** What has passed between the board and the host. The texts are strings, which snapshots share without a copy. */
interface Traffic {
  input: ByteString;
  output: ByteString;
  status?: number;
  mustReset?: boolean;
}

export class BoardDriver extends HartDriver {
  readonly traffic: Traffic;
  private readonly system: FirmwareSystem;
  /** What the firmware has asked for, and gone on without. */
  private readonly missing: Map<string, "new" | "told">;
  private readonly spins: SpinWatch;
  private readonly naps: Naps;

  constructor(
    cpu: Cpu,
    architecture: ArchitectureRecord,
    private readonly support: FirmwareSupport,
    plan: MemoryPlan,
    private readonly listeners: Pick<FirmwareOptions, "stdout" | "onNotice">,
  ) {
    const clock = clockOf(cpu);
    const traffic: Traffic = { input: "", output: "", status: undefined, mustReset: false };
    const missing = new Map<string, "new" | "told">();
    // The board calls this while it is being made.
    let wake = (): void => {};
    const system = new FirmwareSystem(cpu, support, plan, {
      clock,
      transmit(byte) {
        if (traffic.output.length >= CAPTURE_LIMIT) throw tooMuchOutput("stdout");
        traffic.output += String.fromCharCode(byte);
        if (listeners.stdout) cpu.requestYield();
      },
      askForInput: () => cpu.requestYield(),
      beforeRead: () => this.spins.beforeRead(),
      powerOff: (status) => ((traffic.status = status & 0xff), cpu.requestYield()),
      reset: () => ((traffic.mustReset = true), cpu.requestYield()),
      onMissing(what) {
        if (!missing.has(what)) missing.set(what, "new");
        cpu.requestYield();
      },
      onInterrupt: () => wake(),
    });
    super(cpu, architecture, system, clock);
    wake = (): void => this.core.wake?.();
    this.traffic = traffic;
    this.missing = missing;
    this.system = system;
    this.spins = new SpinWatch(cpu, system);
    this.naps = new Naps(clock);
    refuseHtif(cpu, plan);
  }

  get hasExited(): boolean {
    return this.traffic.status !== undefined;
  }

  send(input: ByteString): void {
    this.traffic.input += input;
    this.cpu.requestYield();
    this.core.wake?.();
  }

  override begin(hasJumped: boolean): void {
    super.begin(hasJumped);
    if (hasJumped) this.traffic.status = undefined;
  }

  override step(budget: number): Idleness | undefined {
    const { traffic, system } = this;
    const { uart, activity } = system.board;
    if (traffic.mustReset) {
      traffic.mustReset = false;
      return void system.reset();
    }
    this.clock.fireTimers();
    if (uart.wantsInput && traffic.input !== "") {
      uart.receive(toBytes(traffic.input.slice(0, FIFO_BYTES)));
      traffic.input = traffic.input.slice(FIFO_BYTES);
      activity.changes++;
    }
    const idleness = super.step(budget);
    return idleness && this.rest(idleness);
  }

  override save(): () => void {
    const [restore, traffic] = [super.save(), { ...this.traffic }];
    return () => {
      restore();
      Object.assign(this.traffic, traffic);
    };
  }

  protected override forget(): void {
    super.forget();
    this.spins.reset();
  }

  protected override run(budget: number): Idleness | undefined {
    const { clock, cpu, spins } = this;
    const wait = spins.check();
    if (wait === "time") return this.passTime(this.naps.end(spins.isSameWait) - clock.monotonic());
    if (wait) return "polling";
    super.run(Math.min(budget, spins.next - cpu.instructions, Number(clock.timeLeft ?? Infinity)));
    this.tellListeners();
    return undefined;
  }

  protected override fault(fault: Fault): undefined {
    const { cpu, hart, support } = this;
    if (hart.isPrivileged && support.isSemihostingCall(cpu, fault)) throw missingHostCall("semihosting", cpu);
    return super.fault(fault);
  }

  protected override take(cause: TrapCause): undefined {
    this.system.board.activity.changes++;
    return super.take(cause);
  }

  /** The board's own timer needs no help from the host. */
  private rest(idleness: Idleness): Idleness | undefined {
    const { hart, clock, system } = this;
    const { timeLeft } = clock;
    if (hart.listensTo("timer") && timeLeft !== undefined) return this.passTime(timeLeft);
    const mayGoOn = hart.listensTo("external") || system.board.uart.wantsInput;
    const crash = mayGoOn ? undefined : this.traps.ofHalt();
    if (crash) throw this.errorOf(crash);
    return idleness;
  }

  /** No further than to the next alarm. */
  private passTime(duration: bigint): undefined {
    const { timeLeft = duration } = this.clock;
    this.clock.jump(timeLeft < duration ? timeLeft : duration);
  }

  /** Between instructions, where they may do what a hook may. */
  tellListeners(): void {
    const { listeners, missing, traffic } = this;
    const { stdout, onNotice } = listeners;
    for (const [what, state] of missing) {
      missing.set(what, "told");
      if (state === "new") onNotice?.(`${what} is not implemented`);
    }
    if (stdout === undefined || traffic.output === "") return;
    const bytes = toBytes(traffic.output);
    traffic.output = "";
    if (isPromise(stdout(bytes)))
      throw new ElfhostError("USAGE", "stdout has returned a promise, but a machine does not wait for it");
  }
}
