// Moving bytes from one descriptor to another.
import { type Blocking, cutsShort, PAUSE } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import {
  isDirectory,
  O_APPEND,
  POLLERR,
  POLLOUT,
  readiness,
  S_IFREG,
  typeOf,
} from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";
import { call, checkFlags } from "../common/call.js";
import { holding, whenReady } from "../common/waiting.js";
import { type FileCursor, cursorAt, LOFF_T_SIZE, writeChunk } from "./transfer.js";

const CHUNK = 2 ** 16;
/** No other thread runs during a call, so a long copy comes back short. */
const LONGEST_COPY = 2 ** 30;
const SPLICE_F_NONBLOCK = 2;
const SPLICE_F_ALL = 0xf;

/** A file, and the address of the offset to use in place of its position, or 0. `sendfile`'s is only a word. */
type SpliceEnd = readonly [file: OpenFile, offset: number, offsetSize?: number];

function cursorOf(thread: Thread, [file, offset, size = LOFF_T_SIZE]: SpliceEnd): FileCursor {
  return offset
    ? cursorAt(file, Number(BigInt.asIntN(8 * size, thread.memory.readUint(offset, size))))
    : file;
}

function storeOffset(
  thread: Thread,
  [, offset, size = LOFF_T_SIZE]: SpliceEnd,
  { position }: FileCursor,
): void {
  if (offset) thread.memory.writeUint(offset, size, position);
}

/** Up to `length` bytes, once `to` can take some. They stay in a file or a pipe; from a stream, only what fits goes. */
function look(from: OpenFile, position: number, to: OpenFile, length: number): Uint8Array | undefined {
  const { pipe, read } = from.handle;
  if (!(readiness(to.handle) & (POLLOUT | POLLERR))) return undefined;
  const size = Math.min(length, CHUNK, to.handle.pipe?.room || CHUNK);
  return (pipe ? pipe.peek(size) : (read ?? fail("EINVAL")).call(from.handle, size, position))?.slice();
}

function* move(
  thread: Thread,
  source: SpliceEnd,
  target: SpliceEnd,
  length: number,
  { dontWait = false, keeps = false } = {},
): Blocking {
  const [[from], [to]] = [source, target];
  const [input, output] = [cursorOf(thread, source), cursorOf(thread, target)];
  const wanted = Math.min(length, LONGEST_COPY);
  let done = 0;
  try {
    while (done < wanted) {
      if (done > 0) yield PAUSE;
      const attempt = (): Uint8Array | undefined => look(from, input.position, to, wanted - done);
      const bytes = yield* whenReady(thread, from, attempt, { dontWait, also: to });
      const count = bytes.length && (yield* writeChunk(thread, to, bytes, output));
      if (!keeps) from.handle.pipe?.read(count);
      done += count;
      input.position += count;
      if (count < CHUNK || !from.handle.seekable || !to.handle.seekable) break;
    }
  } catch (error) {
    if (done === 0 || !cutsShort(error)) throw error;
  }
  storeOffset(thread, source, input);
  storeOffset(thread, target, output);
  return done;
}

function checkDirections(from: OpenFile, to: OpenFile): void {
  if (!from.readable || !to.writable) fail("EBADF");
}

function sendFile(thread: Thread, to: OpenFile, source: SpliceEnd, length: number): Blocking {
  const [from, offset] = source;
  checkDirections(from, to);
  if (offset && !from.handle.seekable) fail("ESPIPE");
  if (to.flags & O_APPEND || typeOf(from.handle.status()) !== S_IFREG) fail("EINVAL");
  return holding([from, to], move(thread, source, [to, 0], length));
}

export const spliceCalls = {
  sendfile: call(["file", "file", "pointer", "size"], (thread, to, from, offset, length) =>
    sendFile(thread, to, [from, offset, thread.wordBytes], length),
  ),
  sendfile64: call(["file", "file", "pointer", "size"], (thread, to, from, offset, length) =>
    sendFile(thread, to, [from, offset], length),
  ),

  copy_file_range: call(
    ["file", "pointer", "file", "pointer", "size", "uint"],
    (thread, from, fromOffset, to, toOffset, length, flags) => {
      checkFlags(flags, 0);
      const [source, target] = [from.handle.status(), to.handle.status()];
      if (isDirectory(source) || isDirectory(target)) fail("EISDIR");
      if (typeOf(source) !== S_IFREG || typeOf(target) !== S_IFREG) fail("EINVAL");
      checkDirections(from, to);
      if (to.flags & O_APPEND) fail("EBADF");
      const [input, output] = [cursorOf(thread, [from, fromOffset]), cursorOf(thread, [to, toOffset])];
      const size = Math.max(0, Math.min(length, source.size - input.position));
      if (from.node === to.node && Math.abs(input.position - output.position) < size) fail("EINVAL");
      return holding([from, to], move(thread, [from, fromOffset], [to, toOffset], size));
    },
  ),

  splice: call(
    ["file", "pointer", "file", "pointer", "size", "uint"],
    (thread, from, fromOffset, to, toOffset, length, flags) => {
      checkFlags(flags, SPLICE_F_ALL);
      checkDirections(from, to);
      // This also holds if neither is a pipe.
      if (from.handle.pipe === to.handle.pipe || to.flags & O_APPEND) fail("EINVAL");
      const dontWait = (flags & SPLICE_F_NONBLOCK) !== 0;
      return holding([from, to], move(thread, [from, fromOffset], [to, toOffset], length, { dontWait }));
    },
  ),

  tee: call(["file", "file", "size", "uint"], (thread, from, to, length, flags) => {
    checkFlags(flags, SPLICE_F_ALL);
    checkDirections(from, to);
    if (!from.handle.pipe || !to.handle.pipe || from.handle.pipe === to.handle.pipe) fail("EINVAL");
    const dontWait = (flags & SPLICE_F_NONBLOCK) !== 0;
    return holding([from, to], move(thread, [from, 0], [to, 0], length, { dontWait, keeps: true }));
  }),
};
