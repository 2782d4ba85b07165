import { fail } from "../errno.js";
import {
  type Handle,
  plainStatus,
  POLLERR,
  POLLHUP,
  POLLIN,
  POLLOUT,
  S_IFIFO,
  type Status,
} from "./file-system.js";

export const PIPE_CAPACITY = 65536;
/** A write of up to this many bytes is never split. */
const PIPE_BUF = 4096;

export function createPipe(inode: number): { reader: Handle; writer: Handle } {
  const buffer = new Uint8Array(PIPE_CAPACITY);
  let start = 0;
  let end = 0;
  let hasReader = true;
  let hasWriter = true;
  let nextChange: Promise<void> | undefined;
  let wake: (() => void) | undefined;

  const changed = (): void => {
    wake?.();
    nextChange = wake = undefined;
  };
  const room = (): number => PIPE_CAPACITY - (end - start);
  const shared = {
    seekable: false,
    status: (): Status => plainStatus(S_IFIFO | 0o600, inode),
    wait: (): Promise<void> => (nextChange ??= new Promise((resolve) => (wake = resolve))),
    available: (): number => end - start,
  };

  const reader: Handle = {
    ...shared,
    ready: () => (end > start ? POLLIN : 0) | (hasWriter ? 0 : POLLHUP),
    read(length) {
      if (start === end && hasWriter) return undefined;
      const bytes = buffer.subarray(start, Math.min(end, start + length));
      start += bytes.length;
      changed();
      return bytes;
    },
    close() {
      hasReader = false;
      changed();
    },
  };
  const writer: Handle = {
    ...shared,
    ready: () => (room() >= PIPE_BUF ? POLLOUT : 0) | (hasReader ? 0 : POLLERR),
    write(bytes) {
      if (!hasReader) fail("EPIPE");
      if (room() < (bytes.length <= PIPE_BUF ? bytes.length : 1)) return undefined;
      const taken = bytes.subarray(0, room());
      if (end + taken.length > PIPE_CAPACITY) {
        buffer.copyWithin(0, start, end);
        [start, end] = [0, end - start];
      }
      buffer.set(taken, end);
      end += taken.length;
      changed();
      return taken.length;
    },
    close() {
      hasWriter = false;
      changed();
    },
  };
  return { reader, writer };
}
