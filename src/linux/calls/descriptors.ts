// Opening, closing and duplicating.
import { fail } from "../errno.js";
import {
  isDirectory,
  O_APPEND,
  O_CLOEXEC,
  O_LARGEFILE,
  O_NONBLOCK,
  O_PATH,
  O_RDONLY,
  O_WRONLY,
  PERMISSION_BITS,
  plainStatus,
  S_IFIFO,
} from "../fs/file-system.js";
import { OpenFile, openPath } from "../fs/open-file.js";
import { Pipe, PIPE_BUF } from "../fs/pipe.js";
import type { Thread } from "../thread.js";
import { baseOf } from "./at.js";
import { call, checkFlags, missing } from "./call.js";

// prettier-ignore
const F = {
  DUPFD: 0, GETFD: 1, SETFD: 2, GETFL: 3, SETFL: 4, GETLK: 5, SETLK: 6, SETLKW: 7, DUPFD_CLOEXEC: 1030,
  SETPIPE_SZ: 1031, GETPIPE_SZ: 1032,
} as const;
const [F_RDLCK, F_WRLCK, F_UNLCK] = [0n, 1n, 2n];
const [LOCK_SH, LOCK_EX, LOCK_NB, LOCK_UN] = [1, 2, 4, 8];
const FD_CLOEXEC = 1;
const CLOSE_RANGE_UNSHARE = 2;
const CLOSE_RANGE_CLOEXEC = 4;
/** Linux's `fs.pipe-max-size`. */
const LARGEST_PIPE = 2 ** 20;
const SETTABLE_FLAGS = O_APPEND | O_NONBLOCK;

/** A process never conflicts with its own record locks, and there is no other process. */
function recordLock(thread: Thread, file: OpenFile, command: number, address: number): void {
  const lock = thread.load(thread.structures.flock, address);
  if (![F_RDLCK, F_WRLCK, F_UNLCK].includes(lock.type)) fail("EINVAL");
  if (command === F.GETLK) thread.store(thread.structures.flock, address, { ...lock, type: F_UNLCK });
  else if (lock.type === F_RDLCK ? !file.readable : lock.type === F_WRLCK && !file.writable) fail("EBADF");
}

/** The descriptions that hold a `flock`, and of which kind. */
const wholeFileLocks = new WeakMap<OpenFile, number>();

function conflicts({ process: { descriptors } }: Thread, file: OpenFile, kind: number): boolean {
  const { device, inode } = file.handle.status();
  return descriptors.numbers.some((number) => {
    const other = descriptors.get(number).file;
    const held = wholeFileLocks.get(other);
    if (held === undefined || (held === LOCK_SH && kind === LOCK_SH)) return false;
    const status = other.handle.status();
    return status.device === device && status.inode === inode;
  });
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
    const { descriptors, files, umask } = thread.process;
    const number = descriptors.nextFree();
    const file = openPath(
      files,
      baseOf(thread, directory, path),
      path,
      // A 64-bit kernel sets this by itself.
      flags | (thread.process.abi.wordBytes === 8 ? O_LARGEFILE : 0),
      mode & PERMISSION_BITS & ~umask,
    );
    return descriptors.set(number, file, (flags & O_CLOEXEC) !== 0);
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
    return descriptors.set(to, descriptors.get(from).file, flags !== 0);
  }),

  pipe2: call(["pointer", "int"], ({ process, memory }, address, flags) => {
    checkFlags(flags, O_CLOEXEC | O_NONBLOCK);
    const { descriptors } = process;
    const first = descriptors.nextFree();
    const second = descriptors.nextFree(first + 1);
    memory.writeUint(address, 8, BigInt(first) | (BigInt(second) << 32n));
    const inode = process.newAnonymousInode();
    const node = { label: `pipe:[${inode}]`, status: () => plainStatus(S_IFIFO | 0o600, inode) };
    const pipe = new Pipe();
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
    switch (command) {
      case F.SETFL:
        file.flags = (file.flags & ~SETTABLE_FLAGS) | (argument & SETTABLE_FLAGS);
        return 0;
      case F.GETLK:
      case F.SETLK:
      case F.SETLKW:
        return recordLock(thread, file, command, argument < 0 ? fail("EFAULT") : argument);
      case F.GETPIPE_SZ:
        return file.handle.pipe?.capacity ?? fail("EBADF");
      case F.SETPIPE_SZ:
        return resizePipe(file.handle.pipe ?? fail("EBADF"), argument >>> 0);
      default:
        return missing(thread, `fcntl command ${command}`, "EINVAL");
    }
  }),

  flock: call(["file", "int"], (thread, file, operation) => {
    const kind = operation & ~LOCK_NB;
    if (![LOCK_SH, LOCK_EX, LOCK_UN].includes(kind)) fail("EINVAL");
    wholeFileLocks.delete(file);
    if (kind === LOCK_UN) return;
    if (conflicts(thread, file, kind)) {
      if (operation & LOCK_NB) fail("EAGAIN");
      missing(thread, "waiting for a file lock");
    }
    wholeFileLocks.set(file, kind);
  }),

  fsync: call(["file"], sync),
  fdatasync: call(["file"], sync),
  // Every write has reached the host already, and advice may be ignored.
  sync: call([], () => 0),
  syncfs: call(["file"], () => 0),
  fadvise64: call(["file"], (_, file) => (file.handle.seekable ? 0 : fail("ESPIPE"))),
};
