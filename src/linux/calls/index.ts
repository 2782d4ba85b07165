import { attributeCalls } from "./attributes.js";
import type { SystemCall } from "./call.js";
import { childCalls } from "./children.js";
import { descriptorCalls } from "./descriptors.js";
import { directoryCalls } from "./directories.js";
import { eventCalls } from "./events.js";
import { execCalls } from "./exec.js";
import { futexCalls } from "./futex.js";
import { ioctlCalls } from "./ioctl.js";
import { legacyCalls } from "./legacy.js";
import { lockCalls } from "./locks.js";
import { machineCalls } from "./machine.js";
import { memoryCalls } from "./memory.js";
import { messageCalls } from "./messages.js";
import { pollCalls } from "./poll.js";
import { prctlCalls } from "./prctl.js";
import { priorityCalls } from "./priority.js";
import { processCalls } from "./process.js";
import { schedulingCalls } from "./scheduling.js";
import { signalCalls } from "./signals.js";
import { sizeCalls } from "./sizes.js";
import { socketCalls } from "./sockets.js";
import { spliceCalls } from "./splice.js";
import { statusCalls } from "./status.js";
import { threadCalls } from "./threads.js";
import { timeCalls } from "./time.js";
import { timerCalls } from "./timers.js";
import { transferCalls } from "./transfer.js";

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
  lockCalls,
  machineCalls,
  memoryCalls,
  messageCalls,
  pollCalls,
  prctlCalls,
  priorityCalls,
  processCalls,
  schedulingCalls,
  signalCalls,
  sizeCalls,
  socketCalls,
  spliceCalls,
  statusCalls,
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
