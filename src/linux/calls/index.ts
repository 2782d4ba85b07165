import type { SystemCall } from "./common/call.js";
import { attributeCalls } from "./files/attributes.js";
import { descriptorCalls } from "./files/descriptors.js";
import { directoryCalls } from "./files/directories.js";
import { legacyCalls } from "./files/legacy.js";
import { lockCalls } from "./files/locks.js";
import { sizeCalls } from "./files/sizes.js";
import { statusCalls } from "./files/status.js";
import { eventCalls } from "./io/events.js";
import { ioctlCalls } from "./io/ioctl.js";
import { messageCalls } from "./io/messages.js";
import { pollCalls } from "./io/poll.js";
import { socketCalls } from "./io/sockets.js";
import { spliceCalls } from "./io/splice.js";
import { transferCalls } from "./io/transfer.js";
import { memoryCalls } from "./memory/memory.js";
import { childCalls } from "./processes/children.js";
import { execCalls } from "./processes/exec.js";
import { futexCalls } from "./processes/futex.js";
import { legacySignalCalls } from "./processes/legacy-signals.js";
import { prctlCalls } from "./processes/prctl.js";
import { priorityCalls } from "./processes/priority.js";
import { processCalls } from "./processes/process.js";
import { schedulingCalls } from "./processes/scheduling.js";
import { signalCalls } from "./processes/signals.js";
import { threadAreaCalls } from "./processes/thread-areas.js";
import { threadCalls } from "./processes/threads.js";
import { machineCalls } from "./system/machine.js";
import { proxyKernelCalls } from "./system/proxy-kernel.js";
import { timeCalls } from "./system/time.js";
import { timerCalls } from "./system/timers.js";

/** An object with a prototype would get a new shape for each name, which costs a megabyte at every start. */
function dictionaryOf(topics: readonly Readonly<Record<string, SystemCall>>[]): Record<string, SystemCall> {
  return Object.assign(Object.create(null), ...topics);
}

/** By the kernel's names. Each architecture's `callNames` gives them their numbers. */
export const systemCalls: Readonly<Record<string, SystemCall>> = dictionaryOf([
  attributeCalls,
  childCalls,
  descriptorCalls,
  directoryCalls,
  eventCalls,
  execCalls,
  futexCalls,
  ioctlCalls,
  legacyCalls,
  legacySignalCalls,
  lockCalls,
  machineCalls,
  memoryCalls,
  messageCalls,
  pollCalls,
  prctlCalls,
  priorityCalls,
  processCalls,
  proxyKernelCalls,
  schedulingCalls,
  signalCalls,
  sizeCalls,
  socketCalls,
  spliceCalls,
  statusCalls,
  threadAreaCalls,
  threadCalls,
  timeCalls,
  timerCalls,
  transferCalls,
]);

/** Calls that libraries try and do without. They fail with `ENOSYS`, and no notice. */
export const probes: ReadonlySet<string> = new Set([
  "get_mempolicy",
  "io_uring_setup",
  "openat2",
  "pidfd_getfd",
  "pidfd_open",
  "pidfd_send_signal",
  "riscv_hwprobe",
  "rseq",
]);
