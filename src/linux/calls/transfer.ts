// Reading and writing.
import { type Access, MemoryFault } from "../../../memory/fault.js";
import { fail, SystemError } from "../errno.js";
import { O_APPEND, O_NONBLOCK, S_IFREG, typeOf } from "../fs/file-system.js";
import type { OpenFile } from "../fs/open-file.js";
import { signalNumbers } from "../signals.js";
import type { Thread } from "../thread.js";
import { type Blocking, call } from "./call.js";

/** The most that passes through the host's memory at once, from or to a file and a stream. */
const FILE_CHUNK = 2 ** 20;
const STREAM_CHUNK = 2 ** 16;
const MAX_TRANSFER = 0x7ffff000;
const IOV_MAX = 1024;
const [SEEK_SET, SEEK_CUR, SEEK_END, SEEK_DATA, SEEK_HOLE] = [0, 1, 2, 3, 4];

interface Segment {
  readonly base: number;
  readonly length: number;
}

/** The guest's buffers for one call, as one sequence of bytes. */
class Buffers {
  readonly length: number;

  constructor(
    private readonly thread: Thread,
    private readonly segments: readonly Segment[],
  ) {
    const { addressLimit } = thread.process.abi;
    if (segments.some(({ base, length }) => length > 0 && base + length > addressLimit)) fail("EFAULT");
    this.length = Math.min(
      segments.reduce((sum, { length }) => sum + length, 0),
      MAX_TRANSFER,
    );
  }

  /** How much of a range comes before the first bad address. */
  reachable(offset: number, length: number, access: Access): number {
    let size = 0;
    for (const piece of this.pieces(offset, length)) {
      try {
        this.thread.memory.check(piece.base, piece.length, access);
        size += piece.length;
      } catch (error) {
        if (!(error instanceof MemoryFault)) throw error;
        return size + Number(error.address) - piece.base;
      }
    }
    return size;
  }

  gather(offset: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    let done = 0;
    for (const piece of this.pieces(offset, length)) {
      this.thread.memory.readInto(piece.base, bytes.subarray(done, (done += piece.length)));
    }
    return bytes;
  }

  scatter(offset: number, bytes: Uint8Array): void {
    let done = 0;
    for (const piece of this.pieces(offset, bytes.length)) {
      this.thread.memory.write(piece.base, bytes.subarray(done, (done += piece.length)));
    }
  }

  private pieces(offset: number, length: number): Segment[] {
    const pieces: Segment[] = [];
    for (const segment of this.segments) {
      const size = Math.min(segment.length - offset, length);
      if (size > 0) {
        pieces.push({ base: segment.base + offset, length: size });
        length -= size;
      }
      offset = Math.max(0, offset - segment.length);
    }
    return pieces;
  }
}

function single(thread: Thread, base: number, length: number): Buffers {
  return new Buffers(thread, [{ base, length }]);
}

function vector(thread: Thread, address: number, count: number): Buffers {
  if (count < 0 || count > IOV_MAX) fail("EINVAL");
  const { iovec } = thread.structures;
  const segments = Array.from({ length: count }, (_, index) => {
    const { base, length } = thread.load(iovec, address + index * iovec.size);
    if (BigInt.asIntN(8 * thread.process.abi.wordBytes, length) < 0n) fail("EINVAL");
    return { base: Number(base), length: Number(length) };
  });
  return new Buffers(thread, segments);
}

/** Where a transfer is in a file: the description's own position, or one for this call alone. */
interface Cursor {
  position: number;
}

function at(file: OpenFile, position: number): Cursor {
  if (position < 0) fail("EINVAL");
  return file.handle.seekable ? { position } : fail("ESPIPE");
}

function waitFor(file: OpenFile): Promise<void> {
  return file.flags & O_NONBLOCK || file.handle.wait === undefined ? fail("EAGAIN") : file.handle.wait();
}

function* readChunk(file: OpenFile, length: number, cursor: Cursor): Blocking<Uint8Array> {
  if (file.handle.read === undefined) fail("EBADF");
  for (;;) {
    const bytes = file.handle.read(length, cursor.position);
    if (bytes !== undefined) return bytes;
    yield waitFor(file);
  }
}

/** Writes at least one byte. */
function* writeChunk(thread: Thread, file: OpenFile, bytes: Uint8Array, cursor: Cursor): Blocking {
  const { handle } = file;
  if (handle.write === undefined) fail("EBADF");
  if (file.flags & O_APPEND && handle.seekable) cursor.position = handle.status().size;
  if (cursor.position + bytes.length > Number.MAX_SAFE_INTEGER) fail("EFBIG");
  try {
    let taken;
    while ((taken = handle.write(bytes, cursor.position)) === undefined) yield waitFor(file);
    const count = typeof taken === "number" ? taken : ((yield taken) as number);
    cursor.position += count;
    return count;
  } catch (error) {
    if (error instanceof SystemError && error.code === "EPIPE")
      thread.process.signals.raise(signalNumbers.SIGPIPE);
    throw error;
  }
}

function* read(file: OpenFile, buffers: Buffers, cursor: Cursor): Blocking {
  if (!file.readable) fail("EBADF");
  const { seekable } = file.handle;
  let done = 0;
  while (done < buffers.length) {
    // Look before reading: bytes that have left a stream cannot be put back.
    const wanted = Math.min(buffers.length - done, seekable ? FILE_CHUNK : STREAM_CHUNK);
    const room = buffers.reachable(done, wanted, "write");
    if (room === 0) {
      const atEnd = seekable && file.handle.read?.(1, cursor.position)?.length === 0;
      return done > 0 || atEnd ? done : fail("EFAULT");
    }
    const bytes = yield* readChunk(file, room, cursor);
    buffers.scatter(done, bytes);
    done += bytes.length;
    cursor.position += bytes.length;
    if (!seekable || bytes.length < wanted) break;
  }
  return done;
}

function* write(thread: Thread, file: OpenFile, buffers: Buffers, cursor: Cursor): Blocking {
  if (!file.writable) fail("EBADF");
  let done = 0;
  try {
    while (done < buffers.length) {
      const size =
        buffers.reachable(done, Math.min(buffers.length - done, FILE_CHUNK), "read") || fail("EFAULT");
      done += yield* writeChunk(thread, file, buffers.gather(done, size), cursor);
    }
  } catch (error) {
    if (done === 0 || !(error instanceof SystemError)) throw error;
  }
  return done;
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

export const transferCalls = {
  read: call(["file", "pointer", "size"], (thread, file, base, length) =>
    read(file, single(thread, base, length), file),
  ),
  readv: call(["file", "pointer", "int"], (thread, file, list, count) =>
    read(file, vector(thread, list, count), file),
  ),
  pread64: call(["file", "pointer", "size", "long"], (thread, file, base, length, offset) =>
    read(file, single(thread, base, length), at(file, offset)),
  ),
  preadv: call(["file", "pointer", "int", "long"], (thread, file, list, count, offset) =>
    read(file, vector(thread, list, count), at(file, offset)),
  ),
  write: call(["file", "pointer", "size"], (thread, file, base, length) =>
    write(thread, file, single(thread, base, length), file),
  ),
  writev: call(["file", "pointer", "int"], (thread, file, list, count) =>
    write(thread, file, vector(thread, list, count), file),
  ),
  pwrite64: call(["file", "pointer", "size", "long"], (thread, file, base, length, offset) =>
    write(thread, file, single(thread, base, length), at(file, offset)),
  ),
  pwritev: call(["file", "pointer", "int", "long"], (thread, file, list, count, offset) =>
    write(thread, file, vector(thread, list, count), at(file, offset)),
  ),

  sendfile: call(["file", "file", "pointer", "size"], function* (thread, to, from, offset, length) {
    const { memory, process } = thread;
    const word = process.abi.wordBytes;
    if (!to.writable || !from.readable) fail("EBADF");
    const cursor = offset ? at(from, Number(BigInt.asIntN(8 * word, memory.readUint(offset, word)))) : from;
    if (to.flags & O_APPEND || typeOf(from.handle.status()) !== S_IFREG) fail("EINVAL");
    let done = 0;
    while (done < Math.min(length, MAX_TRANSFER)) {
      const bytes = yield* readChunk(from, Math.min(length - done, STREAM_CHUNK), cursor);
      const count = bytes.length && (yield* writeChunk(thread, to, bytes.slice(), to));
      done += count;
      cursor.position += count;
      if (count < STREAM_CHUNK || !to.handle.seekable) break;
    }
    if (offset) memory.writeUint(offset, word, cursor.position);
    return done;
  }),

  lseek: call(["file", "long", "uint"], (_, file, offset, whence) => {
    if (!file.handle.seekable) fail("ESPIPE");
    const position = seekTarget(file, offset, whence);
    if (position < 0 || position > Number.MAX_SAFE_INTEGER) fail("EINVAL");
    return (file.position = position);
  }),
};
