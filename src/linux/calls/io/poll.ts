// Waiting for descriptors.
import { alignUp } from "../../../../memory/page.js";
import { type Blocking, Interrupted } from "../../basics/blocking.js";
import { MICROSECOND, SECOND } from "../../basics/clock.js";
import { fail } from "../../basics/errno.js";
import { fixedStructure } from "../../basics/structure.js";
import {
  type FileHandle,
  POLLERR,
  POLLHUP,
  POLLIN,
  POLLNVAL,
  POLLOUT,
  readiness,
} from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";
import { withSignalMask } from "../../signal-delivery/masks.js";
import { call } from "../common/call.js";
import { loadDuration, storeTimespec, storeTimeval } from "../common/time-structures.js";
import { holding, nextChange, waitOrSignal } from "../common/waiting.js";

const MILLISECOND = 1000n * MICROSECOND;
const POLLPRI = 0x2;
const pollfd = fixedStructure({ number: "i32", events: "u16", found: "u16" });
/** What puts a descriptor in `select`'s sets for reading, writing and exceptions. */
const selectEvents = [POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI];

interface Watch {
  /** Undefined if the descriptor is not open. */
  readonly file: OpenFile | undefined;
  readonly events: number;
}

export interface Timeout {
  /** In nanoseconds. Undefined is for ever. */
  readonly duration?: bigint;
  /** Tells the guest how much time was left. */
  report?(left: bigint): void;
}

function eventsNow({ file, events }: Watch): number {
  if (events === 0) return 0;
  if (file === undefined) return POLLNVAL;
  return readiness(file.handle) & events;
}

/** Repeats `look` until it counts something, or the time is up. */
export function* waitForFiles(
  thread: Thread,
  handles: readonly FileHandle[],
  timeout: Timeout,
  look: () => number,
): Blocking {
  const { clock } = thread.process;
  const { duration } = timeout;
  const deadline = duration === undefined ? undefined : clock.monotonic() + duration;
  for (let isInterrupted = false; ;) {
    const count = look();
    const left = deadline === undefined ? undefined : deadline - clock.monotonic();
    const isOver = count > 0 || (left !== undefined && left <= 0n);
    if ((isOver || isInterrupted) && duration && left !== undefined) timeout.report?.(left > 0n ? left : 0n);
    if (isOver) return count;
    if (isInterrupted) throw new Interrupted("without a handler");
    isInterrupted = yield* waitOrSignal(nextChange(thread, handles, deadline));
  }
}

/** The events of each watch, once there is one or the time is up. */
function* waitForAny(thread: Thread, watches: readonly Watch[], timeout: Timeout): Blocking<number[]> {
  const files = watches.flatMap(({ file }) => file ?? []);
  let found: number[] = [];
  const look = (): number => (found = watches.map(eventsNow)).filter(Boolean).length;
  yield* holding(
    files,
    waitForFiles(
      thread,
      files.map(({ handle }) => handle),
      timeout,
      look,
    ),
  );
  return found;
}

function* poll(thread: Thread, list: number, count: number, timeout: Timeout): Blocking {
  const { descriptors } = thread.process;
  if (count > descriptors.limit()) fail("EINVAL");
  const entries = Array.from({ length: count }, (_, index) =>
    thread.load(pollfd, list + index * pollfd.size),
  );
  const watches = entries.map(({ number, events }) => ({
    file: descriptors.find(Number(number)),
    events: number < 0n ? 0 : Number(events) | POLLERR | POLLHUP,
  }));
  const found = yield* waitForAny(thread, watches, timeout);
  entries.forEach((entry, index) =>
    thread.store(pollfd, list + index * pollfd.size, { ...entry, found: found[index] }),
  );
  return found.filter(Boolean).length;
}

/** `addresses` are those of the sets for reading, writing and exceptions. */
function* select(thread: Thread, count: number, addresses: readonly number[], timeout: Timeout): Blocking {
  const { memory, process } = thread;
  if (count < 0) fail("EINVAL");
  count = Math.min(count, process.descriptors.limit());
  const size = alignUp(count / 8, thread.wordBytes);
  const sets = addresses
    .map((address, kind) => ({ address, events: selectEvents[kind] }))
    .filter(({ address }) => address !== 0)
    .map((set) => ({ ...set, bits: memory.read(set.address, size) }));
  const watches = sets.flatMap(({ bits, events }) =>
    Array.from({ length: count }, (_, number) => number)
      .filter((number) => bits[number >> 3] & (1 << (number & 7)))
      .map((number) => ({ file: process.descriptors.get(number).file, events, bits, number })),
  );
  const found = yield* waitForAny(thread, watches, timeout);
  for (const { bits } of sets) bits.fill(0);
  watches.forEach(({ bits, number }, index) => (bits[number >> 3] |= found[index] ? 1 << (number & 7) : 0));
  for (const { address, bits } of sets) memory.write(address, bits);
  return found.filter(Boolean).length;
}

export function millisecondTimeout(milliseconds: number): Timeout {
  return milliseconds < 0 ? {} : { duration: BigInt(milliseconds) * MILLISECOND };
}

function timespecTimeout(thread: Thread, address: number): Timeout {
  if (address === 0) return {};
  return { duration: loadDuration(thread, address), report: (left) => storeTimespec(thread, address, left) };
}

/** Linux carries surplus microseconds over into the seconds here. */
function timevalTimeout(thread: Thread, address: number): Timeout {
  if (address === 0) return {};
  const { seconds, microseconds } = thread.load(thread.structures.timeval, address);
  if (seconds < 0n || microseconds < 0n) fail("EINVAL");
  const duration = seconds * SECOND + microseconds * MICROSECOND;
  return { duration, report: (left) => storeTimeval(thread, address, left) };
}

const selectArguments = ["int", "pointer", "pointer", "pointer", "pointer"] as const;

export const pollCalls = {
  ppoll: call(["pointer", "uint", "pointer", "pointer", "size"], (thread, list, count, timeout, mask, size) =>
    withSignalMask(thread, mask, size, poll(thread, list, count, timespecTimeout(thread, timeout))),
  ),
  poll: call(["pointer", "uint", "int"], (thread, list, count, milliseconds) =>
    poll(thread, list, count, millisecondTimeout(milliseconds)),
  ),
  pselect6: call(
    [...selectArguments, "pointer"],
    (thread, count, reads, writes, exceptions, timeout, mask) => {
      // With no register left, the mask's address and size come in memory, laid out as in an `iovec`.
      const { base, length } = mask ? thread.load(thread.structures.iovec, mask) : { base: 0, length: 0 };
      const wait = select(thread, count, [reads, writes, exceptions], timespecTimeout(thread, timeout));
      return withSignalMask(thread, Number(base), Number(length), wait);
    },
  ),
  select: call(selectArguments, (thread, count, reads, writes, exceptions, timeout) =>
    select(thread, count, [reads, writes, exceptions], timevalTimeout(thread, timeout)),
  ),
};
