import { fail } from "../errno.js";
import { call, missing } from "./call.js";
import { loadDuration, sleep } from "./time.js";

const [FUTEX_WAIT, FUTEX_WAKE, FUTEX_REQUEUE, FUTEX_CMP_REQUEUE] = [0, 1, 3, 4];
const [FUTEX_WAIT_BITSET, FUTEX_WAKE_BITSET] = [9, 10];
const FUTEX_PRIVATE_FLAG = 128;
const FUTEX_CLOCK_REALTIME = 256;
const FUTEX_SIZE = 4;
const ROBUST_LIST_WORDS = 3;

// With one thread there is never a waiter to wake, and only the clock ends a wait.
export const futexCalls = {
  futex: call(
    ["pointer", "int", "uint", "pointer", "pointer", "uint"],
    function* (thread, address, operation, value, timeout, _other, third) {
      const command = operation & ~(FUTEX_PRIVATE_FLAG | FUTEX_CLOCK_REALTIME);
      const expect = (expected: number): void => {
        if (Number(thread.memory.readUint(address, FUTEX_SIZE)) !== expected) fail("EAGAIN");
      };
      if (address % FUTEX_SIZE !== 0) fail("EINVAL");
      if ((command === FUTEX_WAIT_BITSET || command === FUTEX_WAKE_BITSET) && third === 0) fail("EINVAL");
      switch (command) {
        case FUTEX_WAIT:
        case FUTEX_WAIT_BITSET: {
          if (timeout) loadDuration(thread, timeout);
          expect(value);
          if (!timeout) yield new Promise(() => {});
          const clock = operation & FUTEX_CLOCK_REALTIME ? "real" : "monotonic";
          yield* sleep(thread, timeout, command === FUTEX_WAIT ? undefined : clock);
          return fail("ETIMEDOUT");
        }
        case FUTEX_CMP_REQUEUE:
          expect(third);
          return 0;
        case FUTEX_WAKE:
        case FUTEX_WAKE_BITSET:
        case FUTEX_REQUEUE:
          return 0;
        default:
          return missing(thread, `futex operation ${command}`);
      }
    },
  ),

  set_tid_address: call(["pointer"], (thread, address) => {
    thread.clearOnExit = address;
    return thread.id;
  }),

  set_robust_list: call(["pointer", "size"], (thread, head, size) => {
    if (size !== ROBUST_LIST_WORDS * thread.process.abi.wordBytes) fail("EINVAL");
    thread.robustList = head;
  }),
};
