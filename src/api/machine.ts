import { ElfhostError, type GuestFault } from "../../base/errors.js";
import { hex } from "../../base/text.js";
import { Cpu, DEFAULT_TIME_SLICE_MS } from "../../cpu/cpu.js";
import { AddressSpace } from "../../memory/address-space.js";
import { architectures } from "../arch/index.js";
import { AdaptiveBudget, FULL_BUDGET } from "../parent/run/budget.js";
import { type Goal, type LimitName, RunLoop } from "../parent/run/loop.js";
import { checkOptionNames, ENGINES, toAddress, wrongArgument } from "./arguments.js";
import { CpuGuest, DISPOSE, GuestCore, guestFault } from "./guest/core.js";
import { machineSnapshots, type Snapshots } from "./guest/snapshot.js";
import type { ArchitectureName, Machine, MachineOptions, MachineRun, Snapshot, StopReason } from "./types.js";

const runOptions = ["start", "until", "maxInstructions", "timeoutSeconds"];

/** For how long `runAsync` holds the event loop. */
const TIME_SLICE_MS = 20;

function toLimit(value: unknown, name: string, isWhole: boolean): number | undefined {
  if (value === undefined || value === Infinity) return undefined;
  if (typeof value === "number" && value >= 0 && (!isWhole || Number.isInteger(value))) return value;
  throw wrongArgument(name, `a ${isWhole ? "whole " : ""}number that is not negative`, value);
}

function unansweredCall({ cpu, architecture: { linux } }: GuestCore): ElfhostError {
  const pc = BigInt.asUintN(64, cpu.pc - BigInt(linux.callInstructionSize));
  const error = new ElfhostError(
    "GUEST_FAULT",
    `system call ${cpu.get(linux.callNumber)} on a machine that has no Linux (pc ${hex(pc)})`,
    [["hint", 'answer it with hook("syscall", …)']],
  );
  return Object.assign(error, { fault: { kind: "system-call", pc } satisfies GuestFault });
}

/** A run of a machine ends at an address, at a hook's request or at a limit. */
class MachineGoal implements Goal {
  readonly name = "the machine";
  reason: StopReason = "until";

  constructor(
    private readonly core: GuestCore,
    private readonly until: bigint | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {}

  isReached(): boolean {
    const { core, signal } = this;
    const { pc } = core.live();
    if (signal?.aborted)
      throw Object.assign(new ElfhostError("ABORTED", "the run was aborted"), { cause: signal.reason });
    if (core.runner.mustStop) this.reason = "stop";
    return core.runner.mustStop || pc === this.until;
  }

  /** Throws for a stop that no hook has dealt with. */
  step(budget: number): undefined {
    const { core } = this;
    const stop = core.runner.run(core.cpu, budget);
    if (stop.kind === "fault") throw guestFault(stop.fault, core.cpu.pc);
    if (stop.kind === "system-call") throw unansweredCall(core);
  }

  atLimit(limit: LimitName): void {
    this.reason = limit === "timeoutSeconds" ? "timeout" : limit;
  }
}

class BareMachine extends CpuGuest implements Machine {
  readonly #core: GuestCore;
  readonly #snapshots: Snapshots;
  readonly #loop: RunLoop;
  #isRunning = false;

  constructor(core: GuestCore) {
    super(core);
    this.#core = core;
    this.#loop = new RunLoop(core.cpu);
    this.#snapshots = machineSnapshots(core.cpu);
  }

  run(options: MachineRun = {}): StopReason {
    this.#requireIdle();
    checkOptionNames(options, runOptions, "the options of run");
    this.#core.runner.beginBlock();
    return this.#runToEnd(options);
  }

  async runAsync(options: MachineRun & { readonly signal?: AbortSignal } = {}): Promise<StopReason> {
    this.#requireIdle();
    checkOptionNames(options, [...runOptions, "signal"], "the options of runAsync");
    const { signal } = options;
    if (signal !== undefined && typeof signal?.aborted !== "boolean")
      throw wrongArgument("signal", "an AbortSignal", signal);
    this.#core.runner.beginBlock();
    const goal = this.#begin(options, signal);
    try {
      await this.#loop.runAsync(goal, new AdaptiveBudget(), { timeSliceMs: TIME_SLICE_MS });
      return goal.reason;
    } finally {
      this.#end();
    }
  }

  step(): void {
    this.#requireIdle();
    this.#runToEnd({ maxInstructions: 1 });
  }

  stop(): void {
    this.#core.live();
    this.#core.runner.mustStop = this.#isRunning;
  }

  snapshot(): Snapshot {
    this.#core.live();
    return this.#snapshots.take();
  }

  restore(snapshot: Snapshot): void {
    this.#core.live();
    this.#snapshots.restore(snapshot);
    this.#core.runner.startAfresh();
  }

  dispose(): void {
    if (this.#core.isDisposed) return;
    this.#core.end("the machine has been disposed of");
    this.#snapshots.dispose();
  }

  [DISPOSE](): void {
    this.dispose();
  }

  #requireIdle(): void {
    this.#core.live();
    if (!this.#isRunning) return;
    throw new ElfhostError("USAGE", "the machine is already running", [
      ["hint", "a hook can set the pc, or call stop()"],
    ]);
  }

  #runToEnd(options: MachineRun): StopReason {
    const goal = this.#begin(options);
    try {
      this.#loop.run(goal, options.timeoutSeconds === undefined ? FULL_BUDGET : new AdaptiveBudget());
      return goal.reason;
    } finally {
      this.#end();
    }
  }

  #begin(options: MachineRun, signal?: AbortSignal): MachineGoal {
    const { cpu, runner } = this.#core;
    const start = options.start === undefined ? undefined : toAddress(options.start, "start");
    const until = options.until === undefined ? undefined : toAddress(options.until, "until");
    this.#loop.limits = {
      maxInstructions: toLimit(options.maxInstructions, "maxInstructions", true),
      timeoutSeconds: toLimit(options.timeoutSeconds, "timeoutSeconds", false),
    };
    if (start !== undefined) {
      cpu.pc = start;
      runner.startAfresh();
    }
    runner.setUntil(until);
    this.#isRunning = true;
    return new MachineGoal(this.#core, until, signal);
  }

  #end(): void {
    this.#isRunning = this.#core.runner.mustStop = false;
  }
}

/** A CPU and empty memory, with no loader and no Linux. */
export async function createMachine(name: ArchitectureName, options: MachineOptions = {}): Promise<Machine> {
  checkOptionNames(options, ["engine", "maxMemory"], "the options of createMachine");
  const { engine = "auto" } = options;
  if (!ENGINES.includes(engine)) throw wrongArgument("engine", `one of ${ENGINES.join(", ")}`, engine);
  const maxBytes = toLimit(options.maxMemory, "maxMemory", true) ?? Infinity;
  if (!architectures.names.includes(name))
    throw wrongArgument("the architecture", architectures.names.join(" or "), name);
  const architecture = await architectures.named(name);
  const cpu = new Cpu(architecture.isa, new AddressSpace({ maxBytes }), {
    engine,
    timeSliceMs: DEFAULT_TIME_SLICE_MS,
  });
  return new BareMachine(new GuestCore(cpu, architecture, { isBare: true }));
}
