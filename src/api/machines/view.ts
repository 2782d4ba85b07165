// What users see of a machine of any sort.
import { ElfhostError } from "../../../base/errors.js";
import { AdaptiveBudget, FULL_BUDGET } from "../../parent/run/budget.js";
import { RunLoop } from "../../parent/run/loop.js";
import { addressEndOf, checkOptionNames, toAddress, toLimit, wrongArgument } from "../arguments.js";
import { CpuGuest, DISPOSE, type GuestCore } from "../guest/core.js";
import { machineSnapshots, type Snapshots } from "../guest/snapshot.js";
import type { Machine, MachineRun, Snapshot, StopReason } from "../types.js";
import type { MachineDriver } from "./driver.js";
import { type MachineAim, MachineGoal } from "./goal.js";

const runOptions = ["start", "until", "maxInstructions", "timeoutSeconds"];

/** For how long `runAsync` holds the event loop. */
const TIME_SLICE_MS = 20;

export class BareMachine extends CpuGuest implements Machine {
  readonly #core: GuestCore;
  readonly #driver: MachineDriver;
  readonly #snapshots: Snapshots;
  readonly #loop: RunLoop;
  #isRunning = false;

  constructor(driver: MachineDriver) {
    const { core } = driver;
    super(core);
    this.#driver = driver;
    this.#core = core;
    this.#loop = new RunLoop(core.cpu);
    this.#snapshots = driver.snapshots ?? machineSnapshots(core.cpu, () => driver.save?.());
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
    const goal = this.#begin(options, { signal });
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
    this.#core.wake?.();
  }

  snapshot(): Snapshot {
    this.#core.betweenInstructions("take a snapshot");
    return this.#snapshots.take();
  }

  restore(snapshot: Snapshot): void {
    this.#core.betweenInstructions("restore a snapshot");
    this.#snapshots.restore(snapshot);
    this.#core.runner.startAfresh();
    this.#core.wake?.();
  }

  dispose(): void {
    if (this.#core.isDisposed) return;
    this.#core.betweenInstructions("dispose of the machine");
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

  #begin(options: MachineRun, async?: MachineAim["async"]): MachineGoal {
    const { cpu, runner } = this.#core;
    const end = addressEndOf(cpu.isa.wordBytes);
    const start = options.start === undefined ? undefined : toAddress(options.start, "start", end);
    const until = options.until === undefined ? undefined : toAddress(options.until, "until", end);
    this.#loop.limits = {
      maxInstructions: toLimit(options.maxInstructions, "maxInstructions", true),
      timeoutSeconds: toLimit(options.timeoutSeconds, "timeoutSeconds", false),
    };
    if (start !== undefined) {
      cpu.pc = start;
      runner.startAfresh();
    }
    runner.setUntil(until);
    this.#driver.begin?.(start !== undefined);
    this.#isRunning = true;
    return new MachineGoal(this.#driver, { until, async });
  }

  #end(): void {
    this.#isRunning = this.#core.runner.mustStop = false;
    // A limit may have ended its sleep.
    this.#core.wake?.();
  }
}
