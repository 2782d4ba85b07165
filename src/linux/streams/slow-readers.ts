// What the scheduler has to know of a guest that waits for the reader of its output.
import type { LinuxOptions, OutputStream } from "../process/options.js";
import type { Scheduler } from "../process/scheduler.js";

export function watchStreams(options: LinuxOptions, scheduler: Scheduler): LinuxOptions {
  const writer = options.deterministic ? holdingEverybody : holdingTheWriter;
  const watch = (stream: OutputStream | undefined): OutputStream | undefined =>
    stream && { isTerminal: stream.isTerminal, file: stream.file, write: writer(stream, scheduler) };
  return { ...options, stdout: watch(options.stdout), stderr: watch(options.stderr) };
}

function holdingTheWriter(stream: OutputStream, scheduler: Scheduler): OutputStream["write"] {
  return (bytes) => {
    const drained = stream.write(bytes);
    if (!(drained instanceof Promise)) return undefined;
    return scheduler.isSynchronous ? void drained.catch(() => {}) : scheduler.fromHost(drained);
  };
}

/** If other threads ran meanwhile, the speed of the reader would show in a deterministic run. */
function holdingEverybody(stream: OutputStream, scheduler: Scheduler): OutputStream["write"] {
  let failure: { error: unknown } | undefined;
  return (bytes) => {
    if (failure) throw failure.error;
    const drained = stream.write(bytes);
    if (drained instanceof Promise) scheduler.holdUntil(drained.catch((error) => (failure = { error })));
  };
}
