import { ElfhostError, type GuestFault } from "../../base/errors.js";
import { hex } from "../../base/text.js";
import { Cpu, DEFAULT_TIME_SLICE_MS, type Stop } from "../../cpu/cpu.js";
import { AddressSpace } from "../../memory/address-space.js";
import { architectures } from "../arch/index.js";
import { checkOptionNames, ENGINES, toAddress, wrongArgument } from "./arguments.js";
import { CpuGuest, DISPOSE, GuestCore, guestFault } from "./guest/core.js";
import { machineSnapshots, type Snapshots } from "./guest/snapshot.js";
import type { ArchitectureName, Machine, MachineOptions, MachineRun, Snapshot, StopReason } from "./types.js";

const runOptions = ["start", "until", "maxInstructions", "timeoutSeconds"];

/** Instructions between looks at the clock. The budget grows while it takes less than `QUICK` milliseconds. */
const SMALLEST_BUDGET = 50_000;
const LARGEST_BUDGET = 8_000_000;
const QUICK = 2;
/** Milliseconds for which `runAsync` holds the event loop. */
const TIME_SLICE = 20;

function toLimit(value: unknown, name: string, isWhole: boolean): number {
  if (value === undefined || value === Infinity) return Infinity;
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

class BareMachine extends CpuGuest implements Machine {
  readonly #core: GuestCore;
  readonly #snapshots: Snapshots;
  #isRunning = false;

  constructor(core: GuestCore) {
    super(core);
    this.#core = core;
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
    const slices = this.#slices(options, signal);
    for (let sliceStart = performance.now(); ;) {
      const { done, value } = slices.next();
      if (done) return value;
      if (performance.now() - sliceStart < TIME_SLICE) continue;
      await new Promise((resolve) => setTimeout(resolve));
      sliceStart = performance.now();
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
    for (const slices = this.#slices(options); ;) {
      const { done, value } = slices.next();
      if (done) return value;
    }
  }

  /** Yields wherever the run can pause. */
  *#slices(options: MachineRun, signal?: AbortSignal): Generator<void, StopReason> {
    const { cpu, runner } = this.#core;
    const start = options.start === undefined ? undefined : toAddress(options.start, "start");
    const until = options.until === undefined ? undefined : toAddress(options.until, "until");
    const goal = cpu.instructions + toLimit(options.maxInstructions, "maxInstructions", true);
    let now = performance.now();
    const deadline = now + 1000 * toLimit(options.timeoutSeconds, "timeoutSeconds", false);
    if (start !== undefined) {
      cpu.pc = start;
      runner.startAfresh();
    }
    runner.setUntil(until);
    this.#isRunning = true;
    try {
      for (let budget = SMALLEST_BUDGET; ;) {
        this.#core.live();
        if (signal?.aborted)
          throw Object.assign(new ElfhostError("ABORTED", "the run was aborted"), { cause: signal.reason });
        if (runner.mustStop) return "stop";
        if (cpu.pc === until) return "until";
        if (cpu.instructions >= goal) return "maxInstructions";
        if (now >= deadline) return "timeout";
        const before = performance.now();
        this.#refuse(runner.run(cpu, Math.min(budget, goal - cpu.instructions)));
        now = performance.now();
        budget =
          now - before < QUICK
            ? Math.min(2 * budget, LARGEST_BUDGET)
            : Math.max(budget >> 1, SMALLEST_BUDGET);
        yield;
      }
    } finally {
      this.#isRunning = runner.mustStop = false;
    }
  }

  /** Throws for a stop that no hook has dealt with. */
  #refuse(stop: Stop): void {
    if (stop.kind === "fault") throw guestFault(stop.fault, this.#core.cpu.pc);
    if (stop.kind === "system-call") throw unansweredCall(this.#core);
  }
}

/** A CPU and empty memory, with no loader and no Linux. */
export async function createMachine(name: ArchitectureName, options: MachineOptions = {}): Promise<Machine> {
  checkOptionNames(options, ["engine", "maxMemory"], "the options of createMachine");
  const { engine = "auto" } = options;
  if (!ENGINES.includes(engine)) throw wrongArgument("engine", `one of ${ENGINES.join(", ")}`, engine);
  const maxBytes = toLimit(options.maxMemory, "maxMemory", true);
  if (!architectures.names.includes(name))
    throw wrongArgument("the architecture", architectures.names.join(" or "), name);
  const architecture = await architectures.named(name);
  const cpu = new Cpu(architecture.isa, new AddressSpace({ maxBytes }), {
    engine,
    timeSliceMs: DEFAULT_TIME_SLICE_MS,
  });
  return new BareMachine(new GuestCore(cpu, architecture, { isBare: true }));
}
