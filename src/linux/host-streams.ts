// The host's streams are all that can wake a guest from outside, so the scheduler has to know of waits for them.
import type { InputStream, LinuxOptions, OutputStream } from "./host.js";
import type { Scheduler } from "./scheduler.js";

export function watchStreams(options: LinuxOptions, scheduler: Scheduler): LinuxOptions {
  const { stdin, stdout, stderr } = options;
  const output = options.deterministic ? holdingEverybody : holdingTheWriter;
  return {
    ...options,
    stdin: stdin && changed<InputStream>(stdin, { wait: () => scheduler.fromHost(stdin.wait()) }),
    stdout: stdout && changed(stdout, { write: output(stdout, scheduler) }),
    stderr: stderr && changed(stderr, { write: output(stderr, scheduler) }),
  };
}

/** A stream may be an instance of a class, so it is not copied. */
function changed<Stream extends object>(stream: Stream, changes: Partial<Stream>): Stream {
  return new Proxy(stream, {
    get(_, key): unknown {
      const value: unknown = Reflect.get(key in changes ? changes : stream, key);
      return typeof value === "function" ? value.bind(stream) : value;
    },
  });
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
