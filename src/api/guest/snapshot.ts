// Snapshots of machines and libraries. The owner calls nothing here while guest code is running.
import { ElfhostError } from "../../../base/errors.js";
import { Recorder, type Saved } from "../../../base/saved.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import { saveProcess } from "../../linux/snapshot.js";
import type { LinuxRuntime } from "../../parent/runtime.js";
import type { Snapshot } from "../types.js";

/** The snapshots of one instance. */
export class Snapshots {
  /** A handle leads to its state only through here, so one that outlives the instance keeps nothing alive. */
  private readonly tickets = new WeakMap<object, Ticket>();
  private readonly live = new Set<Ticket>();
  /** The instance's own, so that it does not keep the instance alive. */
  private readonly dropped = new FinalizationRegistry<Ticket>((ticket) => ticket.end?.());

  /** `save` notes the instance's state, and `release` frees all that it has. */
  constructor(
    private readonly save: () => Saved,
    private readonly release: () => void,
  ) {}

  take(): Snapshot {
    const ticket: Ticket = { saved: this.save() };
    ticket.end = (): void => {
      ticket.saved?.dispose?.();
      ticket.saved = ticket.end = undefined;
      this.live.delete(ticket);
      this.dropped.unregister(ticket);
    };
    const snapshot = handleOf(ticket);
    this.live.add(ticket);
    this.tickets.set(snapshot, ticket);
    this.dropped.register(snapshot, ticket, ticket);
    return snapshot;
  }

  restore(snapshot: Snapshot): void {
    const ticket = this.tickets.get(snapshot);
    if (ticket === undefined)
      throw new ElfhostError("USAGE", "cannot restore what is not a snapshot of this machine or library");
    if (ticket.saved === undefined) throw new ElfhostError("DISPOSED", "the snapshot has been disposed of");
    ticket.saved.restore();
  }

  /** Ends the instance with its snapshots. Its memory goes to another, so its CPU must never be touched again. */
  dispose(): void {
    for (const ticket of this.live) ticket.end?.();
    this.release();
  }
}

/** Both are undefined once the snapshot has been disposed of. */
interface Ticket {
  saved?: Saved;
  end?: () => void;
}

function handleOf(ticket: Ticket): Snapshot {
  return { dispose: () => ticket.end?.() } as Snapshot;
}

function saveMachine(cpu: Cpu): Saved {
  const { history } = cpu.memory;
  const context = cpu.save();
  const moment = history.take();
  return {
    restore() {
      history.restore(moment);
      cpu.restore(context);
    },
    dispose: () => history.forget(moment),
  };
}

/** `saveOwn` notes what the machine has beyond registers and memory, and returns what puts that back. */
export function machineSnapshots(cpu: Cpu, saveOwn?: () => (() => void) | undefined): Snapshots {
  const save = (): Saved => {
    const [saved, restoreOwn] = [saveMachine(cpu), saveOwn?.()];
    return { ...saved, restore: () => (saved.restore(), restoreOwn?.()) };
  };
  return new Snapshots(save, () => cpu.memory.release());
}

/** The loader's objects keep their identity. A restore walks them only if the loader has been called since. */
function saveRuntime(process: LinuxProcess): Saved {
  const { runtimeState } = process;
  const recorder = new Recorder();
  recorder.share(process, process.mappings);
  (process.runtime as Partial<LinuxRuntime>).fork?.(recorder);
  return {
    restore() {
      if (process.runtimeState !== runtimeState) recorder.restore();
      process.runtimeState = runtimeState;
    },
  };
}

/**
 * `process` is its kernel's first. `saveOwn` notes what the library itself remembers of the guest's memory, and returns
 * what puts that back. A restore also revives a process that has crashed, exited or been left in a system call.
 */
export function librarySnapshots(process: LinuxProcess, saveOwn?: () => () => void): Snapshots {
  const save = (): Saved => {
    const kernelSide = saveProcess(process, () => saveMachine(process.cpu));
    const runtime = saveRuntime(process);
    const restoreOwn = saveOwn?.();
    return {
      restore() {
        kernelSide.restore();
        runtime.restore();
        restoreOwn?.();
      },
      dispose: () => kernelSide.dispose?.(),
    };
  };
  return new Snapshots(save, () => releaseKernel(process));
}

/** Closes the files and frees the memory of all a library's processes. */
function releaseKernel({ kernel }: LinuxProcess): void {
  kernel.dispose();
  for (const { cpu } of kernel.processes.values()) cpu.memory.release();
}
