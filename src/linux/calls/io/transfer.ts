// Reading and writing.
import { type Blocking, cutsShort, PAUSE } from "../../basics/blocking.js";
import { fail, SystemError } from "../../basics/errno.js";
import { RLIMIT_FSIZE } from "../../basics/limits.js";
import { O_APPEND, S_IFREG, typeOf } from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";
import { signalNumbers } from "../../signals/numbers.js";
import { Socket } from "../../special-files/socket.js";
import { type IoVector, single, vector } from "../common/buffers.js";
import { call } from "../common/call.js";
import { whenReady } from "../common/waiting.js";
import { readTerminal, terminalOf } from "./terminal.js";

/** The most that passes through the host's memory at once, from or to a file and a stream. */
const FILE_CHUNK = 2 ** 20;
const STREAM_CHUNK = 2 ** 16;
export const LOFF_T_SIZE = 8;
const RWF_HIPRI = 1;
const [SEEK_SET, SEEK_CUR, SEEK_END, SEEK_DATA, SEEK_HOLE] = [0, 1, 2, 3, 4];

/** Where a transfer is in a file: the description's own position, or one for this call alone. */
export interface FileCursor {
  position: number;
}

export function cursorAt(file: OpenFile, position: number): FileCursor {
  if (position < 0) fail("EINVAL");
  return file.handle.seekable ? { position: Math.min(position, Number.MAX_SAFE_INTEGER) } : fail("ESPIPE");
}

export function readChunk(
  thread: Thread,
  file: OpenFile,
  length: number,
  cursor: FileCursor,
): Blocking<Uint8Array> {
  const { handle } = file;
  if (handle.read === undefined) fail("EBADF");
  const terminal = terminalOf(thread, file);
  if (terminal) return readTerminal(thread, file, terminal, length);
  const timeout = handle instanceof Socket ? handle.timeouts.receive : 0n;
  return whenReady(thread, file, () => handle.read?.(length, cursor.position), { timeout });
}

export function signalIfBroken(thread: Thread, error: unknown): void {
  if (error instanceof SystemError && error.code === "EPIPE") thread.signals.raise(signalNumbers.SIGPIPE);
}

/** The host has taken the bytes, so a restart would write them twice. */
function* drained(thread: Thread, written: Promise<number>): Blocking {
  thread.isUninterruptible = true;
  try {
    return (yield written) as number;
  } finally {
    thread.isUninterruptible = false;
  }
}

/** How many bytes `RLIMIT_FSIZE` lets a file take from `position`, which is at least one. */
export function roomFrom({ process, signals }: Thread, { handle }: OpenFile, position: number): number {
  const limit = process.limits[RLIMIT_FSIZE].soft;
  if (limit === Infinity || typeOf(handle.status()) !== S_IFREG) return Infinity;
  if (position < limit) return limit - position;
  signals.raise(signalNumbers.SIGXFSZ);
  return fail("EFBIG");
}

/** The same for the limit of a file that was opened without `O_LARGEFILE`, which raises no signal. */
function roomInDescription({ largestSize, handle }: OpenFile, position: number): number {
  if (position + FILE_CHUNK < largestSize || typeOf(handle.status()) !== S_IFREG) return Infinity;
  return position < largestSize ? largestSize - position : fail("EFBIG");
}

/** Writes at least one byte. The caller holds the file. */
export function* writeChunk(thread: Thread, file: OpenFile, bytes: Uint8Array, cursor: FileCursor): Blocking {
  const { handle } = file;
  if (handle.write === undefined) fail("EBADF");
  if (file.flags & O_APPEND && handle.seekable) cursor.position = handle.status().size;
  if (cursor.position + bytes.length > Number.MAX_SAFE_INTEGER) fail("EFBIG");
  const room = Math.min(roomFrom(thread, file, cursor.position), roomInDescription(file, cursor.position));
  if (room < bytes.length) bytes = bytes.subarray(0, room);
  try {
    const timeout = handle instanceof Socket ? handle.timeouts.send : 0n;
    const attempt = (): number | Promise<number> | undefined => handle.write?.(bytes, cursor.position);
    const taken = yield* whenReady(thread, file, attempt, { timeout });
    const count = typeof taken === "number" ? taken : yield* drained(thread, taken);
    cursor.position += count;
    return count;
  } catch (error) {
    signalIfBroken(thread, error);
    throw error;
  }
}

/** It holds the file itself, as a generator more would show in the cost of a small call. So does `write`. */
function* read(thread: Thread, file: OpenFile, buffers: IoVector, cursor: FileCursor): Blocking {
  if (!file.readable) fail("EBADF");
  const { seekable } = file.handle;
  const chunk = seekable || file.handle instanceof Socket ? FILE_CHUNK : STREAM_CHUNK;
  let done = 0;
  file.retain();
  try {
    while (done < buffers.length) {
      if (done > 0) yield PAUSE;
      // Look before reading: bytes that have left a stream cannot be put back.
      const wanted = Math.min(buffers.length - done, chunk);
      const room = buffers.reachable(done, wanted, "write");
      if (room === 0) {
        const atEnd = seekable && file.handle.read?.(1, cursor.position)?.length === 0;
        return done > 0 || atEnd ? done : fail("EFAULT");
      }
      const bytes = yield* readChunk(thread, file, room, cursor);
      buffers.scatter(done, bytes);
      done += bytes.length;
      cursor.position += bytes.length;
      if (!seekable || bytes.length < wanted) break;
    }
  } finally {
    file.release();
  }
  return done;
}

function* write(thread: Thread, file: OpenFile, buffers: IoVector, cursor: FileCursor): Blocking {
  if (!file.writable) fail("EBADF");
  const chunk = file.handle.pipe ? STREAM_CHUNK : FILE_CHUNK;
  let done = 0;
  file.retain();
  try {
    // An empty datagram is a message too.
    if (buffers.length === 0 && file.handle instanceof Socket)
      return yield* writeChunk(thread, file, new Uint8Array(0), cursor);
    while (done < buffers.length) {
      if (done > 0 && isAtSizeLimit(thread, file, cursor)) break;
      if (done > 0) yield PAUSE;
      const size = buffers.reachable(done, Math.min(buffers.length - done, chunk), "read") || fail("EFAULT");
      done += yield* writeChunk(thread, file, buffers.gather(done, size), cursor);
    }
  } catch (error) {
    if (done === 0 || !cutsShort(error)) throw error;
  } finally {
    file.release();
  }
  return done;
}

/** A write that reaches the limit comes back short. Only the next one raises the signal. */
function isAtSizeLimit({ process }: Thread, { handle }: OpenFile, { position }: FileCursor): boolean {
  return position >= process.limits[RLIMIT_FSIZE].soft && typeOf(handle.status()) === S_IFREG;
}

function seekTarget(file: OpenFile, offset: number, whence: number): number {
  if (whence === SEEK_SET) return offset;
  if (whence === SEEK_CUR) return file.position + offset;
  const { size } = file.handle.status();
  if (whence === SEEK_END) return size + offset;
  if (whence !== SEEK_DATA && whence !== SEEK_HOLE) fail("EINVAL");
  // A file system may report that a file has no holes.
  if (offset < 0 || offset >= size) fail("ENXIO");
  return whence === SEEK_DATA ? offset : size;
}

function seek(file: OpenFile, offset: number, whence: number): number {
  if (!file.handle.seekable) fail("ESPIPE");
  const position = seekTarget(file, offset, whence);
  if (position < 0 || position > Number.MAX_SAFE_INTEGER) fail("EINVAL");
  return (file.position = position);
}

const flaggedArguments = ["file", "pointer", "int", "offset", "long", "int"] as const;

/** An offset of -1 is the file's own position. Linux may refuse any flag, so only a mere hint is accepted. */
function flaggedCursor(file: OpenFile, offset: number, flags: number): FileCursor {
  if (flags & ~RWF_HIPRI) fail("ENOTSUP");
  return offset === -1 ? file : cursorAt(file, offset);
}

export const transferCalls = {
  read: call(["file", "pointer", "size"], (thread, file, base, length) =>
    read(thread, file, single(thread, base, length), file),
  ),
  readv: call(["file", "pointer", "int"], (thread, file, list, count) =>
    read(thread, file, vector(thread, list, count), file),
  ),
  pread64: call(["file", "pointer", "size", "offset"], (thread, file, base, length, offset) =>
    read(thread, file, single(thread, base, length), cursorAt(file, offset)),
  ),
  preadv: call(["file", "pointer", "int", "offset"], (thread, file, list, count, offset) =>
    read(thread, file, vector(thread, list, count), cursorAt(file, offset)),
  ),
  write: call(["file", "pointer", "size"], (thread, file, base, length) =>
    write(thread, file, single(thread, base, length), file),
  ),
  writev: call(["file", "pointer", "int"], (thread, file, list, count) =>
    write(thread, file, vector(thread, list, count), file),
  ),
  pwrite64: call(["file", "pointer", "size", "offset"], (thread, file, base, length, offset) =>
    write(thread, file, single(thread, base, length), cursorAt(file, offset)),
  ),
  pwritev: call(["file", "pointer", "int", "offset"], (thread, file, list, count, offset) =>
    write(thread, file, vector(thread, list, count), cursorAt(file, offset)),
  ),

  preadv2: call(flaggedArguments, (thread, file, list, count, offset, _, flags) =>
    read(thread, file, vector(thread, list, count), flaggedCursor(file, offset, flags)),
  ),
  pwritev2: call(flaggedArguments, (thread, file, list, count, offset, _, flags) =>
    write(thread, file, vector(thread, list, count), flaggedCursor(file, offset, flags)),
  ),

  lseek: call(["file", "long", "uint"], ({ wordBytes }, file, offset, whence) => {
    // As on Linux, the position has moved even if the result cannot tell it.
    const position = seek(file, offset, whence);
    return position < 2 ** (8 * wordBytes - 1) ? position : fail("EOVERFLOW");
  }),
  llseek: call(["file", "offset", "pointer", "uint"], ({ memory }, file, offset, result, whence) =>
    memory.writeUint(result, LOFF_T_SIZE, seek(file, offset, whence)),
  ),
};
