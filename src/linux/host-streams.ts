// What the kernel has to know of the host's streams: who waits for a slow reader, and which keys are signals.
import type { InputStream, LinuxOptions, OutputStream } from "./host.js";
import type { Kernel } from "./kernel.js";
import type { Scheduler } from "./scheduler.js";
import { actOnKeys } from "./signals/index.js";

export function watchStreams(kernel: Kernel): LinuxOptions {
  const { options, scheduler } = kernel;
  const { stdin } = options;
  const writer = options.deterministic ? holdingEverybody : holdingTheWriter;
  const watch = (stream: OutputStream | undefined): OutputStream | undefined =>
    stream && { isTerminal: stream.isTerminal, write: writer(stream, scheduler) };
  return {
    ...options,
    stdin: stdin?.isTerminal ? keyboard(stdin, kernel) : stdin,
    stdout: watch(options.stdout),
    stderr: watch(options.stderr),
  };
}

function keyboard(stream: InputStream, kernel: Kernel): InputStream {
  return {
    isTerminal: true,
    read: (length) => actOnKeys(kernel, stream.read(length)),
    wait: () => stream.wait(),
  };
}

function holdingTheWriter(stream: OutputStream, scheduler: Scheduler): OutputStream["write"] {
  return (bytes) => {
    const drained = stream.write(bytes);
    return drained instanceof Promise ? scheduler.fromHost(drained) : undefined;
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
