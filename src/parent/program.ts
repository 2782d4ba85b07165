import { ElfhostError } from "../../base/errors.js";
import { phrase, term } from "../../base/phrase.js";
import type { Cpu, Stop } from "../../cpu/cpu.js";
import type { Fault } from "../../cpu/fault.js";
import type { LoadedObject } from "../linker/object.js";
import type { Exit } from "../linux/process/exit.js";
import { signalFromHost } from "../linux/process/host-signals.js";
import type { StepResult } from "../linux/process/runtime.js";
import type { Kernel } from "../linux/process/kernel.js";
import type { LinuxProcess } from "../linux/process/process.js";
import type { CpuRunner } from "../linux/process/scheduler.js";
import type { ArchitecturesInUse } from "./architecture-list.js";
import type { Architecture } from "./architecture.js";
import { locateIn, type Location, objectsOf } from "./locate.js";
import type { LinuxRuntime, Runtime } from "./runtime.js";

/** Only memory has a limit by default. Reaching one throws `LIMIT_REACHED`. */
export interface Limits {
  readonly timeoutSeconds?: number;
  readonly maxInstructions?: number;
  /** Bytes of guest memory that may be touched. */
  readonly maxMemory?: number;
  /** Is called several times a second, and throws if the host itself is running out of memory. */
  readonly checkHost?: () => void;
}

export type { StepResult };

/** What a host asks of a run when it has other work on its event loop. */
export interface Embedding {
  /** Ends the run, which throws the signal's reason. */
  readonly signal: AbortSignal;
  /** Settles after a turn of the event loop. */
  readonly nextTurn: () => Promise<void>;
  /** Called between linking and the constructors, or at the start if the host does not link. A promise holds the guest. */
  readonly onLinked?: () => unknown;
}

/** A debugger's control over a run. */
export interface Supervisor extends CpuRunner {
  /** While there is one, nothing may run. */
  readonly hold: Promise<void> | undefined;
  /** Of all holds so far. They do not count against the timeout. */
  readonly heldMilliseconds: number;
  /** Called once, with no exit if an error has ended the run. */
  end(exit: Exit | undefined): void | Promise<void>;
}

/** Instructions between two looks at the clock. */
const BUDGET = 20_000_000;
/** Milliseconds for which a run may keep the event loop waiting. A turn of the loop costs about one. */
const TIME_SLICE = 100;
/** The same while one thread runs and another waits for a stream, and in an embedded run. */
const SHORT_TIME_SLICE = 10;
/** An embedded run's budget follows the guest's speed, which hooks can cut by a thousand. */
const EMBEDDED_BUDGET = { least: 2_000, first: 100_000, most: 4_000_000 };
/** Where budgets end shows in the order of threads, so that of a deterministic run never changes. */
const STEADY_BUDGET = 1_000_000;
/** `setTimeout` takes a longer delay as none. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** A guest that is ready to run. */
export class Program<A extends Architecture = Architecture> {
  /** Undefined for a component. */
  readonly kernel: Kernel | undefined;
  private supervisor: Supervisor | undefined;
  private embedding: Embedding | undefined;
  private budget = BUDGET;

  constructor(
    readonly architectures: ArchitecturesInUse<A>,
    private readonly firstCpu: Cpu,
    readonly runtime: Runtime | LinuxRuntime,
    readonly limits: Limits,
  ) {
    if (!("linux" in runtime)) return;
    runtime.linux.runtime = runtime;
    this.kernel = runtime.linux.kernel;
  }

  /** The process that is running, or that ended the run. While a supervisor holds the guest, the first. */
  get process(): LinuxProcess | undefined {
    const { kernel } = this;
    if (this.supervisor?.hold) return kernel?.first;
    return kernel?.first.exit || kernel?.current.exit ? kernel.first : kernel?.current;
  }

  /** That process's, with the registers of the thread that ran last. */
  get cpu(): Cpu {
    return this.process?.cpu ?? this.firstCpu;
  }

  /** That process's too. It may have executed a program of another. */
  get architecture(): A {
    return this.architectures.of(this.cpu);
  }

  /** Completed so far, by all processes. */
  get instructions(): number {
    return (this.kernel ?? this.firstCpu).instructions;
  }

  /** In lookup order. A component's program and libraries appear once ld.lib.so has asked for them. */
  get objects(): readonly LoadedObject[] {
    return this.process ? objectsOf(this.process) : this.runtime.objects;
  }

  /** The object and the symbol that an address lies in. */
  locate(address: number | bigint): Location | undefined {
    return locateIn(this.objects, address);
  }

  /** Whether a fault is the runtime's own affair, and no mistake of the guest's. */
  isReturnToHost(fault: Fault): boolean {
    return !("linux" in this.runtime) && (this.runtime.isReturn?.(fault) ?? false);
  }

  /** A program has at most one supervisor, which comes before `run`. */
  supervise(supervisor: Supervisor): void {
    if (this.supervisor) throw new Error("the program already has a supervisor");
    this.supervisor = supervisor;
    if (this.kernel) this.kernel.scheduler.runner = supervisor;
  }

  async run(embedding?: Embedding): Promise<Exit> {
    const { kernel } = this;
    this.embedding = embedding;
    if (embedding) this.budget = kernel?.options.deterministic ? STEADY_BUDGET : EMBEDDED_BUDGET.first;
    const deadline = performance.now() + 1000 * (this.limits.timeoutSeconds ?? Infinity);
    const stopForwarding = kernel?.options.forwardSignals?.((signal) => signalFromHost(kernel, signal));
    let exit: Exit | undefined;
    try {
      return (exit = await this.runToExit(deadline));
    } finally {
      stopForwarding?.();
      if ("linux" in this.runtime) this.kernel?.dispose();
      else await this.finishComponent(this.runtime, deadline, exit);
      await this.supervisor?.end(exit);
    }
  }

  /** An embedded run does not wait for a stalled reader of the log beyond its time, nor once it has failed. */
  private async finishComponent(runtime: Runtime, deadline: number, exit: Exit | undefined): Promise<void> {
    const finishing = Promise.resolve(runtime.finish?.());
    if (this.embedding === undefined) return finishing;
    if (exit === undefined) return void finishing.catch(() => {});
    await this.waitUntil(deadline, finishing);
  }

  private async runToExit(deadline: number): Promise<Exit> {
    const { embedding } = this;
    let onLinked = embedding?.onLinked;
    let sliceStart = performance.now();
    let stepStart = sliceStart;
    for (;;) {
      embedding?.signal.throwIfAborted();
      if (onLinked && this.isLinked) {
        await this.waitUntil(deadline, Promise.resolve(onLinked()));
        onLinked = undefined;
        if (!this.kernel?.options.deterministic) this.budget = EMBEDDED_BUDGET.least;
        continue;
      }
      const before = this.instructions;
      const outcome = this.supervisor?.hold?.then(() => undefined) ?? this.runToStop();
      const exit = outcome instanceof Promise ? await this.waitUntil(deadline, outcome) : outcome;
      if (exit !== undefined) return exit;
      const now = performance.now();
      if (now - this.heldMilliseconds >= deadline) throw this.timedOut();
      if (embedding && !(outcome instanceof Promise)) this.pace(this.instructions - before, now - stepStart);
      stepStart = now;
      if (
        now - sliceStart >=
        (embedding || this.kernel?.scheduler.awaitsHost ? SHORT_TIME_SLICE : TIME_SLICE)
      ) {
        this.limits.checkHost?.();
        await (embedding?.nextTurn() ?? new Promise((resolve) => setTimeout(resolve)));
        stepStart = sliceStart = performance.now();
      }
    }
  }

  private get isLinked(): boolean {
    const { linker } = this.runtime;
    return linker?.objects.some(({ isProgram, isRelocated }) => isProgram && isRelocated) ?? true;
  }

  /** Aims at budgets of half a time slice. A step that a system call has cut short tells little. */
  private pace(instructions: number, milliseconds: number): void {
    if (instructions < this.budget / 2 || this.kernel?.options.deterministic) return;
    const fitting = Math.floor((instructions * SHORT_TIME_SLICE) / 2 / milliseconds);
    this.budget = Math.max(EMBEDDED_BUDGET.least, Math.min(fitting, 2 * this.budget, EMBEDDED_BUDGET.most));
  }

  private get heldMilliseconds(): number {
    return this.supervisor?.heldMilliseconds ?? 0;
  }

  private runToStop(): StepResult {
    const { maxInstructions = Infinity } = this.limits;
    const left = maxInstructions - this.instructions;
    if (left <= 0) {
      throw new ElfhostError("LIMIT_REACHED", `the guest has used its ${maxInstructions} instructions`, [
        ["hint", phrase`raise ${term("maxInstructions")}`],
      ]);
    }
    const budget = Math.min(this.budget, left);
    if (this.kernel) return this.kernel.scheduler.step(budget);
    const { cpu, supervisor } = this;
    const stop = supervisor ? supervisor.run(cpu, budget) : cpu.run(budget);
    return stop instanceof Promise ? stop.then((it) => this.answer(it)) : this.answer(stop);
  }

  private answer(stop: Stop): StepResult {
    if (stop.kind === "fault") return this.runtime.fault(stop.fault);
    return stop.kind === "system-call" ? this.runtime.systemCall() : undefined;
  }

  /** A guest that waits for input or sleeps runs out of time too, and can be aborted. */
  private waitUntil<T>(deadline: number, waiting: Promise<T>): Promise<T> {
    const timeLeft = (): number => deadline + this.heldMilliseconds - performance.now();
    const signal = this.embedding?.signal;
    if (timeLeft() > LONGEST_DELAY && signal === undefined) return waiting;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let abort = (): void => {};
    return new Promise<T>((resolve, reject) => {
      const look = (): void => {
        if (timeLeft() <= 0 && !this.supervisor?.hold) reject(this.timedOut());
        else timer = setTimeout(look, Math.max(timeLeft(), SHORT_TIME_SLICE));
      };
      if (timeLeft() <= LONGEST_DELAY) timer = setTimeout(look, Math.max(timeLeft(), 0));
      abort = (): void => reject(signal?.reason);
      if (signal?.aborted) abort();
      signal?.addEventListener("abort", abort);
      waiting.then(resolve, reject);
    }).finally(() => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    });
  }

  private timedOut(): ElfhostError {
    return new ElfhostError(
      "LIMIT_REACHED",
      `the guest is out of time after ${this.limits.timeoutSeconds} s`,
      [["hint", phrase`raise ${term("timeoutSeconds")}`]],
    );
  }
}
