// Descriptors that stand for events: epoll, eventfd and timerfd.
import type { Blocking } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import { O_CLOEXEC, O_NONBLOCK } from "../../files/file-system.js";
import { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";
import { withSignalMask } from "../../signal-delivery/masks.js";
import { eventCounter, TimerFile } from "../../special-files/counters.js";
import { Epoll, EPOLLEXCLUSIVE } from "../../special-files/epoll.js";
import { call, checkFlags } from "../common/call.js";
import { loadDuration, loadItimerspec, storeItimerspec } from "../common/time-structures.js";
import { holding } from "../common/waiting.js";
import { millisecondTimeout, type Timeout, waitForFiles } from "./poll.js";

const [EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD] = [1, 2, 3];
const EFD_SEMAPHORE = 1;
const [TFD_TIMER_ABSTIME, TFD_TIMER_CANCEL_ON_SET] = [1, 2];
/** By `clockid_t`: `CLOCK_REALTIME`, `CLOCK_MONOTONIC` and `CLOCK_BOOTTIME`. */
const timerClocks: Readonly<Record<number, "real" | "monotonic" | undefined>> = {
  0: "real",
  1: "monotonic",
  7: "monotonic",
};

const newEpoll = ({ process }: Thread): Epoll => new Epoll(process.kernel.quotas.epollEntries);
const epollOf = ({ handle }: OpenFile): Epoll => (handle instanceof Epoll ? handle : fail("EINVAL"));
const timerOf = ({ handle }: OpenFile): TimerFile => (handle instanceof TimerFile ? handle : fail("EINVAL"));

function* waitForEvents(
  thread: Thread,
  file: OpenFile,
  list: number,
  limit: number,
  timeout: Timeout,
): Blocking {
  const { epollEvent } = thread.structures;
  if (limit <= 0 || limit * epollEvent.size >= 2 ** 31) fail("EINVAL");
  const epoll = epollOf(file);
  const take = (): number =>
    epoll.take(limit, ({ events, data }, index) =>
      thread.store(epollEvent, list + index * epollEvent.size, { events, data }),
    );
  return yield* holding([file], waitForFiles(thread, [epoll], timeout, take));
}

export const eventCalls = {
  epoll_create1: call(["int"], (thread, flags) => {
    checkFlags(flags, O_CLOEXEC);
    return thread.process.descriptors.install(newEpoll(thread), flags);
  }),
  epoll_create: call(["int"], (thread, size) =>
    size > 0 ? thread.process.descriptors.install(newEpoll(thread), 0) : fail("EINVAL"),
  ),

  epoll_ctl: call(["file", "int", "int", "pointer"], (thread, instance, operation, number, address) => {
    const given =
      operation === EPOLL_CTL_DEL ? undefined : thread.load(thread.structures.epollEvent, address);
    const { file } = thread.process.descriptors.get(number);
    if (file.handle.ready === undefined) fail("EPERM");
    if (file === instance) fail("EINVAL");
    const epoll = epollOf(instance);
    if (given === undefined) return epoll.remove(number, file);
    const event = { events: Number(given.events) | 0, data: given.data };
    if (event.events & EPOLLEXCLUSIVE && (operation !== EPOLL_CTL_ADD || file.handle instanceof Epoll))
      fail("EINVAL");
    if (operation === EPOLL_CTL_ADD) epoll.add(number, file, event);
    else if (operation === EPOLL_CTL_MOD) epoll.modify(number, file, event);
    else fail("EINVAL");
  }),

  epoll_wait: call(["file", "pointer", "int", "int"], (thread, file, list, limit, milliseconds) =>
    waitForEvents(thread, file, list, limit, millisecondTimeout(milliseconds)),
  ),
  epoll_pwait: call(
    ["file", "pointer", "int", "int", "pointer", "size"],
    (thread, file, list, limit, milliseconds, mask, size) =>
      withSignalMask(
        thread,
        mask,
        size,
        waitForEvents(thread, file, list, limit, millisecondTimeout(milliseconds)),
      ),
  ),
  epoll_pwait2: call(
    ["file", "pointer", "int", "pointer", "pointer", "size"],
    (thread, file, list, limit, time, mask, size) => {
      const timeout = time ? { duration: loadDuration(thread, time) } : {};
      return withSignalMask(thread, mask, size, waitForEvents(thread, file, list, limit, timeout));
    },
  ),

  eventfd2: call(["uint", "int"], (thread, count, flags) => {
    checkFlags(flags, EFD_SEMAPHORE | O_CLOEXEC | O_NONBLOCK);
    return thread.process.descriptors.install(
      eventCounter(BigInt(count), (flags & EFD_SEMAPHORE) !== 0),
      flags,
    );
  }),
  eventfd: call(["uint"], (thread, count) =>
    thread.process.descriptors.install(eventCounter(BigInt(count), false), 0),
  ),

  timerfd_create: call(["int", "int"], (thread, id, flags) => {
    const { clock } = thread.process;
    const name = timerClocks[id] ?? fail("EINVAL");
    checkFlags(flags, O_CLOEXEC | O_NONBLOCK);
    return thread.process.descriptors.install(
      new TimerFile(
        () => clock.monotonic(),
        () => clock[name](),
      ),
      flags,
    );
  }),
  timerfd_settime: call(["file", "int", "pointer", "pointer"], (thread, file, flags, setting, before) => {
    const { interval, left: first } = loadItimerspec(thread, setting);
    checkFlags(flags, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET);
    const timer = timerOf(file);
    const old = timer.setting;
    timer.arm(
      first === 0n ? undefined : first - (flags & TFD_TIMER_ABSTIME ? timer.ownClock() : 0n),
      interval,
    );
    if (before) storeItimerspec(thread, before, old);
  }),
  timerfd_gettime: call(["file", "pointer"], (thread, file, address) =>
    storeItimerspec(thread, address, timerOf(file).setting),
  ),
};
