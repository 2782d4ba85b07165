// How a process gets an address space, and how it leaves one.
import { Copier } from "../../../base/copier.js";
import { RegionMap } from "../../../memory/region-map.js";
import type { Blocking } from "../basics/blocking.js";
import { fail } from "../basics/errno.js";
import { RUN_LIMITS, RLIMIT_NPROC } from "../basics/limits.js";
import type { LinuxProcess } from "./process.js";
import type { Thread } from "./thread.js";

export interface ForkRequest {
  readonly sharesMemory?: boolean;
  /** Whether the caller waits until the child executes a program or ends. */
  readonly waits?: boolean;
  /** Whether the child is one of the caller's parent. */
  readonly isSibling?: boolean;
  readonly exitSignal: number;
  /** Gives the child's thread its registers. By default it goes on as the caller does. */
  readonly start?: (child: Thread) => void;
}

/** `RLIMIT_NPROC` counts threads and zombies, and does not hold for root. */
export function checkRoomForThread({ kernel, limits, identity }: LinuxProcess): void {
  const { size } = kernel.threads;
  const zombies = kernel.processes.size - kernel.total(() => 1);
  if (size >= RUN_LIMITS.threads || (identity.userId !== 0 && size + zombies >= limits[RLIMIT_NPROC].soft))
    fail("EAGAIN");
}

/** Makes a child, and returns its id. */
export function* forkProcess(thread: Thread, request: ForkRequest): Blocking {
  const { process: parent } = thread;
  const { kernel } = parent;
  const loader = kernel.loader ?? thread.failAsMissing("a new process while only linking");
  checkRoomForThread(parent);
  if (kernel.processes.size >= RUN_LIMITS.processes) fail("EAGAIN");
  if (kernel.descriptorCount + parent.descriptors.size > RUN_LIMITS.descriptors) fail("ENOMEM");
  if (kernel.total(({ mappings }) => mappings.count) + parent.mappings.count > RUN_LIMITS.mappings)
    fail("ENOMEM");

  const copier = request.sharesMemory ? undefined : new Copier();
  const cpu = copier ? loader.createCpu(parent, copier.of(parent.cpu.memory)) : parent.cpu;
  const child = parent.createChild(cpu, copier ? parent.mappings.copyFor(cpu.memory) : parent.mappings);
  if (copier) child.runtime = loader.copyRuntime(parent, child, copier);
  child.workingDirectory = Object.assign(kernel.files.track("/"), parent.workingDirectory);
  child.family.exitSignal = request.isSibling ? parent.family.exitSignal : request.exitSignal;
  if (request.isSibling) child.family.moveTo(parent.family.parent);
  if (request.start) request.start(child.leader);
  else child.leader.continueFrom(thread);

  if (request.waits) yield* waitInVfork(thread, child);
  return child.identity.processId;
}

/**
 * The process is about to end or to execute a program. Returns what frees the address space, which is nothing if
 * another process still runs in it.
 */
export function leaveAddressSpace(process: LinuxProcess): () => void {
  const { kernel, cpu, mappings, family } = process;
  family.resident = Math.max(family.resident, cpu.memory.touchedBytes);
  family.vforkParent?.wake();
  family.vforkParent = undefined;

  const others = [...kernel.processes.values()].filter(
    (other) => other !== process && other.cpu === cpu && !other.exit,
  );
  if (others.length > 0) {
    if (process.runtime.linux === process) handOverRuntime(process, others);
    return () => {};
  }
  // A crash report looks at the first process's last one.
  const isKept = process === kernel.first && process.exit !== undefined;
  return () => {
    mappings.releaseFiles();
    if (!isKept) cpu.memory.release();
  };
}

/** The child runs on this thread's stack, so no handler may run until it is done. */
function* waitInVfork(thread: Thread, { family }: LinuxProcess): Blocking<void> {
  family.vforkParent = thread;
  thread.isUninterruptible = true;
  try {
    yield* thread.park();
  } finally {
    thread.isUninterruptible = false;
    family.vforkParent = undefined;
  }
}

/** A runtime belongs to the process that it was made for, so those who stay need one of their own. */
function handOverRuntime(leaver: LinuxProcess, others: readonly LinuxProcess[]): void {
  const copier = new Copier();
  copier.share(leaver.cpu.memory);
  copier.shareInstances(RegionMap);
  const runtime = leaver.kernel.loader?.copyRuntime(leaver, others[0], copier);
  for (const other of others) other.runtime = runtime ?? other;
}
