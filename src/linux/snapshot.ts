// The kernel's side of a snapshot of the first process, taken between two calls into it.
import { ElfhostError } from "../../base/errors.js";
import type { Saved } from "../../base/saved.js";
import { killedBy } from "./process/exit.js";
import type { LinuxProcess } from "./process/process.js";
import type { Thread } from "./process/thread.js";
import { signalNumbers } from "./signals/numbers.js";

const ALL_SIGNALS = ~0n;

/** What the process has that a snapshot could not bring back. */
function obstacleIn(process: LinuxProcess): string | undefined {
  const { kernel, signals, threads, leader } = process;
  const timers = [...signals.timers.itimers.values(), ...signals.timers.posix.values()];
  if (threads.size > 1 || leader.hasEnded) return "other threads";
  if (kernel.processes.size > 1) return "child processes";
  if (leader.wait || leader.resumption) return "a system call under way";
  if (leader.signals.allPending !== 0n) return "a pending signal";
  if (timers.some(({ setting }) => setting.left > 0n)) return "a running timer";
  return undefined;
}

/** Ends what has begun since a snapshot, and leaves `thread` alone on the CPU, even if it has ended. */
function leaveOnly(thread: Thread): void {
  const { process } = thread;
  const { kernel, signals } = process;
  for (const other of kernel.processes.values())
    if (other !== process) other.end(killedBy(signalNumbers.SIGKILL));
  for (const other of kernel.processes.values()) if (other !== process) other.family.reap();
  for (const other of process.threads) if (other !== thread) other.end();
  thread.abandonCall();
  for (const timer of signals.timers.itimers.values()) timer.set(undefined);
  for (const timer of signals.timers.posix.values()) timer.set(undefined);
  if (thread.signals.allPending !== 0n)
    for (const { pending } of [signals, thread.signals]) pending.discard(ALL_SIGNALS);
  if (process.exit) process.workingDirectory = kernel.files.track(process.workingDirectory.path);
  process.exit = undefined;
  process.isStopped = thread.hasEnded = false;
  process.threads.add(thread);
  kernel.threads.set(thread.id, thread);
  kernel.scheduler.switchTo(thread);
}

function saveSignals({ signals, leader: { signals: own } }: LinuxProcess): Saved {
  const actions = signals.actions.copy();
  const { timers } = signals;
  const { nextId } = timers;
  const posix = [...timers.posix];
  const { blocked } = own;
  const { setting } = own.stack;
  return {
    restore() {
      signals.actions = actions.copy();
      timers.nextId = nextId;
      if (timers.posix.size > 0) timers.posix.clear();
      for (const [id, timer] of posix) timers.posix.set(id, timer);
      own.savedMask = undefined;
      own.blocked = blocked;
      own.stack.setting = setting;
      own.review();
    },
  };
}

/** It keeps the files open. */
function saveDescriptors({ descriptors }: LinuxProcess): Saved {
  const saved = new Map(
    descriptors.numbers.map((number) => {
      const { file, closeOnExec } = descriptors.get(number);
      const { position, flags, listing } = file.retain();
      return [number, { file, closeOnExec, position, flags, listing }];
    }),
  );
  return {
    restore() {
      for (const number of descriptors.numbers) if (!saved.has(number)) descriptors.close(number);
      for (const [number, { file, closeOnExec, position, flags, listing }] of saved) {
        if (descriptors.find(number) !== file) descriptors.set(number, file);
        descriptors.get(number).closeOnExec = closeOnExec;
        file.position = position;
        file.flags = flags;
        file.listing = listing;
      }
    },
    dispose: () => saved.forEach(({ file }) => file.release()),
  };
}

function saveSettings(process: LinuxProcess): Saved {
  const { umask, leader, files, family } = process;
  const { name, clearOnExit, robustList, policy, nice } = leader;
  const { childrenUsage } = family;
  const attributes = { ...process.attributes };
  const limits = [...process.limits];
  const directory = Object.assign(files.track("/"), process.workingDirectory);
  return {
    restore() {
      process.umask = umask;
      family.childrenUsage = childrenUsage;
      Object.assign(leader, { name, clearOnExit, robustList, policy, nice });
      Object.assign(process.attributes, attributes);
      for (let i = 0; i < limits.length; i++) process.limits[i] = limits[i];
      Object.assign(process.workingDirectory, directory);
    },
    dispose: () => files.forget(directory),
  };
}

/** `saveMachine` saves the registers and the memory. Restoring brings back a process that has ended, too. */
export function saveProcess(process: LinuxProcess, saveMachine: () => Saved): Saved {
  const { cpu, leader, exit, kernel } = process;
  if (exit) throw new ElfhostError("GUEST_EXITED", "cannot take a snapshot of a guest that has ended");
  const obstacle = obstacleIn(process);
  if (obstacle)
    throw new ElfhostError("NOT_IMPLEMENTED", `cannot take a snapshot of a guest that has ${obstacle}`);
  kernel.scheduler.switchTo(leader);
  const machine = saveMachine();
  const parts = [
    process.mappings.save(() => machine.restore()),
    saveSignals(process),
    saveSettings(process),
    saveDescriptors(process),
  ];
  return {
    restore() {
      if (process.cpu !== cpu)
        throw new ElfhostError("NOT_IMPLEMENTED", "cannot restore a guest that has executed another program");
      leaveOnly(leader);
      for (const part of parts) part.restore();
    },
    dispose() {
      for (const part of [...parts, machine]) part.dispose?.();
    },
  };
}
