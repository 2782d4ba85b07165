// Changing a file's size, and zeroing a part of it.
import { type Blocking, Interrupted, PAUSE } from "../../basics/blocking.js";
import { fail } from "../../basics/errno.js";
import { O_WRONLY, S_IFREG, typeOf } from "../../files/file-system.js";
import { type OpenFile, openPath } from "../../files/open-file.js";
import type { Thread } from "../../process/thread.js";
import { AT_FDCWD, baseOf } from "../common/at.js";
import { call } from "../common/call.js";
import { holding } from "../common/waiting.js";
import { roomFrom } from "../io/transfer.js";

const FALLOC = { KEEP_SIZE: 0x1, PUNCH_HOLE: 0x2, ZERO_RANGE: 0x10 } as const;
const ZEROING_CHUNK = 2 ** 16;

function resize(thread: Thread, file: OpenFile, size: number): void {
  const { handle } = file;
  if (size < 0 || !file.writable || !handle.truncate || typeOf(handle.status()) !== S_IFREG) fail("EINVAL");
  if (size > file.largestSize) fail("EINVAL");
  if (size > handle.status().size) roomFrom(thread, file, size - 1);
  handle.truncate(size <= Number.MAX_SAFE_INTEGER ? size : fail("EFBIG"));
}

/** Node cannot punch holes. What is a hole already stays one. The caller holds the file. */
export function* zeroRange(
  { signals }: Thread,
  { handle, readable }: OpenFile,
  offset: number,
  length: number,
): Blocking<void> {
  const end = Math.min(offset + length, handle.status().size);
  while (offset < end) {
    const size = Math.min(end - offset, ZEROING_CHUNK);
    const isZero = readable && handle.read?.(size, offset)?.every((byte) => byte === 0);
    const count = isZero ? size : handle.write?.(new Uint8Array(size), offset);
    offset += typeof count === "number" ? count : fail("EIO");
    if (offset === end) return;
    // A sparse file can take for ever.
    if (signals.isDue) throw new Interrupted();
    yield PAUSE;
  }
}

function* allocate(thread: Thread, file: OpenFile, mode: number, offset: number, length: number): Blocking {
  if (offset < 0 || length <= 0) fail("EINVAL");
  if (!file.writable) fail("EBADF");
  if (!file.handle.seekable) fail("ESPIPE");
  if (typeOf(file.handle.status()) !== S_IFREG) fail("ENODEV");
  const zeroes =
    mode === (FALLOC.PUNCH_HOLE | FALLOC.KEEP_SIZE) || (mode & ~FALLOC.KEEP_SIZE) === FALLOC.ZERO_RANGE;
  if (zeroes) yield* zeroRange(thread, file, offset, length);
  else if (mode & ~FALLOC.KEEP_SIZE) fail("ENOTSUP");
  if (!(mode & FALLOC.KEEP_SIZE) && offset + length > file.handle.status().size)
    resize(thread, file, offset + length);
  return 0;
}

export const sizeCalls = {
  ftruncate: call(["file", "offset"], (thread, file, size) => resize(thread, file, size)),
  truncate: call(["path", "offset"], (thread, path, size) => {
    const file = openPath(thread.process.files, baseOf(thread, AT_FDCWD, path), path, O_WRONLY, 0).retain();
    try {
      resize(thread, file, size);
    } finally {
      file.release();
    }
  }),
  fallocate: call(["file", "int", "offset", "offset"], (thread, file, ...rest) =>
    holding([file], allocate(thread, file, ...rest)),
  ),
};
