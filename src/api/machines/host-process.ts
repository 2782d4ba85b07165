// The kernel's process that serves a machine's host calls. It never ends and is never left in a call, so that a
// snapshot can be taken at any time: an exit is only noted, and a call that has to wait is given up, to be made again.
import type { Cpu } from "../../../cpu/cpu.js";
import type { LinuxAbi } from "../../linux/abi/abi.js";
import { resumeCall } from "../../linux/dispatch.js";
import { createFirstProcess } from "../../linux/first-process.js";
import type { Exit } from "../../linux/process/exit.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import { UNNAMED_PROGRAM } from "../load/boot-options.js";
import { MemoryFiles } from "../load/files.js";
import type { FirmwareOptions } from "../types.js";
import type { MachineConsole } from "./console.js";

/** Thrown through the call that would end the process. */
const EXITED = new Error("exited");
/** A call that has slept through so many alarms waits for something else. */
const MOST_ALARMS = 1000;

export class HostProcess {
  readonly linux: LinuxProcess;
  readonly files: MemoryFiles;
  /** Undefined until the firmware has exited. */
  status: number | undefined;

  constructor(
    cpu: Cpu,
    abi: LinuxAbi,
    private readonly console: MachineConsole,
    { args = [], files, maxMemory }: FirmwareOptions,
  ) {
    this.files = new MemoryFiles([], { files, maxMemory, deterministic: true });
    this.linux = createFirstProcess(cpu, abi, {
      ...console.streams,
      arguments: [UNNAMED_PROGRAM, ...args],
      mounts: this.files.mounts,
      deterministic: true,
      notice: (message) => console.notice(message),
    });
    this.files.now = this.linux.clock.real;
    this.linux.beforeEnd = (exit): never => {
      this.status = exit?.status;
      throw EXITED;
    };
  }

  /** Takes the call that `begin` starts to its end. Says false if it has had to be given up. */
  serve(begin: () => Exit | void): boolean {
    const { linux } = this;
    this.console.isStarved = false;
    try {
      let exit = begin();
      if (!exit && !this.finishCall()) return false;
      exit ||= linux.returnToGuest(linux.leader);
      if (exit) this.status = exit.status;
    } catch (error) {
      if (error !== EXITED) throw error;
    } finally {
      linux.leader.abandonCall();
    }
    return true;
  }

  /** What a library's snapshot leaves to go on, and a run that is to repeat exactly must not. */
  save(): () => void {
    const { linux, status } = this;
    const { scheduler } = linux.kernel;
    scheduler.charge();
    const { processorTime } = linux;
    const restoreRandom = linux.random.save?.();
    return () => {
      scheduler.charge();
      linux.processorTime = linux.leader.processorTime = processorTime;
      restoreRandom?.();
      this.status = status;
    };
  }

  /** A sleep takes no real time. */
  private finishCall(): boolean {
    const { leader, clock, kernel } = this.linux;
    for (let alarms = 0; ; alarms++) {
      while (leader.resumption) resumeCall(leader);
      const { wait } = leader;
      if (wait === undefined) return true;
      const { timeLeft } = clock;
      if (this.console.isStarved || timeLeft === undefined || alarms === MOST_ALARMS) return false;
      if (timeLeft > 0n) clock.jump(timeLeft);
      clock.fireTimers();
      if (kernel.scheduler.hints.has(wait.promise)) leader.wake();
    }
  }
}
