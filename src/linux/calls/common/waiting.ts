// How a call waits for files.
import { type Blocking, Interrupted } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import { type FileHandle, O_NONBLOCK } from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";

const waiters = new WeakMap<Promise<void>, Set<() => void>>();

/** `Promise.race` would leave a reaction on an idle file's promise at every turn of an event loop, for ever. */
function waitersFor(change: Promise<void>): Set<() => void> {
  const known = waiters.get(change);
  if (known) return known;
  const list = new Set<() => void>();
  const wakeAll = (): void => {
    waiters.delete(change);
    for (const wake of list) wake();
  };
  waiters.set(change, list);
  change.then(wakeAll, wakeAll);
  return list;
}

function withParts(handles: readonly FileHandle[]): Set<FileHandle> {
  const all = new Set(handles);
  for (const handle of all) if (handle.parts) for (const part of handle.parts()) all.add(part);
  return all;
}

/** Settles when one of the files may have changed, or at `deadline`. */
export function nextChange(
  { process }: Thread,
  handles: readonly FileHandle[],
  deadline?: bigint,
): Promise<void> {
  const changes: Promise<void>[] = [];
  for (const handle of withParts(handles)) {
    const change = handle.wait?.();
    if (change) changes.push(handle.isChangedByHost ? process.kernel.scheduler.fromHost(change) : change);
    const own = handle.deadline?.();
    if (own !== undefined && (deadline === undefined || own < deadline)) deadline = own;
  }
  const { hints } = process.kernel.scheduler;
  if (deadline === undefined && changes.length === 1) {
    hints.add(changes[0]);
    return changes[0];
  }
  let wake = (): void => {};
  const waiting = process.clock.waitUntil(deadline, new Promise<void>((resolve) => (wake = resolve)));
  const lists = changes.map((change) => waitersFor(change).add(wake));
  void waiting.then(() => lists.forEach((list) => list.delete(wake)));
  hints.add(waiting);
  return waiting;
}

/** Says whether a signal ended the wait. The caller looks once more, as what is ready by now comes first. */
export function* waitOrSignal(change: Promise<void>): Blocking<boolean> {
  try {
    yield change;
    return false;
  } catch (error) {
    if (error instanceof Interrupted) return true;
    throw error;
  }
}

/** Keeps files open during a call, as another thread may close their descriptors. */
export function* holding<T>(files: readonly OpenFile[], work: Blocking<T>): Blocking<T> {
  for (const file of files) file.retain();
  try {
    return yield* work;
  } finally {
    for (const file of files) file.release();
  }
}

export interface WaitOptions {
  readonly dontWait?: boolean;
  /** In nanoseconds; zero is for ever. */
  readonly timeout?: bigint;
  /** Another file whose change may help. */
  readonly also?: OpenFile;
}

/** Repeats `attempt` until it gives something. Where the caller will not wait that long, the error is `EAGAIN`. */
export function* whenReady<T>(
  thread: Thread,
  file: OpenFile,
  attempt: () => T | undefined,
  { dontWait, timeout, also }: WaitOptions = {},
): Blocking<T> {
  const { clock } = thread.process;
  const deadline = timeout ? clock.monotonic() + timeout : undefined;
  for (let isInterrupted = false; ;) {
    const result = attempt();
    if (result !== undefined) return result;
    const files = also ? [file, also] : [file];
    file.stalls++;
    if (dontWait || files.some(({ flags }) => flags & O_NONBLOCK)) fail("EAGAIN");
    if (deadline !== undefined && clock.monotonic() >= deadline) fail("EAGAIN");
    if (isInterrupted)
      throw new Interrupted(deadline === undefined ? "with SA_RESTART" : "without a handler");
    isInterrupted = yield* waitOrSignal(
      nextChange(
        thread,
        files.map(({ handle }) => handle),
        deadline,
      ),
    );
  }
}
