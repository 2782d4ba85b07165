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
import { AdaptiveBudget, type Budget, FULL_BUDGET } from "./run/budget.js";
import { type Goal, type Holder, type RunLoop, type Sharing, SHORT_TIME_SLICE_MS } from "./run/loop.js";
import type { LinuxRuntime, Runtime } from "./runtime.js";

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
export interface Supervisor extends CpuRunner, Holder {
  /** Called once, with no exit if an error has ended the run. */
  end(exit: Exit | undefined): void | Promise<void>;
}

const GUEST = "the guest";
/** For a run that has the host to itself, while no thread waits for a stream. */
const TIME_SLICE_MS = 100;
const EMBEDDED_DETERMINISTIC_BUDGET = 1_000_000;

/** A guest that is ready to run. */
export class Program<A extends Architecture = Architecture> {
  /** Undefined for a component. */
  readonly kernel: Kernel | undefined;
  private supervisor: Supervisor | undefined;
  private exit: Exit | undefined;

  constructor(
    readonly architectures: ArchitecturesInUse<A>,
    private readonly firstCpu: Cpu,
    readonly runtime: Runtime | LinuxRuntime,
    readonly loop: RunLoop,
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
    return this.runtime.isReturn?.(fault) ?? false;
  }

  /** A program has at most one supervisor, which comes before `run`. */
  supervise(supervisor: Supervisor): void {
    if (this.supervisor) throw new Error("the program already has a supervisor");
    this.supervisor = this.loop.holder = supervisor;
    if (this.kernel) this.kernel.scheduler.runner = supervisor;
  }

  async run(embedding?: Embedding): Promise<Exit> {
    const { kernel, loop, runtime } = this;
    const stopForwarding = kernel?.options.forwardSignals?.((signal) => signalFromHost(kernel, signal));
    loop.enter({ name: GUEST });
    try {
      await (embedding ? this.runEmbedded(embedding) : this.runAlone());
      return this.exit as Exit;
    } finally {
      const { exit } = this;
      stopForwarding?.();
      if ("linux" in runtime) kernel?.dispose();
      else await this.finishComponent(runtime, embedding);
      loop.leave();
      await this.supervisor?.end(exit);
    }
  }

  private runAlone(): Promise<void> {
    const { kernel } = this;
    return this.loop.runAsync(this.goal(), FULL_BUDGET, {
      get timeSliceMs() {
        return kernel?.scheduler.awaitsHost ? SHORT_TIME_SLICE_MS : TIME_SLICE_MS;
      },
    });
  }

  private async runEmbedded({ signal, nextTurn, onLinked }: Embedding): Promise<void> {
    const { loop } = this;
    const adaptive = this.kernel?.options.deterministic ? undefined : new AdaptiveBudget();
    const budget: Budget = adaptive ?? EMBEDDED_DETERMINISTIC_BUDGET;
    const sharing: Sharing = { timeSliceMs: SHORT_TIME_SLICE_MS, nextTurn, signals: [signal] };
    if (onLinked) {
      await loop.runAsync(
        this.goal(() => this.isLinked),
        budget,
        sharing,
      );
      if (this.exit) return;
      signal.throwIfAborted();
      await loop.wait(Promise.resolve(onLinked()), sharing.signals);
      // It may have set hooks.
      adaptive?.startLow();
    }
    await loop.runAsync(this.goal(), budget, sharing);
  }

  /** An embedded run does not wait for a stalled reader of the log beyond its time, nor once it has failed. */
  private async finishComponent(runtime: Runtime, embedding: Embedding | undefined): Promise<void> {
    const finishing = Promise.resolve(runtime.finish?.());
    if (embedding === undefined) return finishing;
    if (this.exit === undefined) return void finishing.catch(() => {});
    await this.loop.wait(finishing, [embedding.signal]);
  }

  /** The guest's exit, or a condition that holds before it. */
  private goal(condition = (): boolean => false): Goal {
    const note = (exit: Exit | undefined): undefined => void (this.exit = exit);
    return {
      name: GUEST,
      isReached: () => this.exit !== undefined || condition(),
      step: (budget) => {
        const outcome = this.runToStop(budget);
        return outcome instanceof Promise ? outcome.then(note) : note(outcome);
      },
    };
  }

  private get isLinked(): boolean {
    const { linker } = this.runtime;
    return linker?.objects.some(({ isProgram, isRelocated }) => isProgram && isRelocated) ?? true;
  }

  private runToStop(budget: number): StepResult {
    if (this.kernel) return this.kernel.scheduler.step(budget);
    const { cpu, supervisor } = this;
    const stop = supervisor ? supervisor.run(cpu, budget) : cpu.run(budget);
    return stop instanceof Promise ? stop.then((it) => this.answer(it)) : this.answer(stop);
  }

  private answer(stop: Stop): StepResult {
    if (stop.kind === "fault") return this.runtime.fault(stop.fault);
    return stop.kind === "system-call" ? this.runtime.systemCall() : undefined;
  }
}
