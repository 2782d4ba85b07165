// Opening, closing and duplicating.
import type { Blocking } from "../../basics/blocking.js";
import { fromBytes } from "../../basics/byte-string.js";
import { fail, SystemError } from "../../basics/errno.js";
import { asPointer, INT_SIZE } from "../../basics/structure.js";
import { SEAL } from "../../files/file-node.js";
import {
  isDirectory,
  O_APPEND,
  O_CLOEXEC,
  O_CREAT,
  O_EXCL,
  O_LARGEFILE,
  O_NOFOLLOW,
  O_NONBLOCK,
  O_PATH,
  O_RDONLY,
  O_RDWR,
  O_WRONLY,
  PERMISSION_BITS,
  plainStatus,
  S_IFIFO,
  S_IFREG,
  typeOf,
} from "../../files/file-system.js";
import { joinOpeners, OpenFile, openPath } from "../../files/open-file.js";
import { Pipe, PIPE_BUF } from "../../files/pipe.js";
import { existing, type ResolvedPath } from "../../files/virtual.js";
import type { Thread } from "../../process/thread.js";
import { baseOf } from "../common/at.js";
import { call, checkFlags } from "../common/call.js";
import { nextChange } from "../common/waiting.js";
import { lockCommandOf, recordLock } from "./locks.js";

// prettier-ignore
const F = {
  DUPFD: 0, GETFD: 1, SETFD: 2, GETFL: 3, SETFL: 4, DUPFD_CLOEXEC: 1030,
  SETPIPE_SZ: 1031, GETPIPE_SZ: 1032, ADD_SEALS: 1033, GET_SEALS: 1034,
} as const;
const ALL_SEALS = 0x1f;
const [MFD_CLOEXEC, MFD_ALLOW_SEALING] = [1, 2];
const LONGEST_MEMFD_NAME = 249;
/** Nanoseconds between attempts to open a host's FIFO that has no reader yet. */
const HOST_FIFO_PAUSE = 10_000_000n;
const FD_CLOEXEC = 1;
const CLOSE_RANGE_UNSHARE = 2;
const CLOSE_RANGE_CLOEXEC = 4;
/** Linux's `fs.pipe-max-size`. */
const LARGEST_PIPE = 2 ** 20;
/** Linux's `MAX_NON_LFS`. */
const LARGEST_SMALL_FILE = 2 ** 31 - 1;
const SETTABLE_FLAGS = O_APPEND | O_NONBLOCK;

/** Opening a FIFO waits for its other end. */
function* openFile(thread: Thread, open: () => OpenFile, flags: number, isFifo: () => boolean): Blocking {
  const { descriptors, clock } = thread.process;
  const waits = !(flags & O_NONBLOCK);
  descriptors.nextFree();
  let file: OpenFile | undefined;
  while (file === undefined) {
    try {
      file = open().retain();
    } catch (error) {
      if (!(waits && error instanceof SystemError && error.code === "ENXIO" && isFifo())) throw error;
      yield clock.waitUntil(clock.monotonic() + HOST_FIFO_PAUSE);
    }
  }
  try {
    while (waits && file.handle.isConnected?.() === false) yield nextChange(thread, [file.handle]);
    return descriptors.set(descriptors.nextFree(), file, (flags & O_CLOEXEC) !== 0);
  } finally {
    file.release();
  }
}

function checkSmall({ status }: ResolvedPath): void {
  if (status && typeOf(status) === S_IFREG && status.size > LARGEST_SMALL_FILE) fail("EOVERFLOW");
}

function addSeals({ node, writable }: OpenFile, seals: number): void {
  if (!writable) fail("EPERM");
  checkFlags(seals, ALL_SEALS);
  if (node.seals === undefined) fail("EINVAL");
  if (node.isSealed(SEAL.SEAL)) fail("EPERM");
  if (seals & SEAL.WRITE && node.writers.length > 0) fail("EBUSY");
  node.seals |= seals;
}

function resizePipe(pipe: Pipe, size: number): number {
  if (size > LARGEST_PIPE) fail(size > 2 ** 31 ? "EINVAL" : "EPERM");
  pipe.resize(2 ** Math.ceil(Math.log2(Math.max(size, PIPE_BUF))));
  return pipe.capacity;
}

function sync(_: Thread, { handle }: OpenFile): void {
  if (!handle.seekable && !isDirectory(handle.status())) fail("EINVAL");
  handle.sync?.();
}

export const descriptorCalls = {
  openat: call(["int", "path", "int", "uint"], (thread, directory, path, flags, mode) => {
    const { files, umask, abi } = thread.process;
    const base = (): string => baseOf(thread, directory, path);
    // A 64-bit kernel sets this by itself.
    const large = thread.wordBytes === 8 ? O_LARGEFILE : 0;
    const isSmall = abi.hasSmallFiles && !(flags & (O_LARGEFILE | O_PATH));
    const open = (): OpenFile => {
      // Before the file is opened, which may empty it.
      if (isSmall && !(flags & O_CREAT && flags & O_EXCL))
        checkSmall(files.resolve(base(), path, !(flags & O_NOFOLLOW)));
      const file = openPath(files, base(), path, flags | large, mode & PERMISSION_BITS & ~umask);
      if (isSmall) file.largestSize = LARGEST_SMALL_FILE;
      return file;
    };
    const isFifo = (): boolean => typeOf(existing(files.resolve(base(), path, true)).status) === S_IFIFO;
    return openFile(thread, open, flags, isFifo);
  }),

  memfd_create: call(["pointer", "uint"], ({ process, memory }, address, flags) => {
    const { descriptors, files: tree, kernel } = process;
    checkFlags(flags, MFD_CLOEXEC | MFD_ALLOW_SEALING);
    const name = fromBytes(memory.readCString(address, LONGEST_MEMFD_NAME + 1));
    if (name.length > LONGEST_MEMFD_NAME) fail("EINVAL");
    const number = descriptors.nextFree();
    const fileSystem = kernel.unnamedFiles;
    const handle = fileSystem.open("/new", O_CREAT | O_RDWR, 0o777);
    fileSystem.remove("/new");
    const location = { path: `/memfd:${name}`, removed: true };
    const file = joinOpeners(handle, O_RDWR | O_LARGEFILE, {
      tree,
      location,
      mount: { path: "/", fileSystem, writable: true },
    });
    file.node.seals = flags & MFD_ALLOW_SEALING ? 0 : SEAL.SEAL;
    return descriptors.set(number, file, (flags & MFD_CLOEXEC) !== 0);
  }),

  close: call(["int"], ({ process }, number) => process.descriptors.close(number)),

  close_range: call(["uint", "uint", "uint"], ({ process: { descriptors } }, first, last, flags) => {
    checkFlags(flags, CLOSE_RANGE_UNSHARE | CLOSE_RANGE_CLOEXEC);
    if (first > last) fail("EINVAL");
    for (const number of descriptors.numbers.filter((n) => n >= first && n <= last)) {
      if (flags & CLOSE_RANGE_CLOEXEC) descriptors.get(number).closeOnExec = true;
      else descriptors.close(number);
    }
  }),

  dup: call(["int"], ({ process: { descriptors } }, from) => {
    const { file } = descriptors.get(from);
    return descriptors.set(descriptors.nextFree(), file);
  }),

  dup3: call(["int", "uint", "int"], ({ process: { descriptors } }, from, to, flags) => {
    checkFlags(flags, O_CLOEXEC);
    if (from === to) fail("EINVAL");
    if (to >= descriptors.limit()) fail("EBADF");
    if (!descriptors.find(to)) descriptors.checkRoom(1);
    return descriptors.set(to, descriptors.get(from).file, flags !== 0);
  }),

  pipe2: call(["pointer", "int"], ({ process, memory }, address, flags) => {
    checkFlags(flags, O_CLOEXEC | O_NONBLOCK);
    const { descriptors } = process;
    const first = descriptors.nextFree();
    const second = descriptors.nextFree(first + 1, 2);
    memory.writeUint(address, 2 * INT_SIZE, BigInt(first) | (BigInt(second) << 32n));
    const inode = process.kernel.newAnonymousInode();
    const node = { label: `pipe:[${inode}]`, status: () => plainStatus(S_IFIFO | 0o600, inode) };
    const pipe = new Pipe(process.kernel.budget);
    const [reader, writer] = [pipe.open(true, false, node), pipe.open(false, true, node)];
    const closeOnExec = (flags & O_CLOEXEC) !== 0;
    descriptors.set(first, new OpenFile(reader, O_RDONLY | (flags & O_NONBLOCK)), closeOnExec);
    descriptors.set(second, new OpenFile(writer, O_WRONLY | (flags & O_NONBLOCK)), closeOnExec);
  }),

  fcntl: call(["int", "int", "long"], (thread, number, command, argument) => {
    const { descriptors } = thread.process;
    const descriptor = descriptors.get(number);
    const { file } = descriptor;
    switch (command) {
      case F.DUPFD:
      case F.DUPFD_CLOEXEC:
        if (argument >>> 0 >= descriptors.limit()) fail("EINVAL");
        return descriptors.set(descriptors.nextFree(argument >>> 0), file, command === F.DUPFD_CLOEXEC);
      case F.GETFD:
        return descriptor.closeOnExec ? FD_CLOEXEC : 0;
      case F.SETFD:
        descriptor.closeOnExec = (argument & FD_CLOEXEC) !== 0;
        return 0;
      case F.GETFL:
        return file.flags;
    }
    if (file.flags & O_PATH) fail("EBADF");
    const locking = lockCommandOf(thread, command);
    if (locking) return recordLock(thread, file, locking, asPointer(thread.wordBytes, argument));
    switch (command) {
      case F.SETFL:
        file.flags = (file.flags & ~SETTABLE_FLAGS) | (argument & SETTABLE_FLAGS);
        return 0;
      case F.ADD_SEALS:
        return addSeals(file, argument | 0);
      case F.GET_SEALS:
        return file.node.seals ?? fail("EINVAL");
      case F.GETPIPE_SZ:
        return file.handle.pipe?.capacity ?? fail("EBADF");
      case F.SETPIPE_SZ:
        return resizePipe(file.handle.pipe ?? fail("EBADF"), argument >>> 0);
      default:
        return thread.failAsMissing(`fcntl command ${command}`, "EINVAL");
    }
  }),

  fsync: call(["file"], sync),
  fdatasync: call(["file"], sync),
  sync: call([], ({ process }) => process.files.writeBack()),
  syncfs: call(["file"], ({ process }) => process.files.writeBack()),
  sync_file_range: call(["file"], (_, file) =>
    file.handle.seekable ? file.node.writeBack() : fail("ESPIPE"),
  ),
  // Advice may be ignored.
  readahead: call(["file"], (_, file) =>
    !file.readable ? fail("EBADF") : file.handle.seekable ? 0 : fail("EINVAL"),
  ),
  fadvise64: call(["file"], (_, file) => (file.handle.seekable ? 0 : fail("ESPIPE"))),
};
