// The host's standard streams, read and written directly: Node's own streams buffer, and load slowly.
import fs from "node:fs";
import type { Handle } from "../linux/fs/file-system.js";
import type { InputStream, OutputStream, TerminalControl } from "../linux/host.js";
import { forGuest } from "./host-errors.js";
import { hostHandle, readDescriptor, Retries } from "./host-file.js";

const STDIN = 0;
const SMALLEST_PIPE = 16384;
const nodeStreams = ["stdin", "stdout", "stderr"] as const;

function isTerminal(descriptor: number): boolean {
  return fs.fstatSync(descriptor).isCharacterDevice() && process[nodeStreams[descriptor]].isTTY === true;
}

/** Making Node's stream for a pipe or a terminal is the one way to have its descriptor not block. */
function stopBlocking(descriptor: number): void {
  void process[nodeStreams[descriptor]];
}

export function hostInput(): InputStream {
  const retries = new Retries();
  return {
    isTerminal: isTerminal(STDIN),
    file: fs.fstatSync(STDIN).isFile() ? redirectedFile() : undefined,
    read(length) {
      stopBlocking(STDIN);
      return retries.attempt(() => readDescriptor(STDIN, length, null));
    },
    wait: () => retries.wait(),
  };
}

/** Node has no `lseek`. Reading in order moves the host's position, so that the next command goes on from there. */
function redirectedFile(): { handle: Handle; position: number } {
  let hostPosition = positionOf(STDIN);
  const handle: Handle = {
    seekable: true,
    status: hostHandle(STDIN).status,
    read(length, position) {
      const inOrder = position === hostPosition;
      const bytes = forGuest(() => readDescriptor(STDIN, length, inOrder ? null : position));
      if (inOrder) hostPosition += bytes.length;
      return bytes;
    },
  };
  return { handle, position: hostPosition };
}

/** Zero on a host that does not tell. */
function positionOf(descriptor: number): number {
  const path = `/proc/self/fdinfo/${descriptor}`;
  return fs.existsSync(path) ? Number(/^pos:\s*(\d+)/.exec(fs.readFileSync(path, "latin1"))?.[1] ?? 0) : 0;
}

/**
 * A host that is blocked on a full pipe sees no signal and no timeout. Not blocking costs start-up time, so unless the
 * stream has to be `interruptible` that waits until the guest has written enough to fill a pipe.
 */
export function hostOutput(descriptor: 1 | 2, interruptible = false): OutputStream {
  const retries = new Retries();
  const write = (bytes: Uint8Array): Uint8Array =>
    bytes.subarray(retries.attempt(() => fs.writeSync(descriptor, bytes)) ?? 0);
  const drain = async (rest: Uint8Array): Promise<void> => {
    for (; rest.length > 0; rest = write(rest)) await retries.wait();
  };
  let written = 0;
  if (interruptible) stopBlocking(descriptor);
  return {
    isTerminal: isTerminal(descriptor),
    write(bytes) {
      if ((written += bytes.length) > SMALLEST_PIPE) stopBlocking(descriptor);
      const rest = write(bytes);
      return rest.length > 0 ? drain(rest) : undefined;
    },
  };
}

export const hostTerminal: TerminalControl = {
  size() {
    const stream = [process.stdout, process.stderr].find(({ isTTY }) => isTTY);
    return stream && { rows: stream.rows, columns: stream.columns };
  },
  setRaw(raw) {
    if (process.stdin.isTTY) process.stdin.setRawMode(raw);
  },
};
