import type { Copier } from "../../base/copier.js";
import { ElfhostError } from "../../base/errors.js";
import type { Cpu } from "../../cpu/cpu.js";
import type { Fault } from "../../cpu/fault.js";
import type { SymbolOffset } from "../elf/nearest-symbol.js";
import type { LoadedObject } from "../linker/object.js";
import type { Exit } from "../linux/exit.js";
import type { Outcome, ProcessRuntime } from "../linux/host.js";
import type { Kernel } from "../linux/kernel.js";
import type { LinuxProcess } from "../linux/process.js";
import { signalFromHost } from "../linux/signals/index.js";
import { type Architecture, architectureWith } from "./architecture.js";

/** Each is unlimited by default. Reaching one throws `LIMIT_REACHED`. */
export interface Limits {
  readonly timeoutSeconds?: number;
  readonly maxInstructions?: number;
  /** Bytes of guest memory that may be touched. */
  readonly maxMemory?: number;
}

export type { Outcome };

/** Whoever answers when the CPU of a component stops. */
export interface Runtime {
  /** What is in memory now. */
  readonly objects: readonly LoadedObject[];
  systemCall(): Outcome;
  fault(fault: Fault): Outcome;
  /** Called once when the run ends, however it does. */
  finish?(): void | Promise<void>;
}

/** The runtime of a Linux process. The kernel's scheduler calls it, and does all the waiting. */
export interface LinuxRuntime extends ProcessRuntime {
  readonly linux: LinuxProcess;
  /** A copy for a child. The copier knows what stands for the process, its address space and its mappings. */
  fork(copier: Copier): LinuxRuntime;
  /** What is in memory now. */
  readonly objects: readonly LoadedObject[];
}

/** What is in a process's memory now. */
export function objectsOf({ runtime }: LinuxProcess): readonly LoadedObject[] {
  return (runtime as Partial<LinuxRuntime>).objects ?? [];
}

export interface Location {
  readonly object: LoadedObject;
  readonly symbol: SymbolOffset | undefined;
}

export function locateIn(objects: readonly LoadedObject[], address: number | bigint): Location | undefined {
  const object = objects.find((candidate) => candidate.contains(Number(address)));
  return object && { object, symbol: object.symbolAt(Number(address)) };
}

/** Instructions between two looks at the clock. */
const BUDGET = 20_000_000;
/** Milliseconds for which a run may keep the event loop waiting. A turn of the loop costs about one. */
const TIME_SLICE = 100;
/** The same while one thread runs and another waits for a stream. */
const SHORT_TIME_SLICE = 10;
/** `setTimeout` takes a longer delay as none. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** A guest that is ready to run. */
export class Program {
  /** Undefined for a component. */
  readonly kernel: Kernel | undefined;

  constructor(
    private readonly firstArchitecture: Architecture,
    private readonly firstCpu: Cpu,
    private readonly runtime: Runtime | LinuxRuntime,
    private readonly limits: Limits,
  ) {
    if (!("linux" in runtime)) return;
    runtime.linux.runtime = runtime;
    this.kernel = runtime.linux.kernel;
  }

  /** The process that is running, or that ended the run. */
  get process(): LinuxProcess | undefined {
    const { kernel } = this;
    return kernel?.first.exit || kernel?.current.exit ? kernel.first : kernel?.current;
  }

  /** That process's, with the registers of the thread that ran last. */
  get cpu(): Cpu {
    return this.process?.cpu ?? this.firstCpu;
  }

  /** That process's too. It may have executed a program of another. */
  get architecture(): Architecture {
    return architectureWith(this.cpu.isa) ?? this.firstArchitecture;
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

  async run(): Promise<Exit> {
    const { kernel } = this;
    const stopForwarding = kernel?.options.forwardSignals?.((signal) => signalFromHost(kernel, signal));
    try {
      return await this.runToExit();
    } finally {
      stopForwarding?.();
      if ("linux" in this.runtime) this.kernel?.dispose();
      else await this.runtime.finish?.();
    }
  }

  private async runToExit(): Promise<Exit> {
    const deadline = performance.now() + 1000 * (this.limits.timeoutSeconds ?? Infinity);
    let sliceStart = performance.now();
    for (;;) {
      const outcome = this.runToStop();
      const exit = outcome instanceof Promise ? await this.waitUntil(deadline, outcome) : outcome;
      if (exit !== undefined) return exit;
      const now = performance.now();
      if (now >= deadline) throw this.timedOut();
      if (now - sliceStart >= (this.kernel?.scheduler.awaitsHost ? SHORT_TIME_SLICE : TIME_SLICE)) {
        await new Promise((resolve) => setTimeout(resolve));
        sliceStart = performance.now();
      }
    }
  }

  private runToStop(): Outcome {
    const { maxInstructions = Infinity } = this.limits;
    const left = maxInstructions - this.instructions;
    if (left <= 0) {
      throw new ElfhostError("LIMIT_REACHED", `the guest has used its ${maxInstructions} instructions`, [
        ["hint", "raise --max-instructions"],
      ]);
    }
    if (this.kernel) return this.kernel.scheduler.step(Math.min(BUDGET, left));
    const stop = this.cpu.run(Math.min(BUDGET, left));
    if (stop.kind === "fault") return this.runtime.fault(stop.fault);
    return stop.kind === "system-call" ? this.runtime.systemCall() : undefined;
  }

  /** A guest that waits for input or sleeps runs out of time too. */
  private waitUntil<T>(deadline: number, waiting: Promise<T>): Promise<T> {
    const delay = deadline - performance.now();
    if (delay > LONGEST_DELAY) return waiting;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(this.timedOut()), delay);
      waiting.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  private timedOut(): ElfhostError {
    return new ElfhostError(
      "LIMIT_REACHED",
      `the guest is out of time after ${this.limits.timeoutSeconds} s`,
      [["hint", "raise --timeout"]],
    );
  }
}
