// Scheduling policies, affinity and barriers, on a machine with one processor.
import { fail } from "../../basics/errno.js";
import { INT_SIZE } from "../../basics/structure.js";
import { type Thread, INSTRUCTIONS_PER_TURN } from "../../process/thread.js";
import { call, type SystemCall } from "../common/call.js";
import { threadWithId } from "../common/ids.js";
import { storeTimespec } from "../common/time-structures.js";

const [SCHED_OTHER, SCHED_FIFO, SCHED_RR, SCHED_BATCH, SCHED_IDLE, SCHED_DEADLINE] = [0, 1, 2, 3, 5, 6];
const SCHED_RESET_ON_FORK = 0x4000_0000;
const HIGHEST_PRIORITY = 99;
/** Global, and the global, private and core-serialising expedited ones with their registrations. */
const MEMBARRIER_COMMANDS = 0x7f;

const scheduled = (caller: Thread, id: number): Thread =>
  id < 0 ? fail("EINVAL") : threadWithId(caller, id);
const isRealTime = (policy: number): boolean => policy === SCHED_FIFO || policy === SCHED_RR;
const isOrdinary = (policy: number): boolean => [SCHED_OTHER, SCHED_BATCH, SCHED_IDLE].includes(policy);

/** The guest is not allowed a real-time policy. The others are remembered, and change nothing. */
function setPolicy(thread: Thread, id: number, policy: number | undefined, parameters: number): void {
  const priority = Number(thread.memory.readUint(parameters || fail("EINVAL"), INT_SIZE));
  const target = scheduled(thread, id);
  const kind = (policy ?? target.policy) & ~SCHED_RESET_ON_FORK;
  if (isRealTime(kind)) fail(priority >= 1 && priority <= HIGHEST_PRIORITY ? "EPERM" : "EINVAL");
  if (!isOrdinary(kind) || priority !== 0) fail("EINVAL");
  target.policy = policy ?? target.policy;
}

const priorityBound = (realTime: number): SystemCall =>
  call(["int"], (_, policy) =>
    isRealTime(policy) ? realTime : isOrdinary(policy) || policy === SCHED_DEADLINE ? 0 : fail("EINVAL"),
  );

export const schedulingCalls = {
  sched_yield: call([], ({ process }) => process.kernel.scheduler.endTurn()),

  sched_getaffinity: call(["int", "uint", "pointer"], (thread, id, size, mask) => {
    const { wordBytes } = thread;
    if (size === 0 || size % wordBytes !== 0) fail("EINVAL");
    threadWithId(thread, id);
    thread.storeWords(mask, 1);
    return wordBytes;
  }),

  sched_setaffinity: call(["int", "uint", "pointer"], (thread, id, size, mask) => {
    threadWithId(thread, id);
    if (size === 0 || !(thread.memory.readUint(mask, 1) & 1n)) fail("EINVAL");
  }),

  sched_getscheduler: call(["int"], (thread, id) => scheduled(thread, id).policy),
  sched_setscheduler: call(["int", "int", "pointer"], setPolicy),
  sched_getparam: call(["int", "pointer"], (thread, id, priority) => {
    scheduled(thread, id);
    thread.memory.writeUint(priority || fail("EINVAL"), INT_SIZE, 0);
  }),
  sched_setparam: call(["int", "pointer"], (thread, id, priority) =>
    setPolicy(thread, id, undefined, priority),
  ),
  sched_get_priority_min: priorityBound(1),
  sched_get_priority_max: priorityBound(HIGHEST_PRIORITY),
  sched_rr_get_interval: call(["int", "pointer"], (thread, id, address) => {
    scheduled(thread, id);
    storeTimespec(thread, address, BigInt(INSTRUCTIONS_PER_TURN));
  }),

  // With one processor, every thread sees all accesses in their order already.
  membarrier: call(["int", "uint"], (_, command, flags) => {
    if (flags !== 0 || command & ~MEMBARRIER_COMMANDS || command & (command - 1)) fail("EINVAL");
    return command === 0 ? MEMBARRIER_COMMANDS : 0;
  }),
};
