import { signalCodes } from "../signals/info.js";
import { signalNumbers } from "../signals/numbers.js";
import type { LinuxProcess } from "./process.js";
import type { ChildChange } from "./process-signals.js";
import type { Thread } from "./thread.js";

/** The parent of an orphan. It is no process of the run, and never leaves a zombie. */
const INIT = 1;

/** Nanoseconds on the CPU, and the most bytes that one process has had in memory. */
export interface ResourceUsage {
  readonly time: bigint;
  readonly resident: number;
}

function sum(a: ResourceUsage, b: ResourceUsage): ResourceUsage {
  return { time: a.time + b.time, resident: Math.max(a.resident, b.resident) };
}

/** Whether its parent is in its session but not in its group, as a shell is to a job. */
function anchorsItsGroup({ family, kernel }: LinuxProcess): boolean {
  const parent = family.parent?.family;
  if (parent === undefined) return family === kernel.first.family;
  return parent.groupId !== family.groupId && parent.sessionId === family.sessionId;
}

/** Nobody is left to continue the stopped members of a group that has lost its last anchor. */
function hangUpIfOrphaned(members: readonly LinuxProcess[]): void {
  const living = members.filter(({ exit }) => !exit);
  if (living.some(anchorsItsGroup) || !living.some(({ isStopped }) => isStopped)) return;
  for (const signal of [signalNumbers.SIGHUP, signalNumbers.SIGCONT])
    for (const { signals } of living) signals.send({ signal, code: signalCodes.SI_KERNEL });
}

/** A process's place among the others: its parent and children, its group and its session. */
export class ProcessFamily {
  /** Oldest first, with the zombies. */
  readonly children = new Set<LinuxProcess>();
  /** Undefined for the first process, and for an orphan. */
  parent: LinuxProcess | undefined;
  groupId: number;
  sessionId: number;
  /** What the parent gets when the process ends, or 0. */
  exitSignal: number = signalNumbers.SIGCHLD;
  /** What the process gets when its parent ends, or 0. */
  parentDeathSignal = 0;
  /** Whether it adopts the orphans among its descendants. */
  isSubreaper = false;
  hasExecuted = false;
  /** What no `wait` has taken yet. */
  change: ChildChange | undefined;
  /** Of the children that have been waited for, and theirs. */
  childrenUsage: ResourceUsage = { time: 0n, resident: 0 };
  /** The most bytes in the address spaces that it has left. */
  resident = 0;
  /** Its threads that are in `wait`. */
  readonly waiters = new Set<Thread>();
  /** The thread that waits in `vfork` until this process leaves their address space. */
  vforkParent: Thread | undefined;

  /** The first process leads its own group and session. */
  constructor(
    private readonly process: LinuxProcess,
    parent: LinuxProcess | undefined,
  ) {
    const { processId } = process.identity;
    this.groupId = parent?.family.groupId ?? processId;
    this.sessionId = parent?.family.sessionId ?? processId;
    if (parent) this.moveTo(parent);
  }

  /** With that of the children that it has waited for. */
  get usage(): ResourceUsage {
    return sum({ time: this.process.processorTime, resident: this.resident }, this.childrenUsage);
  }

  moveTo(parent: LinuxProcess | undefined): void {
    const { process } = this;
    this.parent?.family.children.delete(process);
    parent?.family.children.add(process);
    this.parent = parent;
    process.identity = { ...process.identity, parentId: parent?.identity.processId ?? INIT };
  }

  /** Tells the parent that the process has stopped, gone on or ended. */
  report(change: ChildChange): void {
    const { parent, process } = this;
    this.change = change;
    if (parent === undefined) return;
    // The wait ends first, so that the signal does not interrupt it.
    for (const thread of parent.family.waiters) thread.wake();
    parent.signals.childChanged(process, change, process.exit ? this.exitSignal : signalNumbers.SIGCHLD);
  }

  /** The process has ended: its children get a new parent, and it is a zombie unless nobody is to wait for it. */
  noteEnd(): void {
    const { process, parent } = this;
    const { exit } = process;
    if (exit === undefined) return;
    const { processId, userId } = process.identity;
    const sender = { code: signalCodes.SI_USER, processId, userId };
    const groups = [process, ...this.children].filter(anchorsItsGroup).map(({ family }) => family.groupId);
    let heir = parent;
    while (heir && (heir.exit || !heir.family.isSubreaper)) heir = heir.family.parent;
    for (const child of [...this.children]) {
      const { family } = child;
      family.moveTo(heir);
      family.exitSignal = signalNumbers.SIGCHLD;
      if (child.exit) family.noteEnd();
      else if (family.parentDeathSignal !== 0)
        child.signals.send({ ...sender, signal: family.parentDeathSignal });
    }
    for (const group of new Set(groups)) hangUpIfOrphaned(process.kernel.membersOf(group));
    if (!this.isAwaited()) this.remove();
    this.report(
      exit.kind === "signal"
        ? { code: signalCodes.CLD_KILLED, status: exit.status - 128 }
        : { code: signalCodes.CLD_EXITED, status: exit.status },
    );
  }

  /** A `wait` has taken the zombie. */
  reap(): void {
    const family = this.parent?.family;
    if (family) family.childrenUsage = sum(family.childrenUsage, this.usage);
    this.remove();
  }

  private isAwaited(): boolean {
    if (this.parent === undefined) return false;
    return this.exitSignal !== signalNumbers.SIGCHLD || !this.parent.signals.discardsChildren;
  }

  private remove(): void {
    const { kernel, identity } = this.process;
    this.parent?.family.children.delete(this.process);
    kernel.processes.delete(identity.processId);
  }
}
