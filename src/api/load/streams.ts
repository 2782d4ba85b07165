// The guest's standard streams, from whatever the user hands over.
import { concerning, ElfhostError } from "../../../base/errors.js";
import type { InputStream, OutputStream } from "../../linux/streams/host-streams.js";
import { isPromise } from "../arguments.js";
import { bytesOf, isBytes, textOf } from "../bytes.js";
import type { Input, Output } from "../types.js";

/** Bytes of one stream that are kept for the result. V8's longest string has 512 Mi characters. */
export const CAPTURE_LIMIT = 64 * 2 ** 20;
const END = new Uint8Array(0);

/** Ends the run with what a user's stream has thrown. */
type Fail = (error: unknown) => void;

export interface Releasable {
  release(): void;
}

interface Chunks extends Releasable {
  next(): Promise<{ done?: boolean; value?: unknown }>;
}

/** A stream stays the user's: it is unlocked at the end, and not closed. A generator is ended. */
function chunksOf(input: Exclude<Input, string | Uint8Array>): Chunks {
  if ("getReader" in input) {
    const reader = input.getReader() as ReadableStreamDefaultReader<unknown>;
    return { next: () => reader.read(), release: () => reader.releaseLock() };
  }
  if (isNodeStream(input)) return nodeChunks(input);
  const iterator = input[Symbol.asyncIterator]();
  return {
    next: async () => iterator.next(),
    release: () => void Promise.resolve(iterator.return?.()).catch(() => {}),
  };
}

interface Emitter {
  on(event: string, listener: (error?: unknown) => void): unknown;
  off(event: string, listener: (error?: unknown) => void): unknown;
}

interface NodeReadable extends Emitter {
  read(): unknown;
  readonly readableEnded: boolean;
  readonly destroyed: boolean;
  readonly errored?: unknown;
}

const isNodeStream = (input: object): input is NodeReadable => "readableEnded" in input && "off" in input;

/** Node's own iterator cannot be ended while it waits, and would take a chunk from the stream's next reader. */
function nodeChunks(stream: NodeReadable): Chunks {
  const events = ["readable", "end", "close", "error"];
  let wake = (): void => {};
  const listener = (): void => wake();
  for (const event of events) stream.on(event, listener);
  return {
    async next() {
      for (;;) {
        const value = stream.destroyed ? null : stream.read();
        if (stream.errored) throw stream.errored;
        if (value !== null) return { value };
        if (stream.readableEnded || stream.destroyed) return { done: true };
        await new Promise<void>((resolve) => (wake = resolve));
      }
    },
    release() {
      // A stream that has failed may not have emitted its error yet.
      for (const event of events) if (event !== "error" || !stream.errored) stream.off(event, listener);
    },
  };
}

/** Takes a chunk only when the guest has used up the last and asks for more. */
export function inputFrom(input: Input, fail: Fail): InputStream & Releasable {
  const isWhole = typeof input === "string" || isBytes(input);
  let rest: Uint8Array = isWhole ? new Uint8Array(bytesOf(input)) : END;
  let hasEnded = isWhole;
  let chunks: Chunks | undefined;
  let pending: Promise<void> | undefined;
  const pull = async (): Promise<void> => {
    const { done, value } = await (chunks ??= chunksOf(input as Exclude<Input, string | Uint8Array>)).next();
    if (done) hasEnded = true;
    else if (typeof value === "string" || isBytes(value)) rest = new Uint8Array(bytesOf(value));
    else throw new ElfhostError("USAGE", "options.stdin gave a chunk that is no string and no Uint8Array");
    pending = undefined;
  };
  const wait = async (): Promise<void> => {
    if (rest.length === 0 && !hasEnded) await (pending ??= pull().catch(fail));
  };
  return {
    isTerminal: false,
    read(length) {
      if (rest.length === 0 && !hasEnded && length > 0) return void wait();
      const bytes = rest.subarray(0, length);
      rest = rest.subarray(bytes.length);
      return bytes;
    },
    wait,
    release() {
      hasEnded = true;
      chunks?.release();
    },
  };
}

interface Sink extends Releasable {
  write(bytes: Uint8Array): unknown;
}

function sinkOf(output: Output, fail: Fail): Sink {
  if (typeof output === "function") return { write: (bytes) => output(bytes), release() {} };
  if ("getWriter" in output) {
    return {
      // It is locked only while it is written to, so that one stream can take both outputs.
      write(bytes) {
        const writer = output.getWriter();
        const written = writer.write(bytes);
        writer.releaseLock();
        return written;
      },
      release() {},
    };
  }
  // Node's stream also emits an error that it has called back with, and with no listener that ends the process.
  const emitter = output as Partial<Emitter>;
  let hasFailed = false;
  emitter.on?.("error", fail);
  return {
    write: (bytes) =>
      new Promise<void>((resolve, reject) => {
        output.write(bytes, (error) => {
          if (!error) return resolve();
          hasFailed = true;
          reject(error);
        });
      }),
    release: () => void (hasFailed || emitter.off?.("error", fail)),
  };
}

export function outputTo(output: Output, fail: Fail): OutputStream & Releasable {
  const sink = sinkOf(output, fail);
  return {
    isTerminal: false,
    write(bytes) {
      const result = sink.write(bytes.slice());
      return isPromise(result) ? Promise.resolve(result).then(() => {}, fail) : undefined;
    },
    release: sink.release,
  };
}

export function tooMuchOutput(name: "stdout" | "stderr"): ElfhostError {
  const error = new ElfhostError(
    "LIMIT_REACHED",
    `the guest has written more than ${CAPTURE_LIMIT / 2 ** 20} MiB to ${name}`,
    [["hint", `pass \`${name}\` to take the output as it comes`]],
  );
  return concerning(name, error);
}

/** Keeps the output for the result. */
export class Capture implements OutputStream {
  readonly isTerminal = false;
  private bytes = END;
  private length = 0;

  constructor(private readonly name: "stdout" | "stderr") {}

  get text(): string {
    return textOf(this.bytes.subarray(0, this.length));
  }

  write(bytes: Uint8Array): void {
    const length = this.length + bytes.length;
    if (length > CAPTURE_LIMIT) throw tooMuchOutput(this.name);
    if (length > this.bytes.length) {
      const larger = new Uint8Array(Math.min(2 * length, CAPTURE_LIMIT));
      larger.set(this.bytes);
      this.bytes = larger;
    }
    this.bytes.set(bytes, this.length);
    this.length = length;
  }
}
