// What the scheduler has to know of a guest that waits for the reader of its output.
import type { StandardStreams, OutputStream } from "./host-streams.js";

interface OutputScheduler {
  /** Whether the host is holding its event loop. */
  readonly isSynchronous: boolean;
  /** Marks a promise that the host will settle. */
  fromHost(promise: Promise<void>): Promise<void>;
  /** Nobody runs until the promise is fulfilled. */
  holdUntil(promise: Promise<unknown>): void;
}

export function watchStreams(
  streams: StandardStreams,
  scheduler: OutputScheduler,
  isDeterministic = false,
): StandardStreams {
  const writer = isDeterministic ? holdingEverybody : holdingTheWriter;
  const watch = (stream: OutputStream | undefined): OutputStream | undefined =>
    stream && { isTerminal: stream.isTerminal, file: stream.file, write: writer(stream, scheduler) };
  return { ...streams, stdout: watch(streams.stdout), stderr: watch(streams.stderr) };
}

function holdingTheWriter(stream: OutputStream, scheduler: OutputScheduler): OutputStream["write"] {
  return (bytes) => {
    const drained = stream.write(bytes);
    if (!(drained instanceof Promise)) return undefined;
    return scheduler.isSynchronous ? void drained.catch(() => {}) : scheduler.fromHost(drained);
  };
}

/** If other threads ran meanwhile, the speed of the reader would show in a deterministic run. */
function holdingEverybody(stream: OutputStream, scheduler: OutputScheduler): OutputStream["write"] {
  let failure: { error: unknown } | undefined;
  return (bytes) => {
    if (failure) throw failure.error;
    const drained = stream.write(bytes);
    if (drained instanceof Promise) scheduler.holdUntil(drained.catch((error) => (failure = { error })));
  };
}
