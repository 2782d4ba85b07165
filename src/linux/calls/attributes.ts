// A file's status, permissions, owner, times and size.
import { Structure } from "../abi/structure.js";
import type { ByteString } from "../byte-string.js";
import { SECOND } from "../clock.js";
import { fail } from "../errno.js";
import {
  type Changes,
  O_WRONLY,
  PERMISSION_BITS,
  R_OK,
  S_IFLNK,
  S_IFREG,
  type Status,
  typeOf,
  W_OK,
  X_OK,
} from "../fs/file-system.js";
import { type OpenFile, openPath } from "../fs/open-file.js";
import { NAME_MAX } from "../fs/path.js";
import { existing, type Mount } from "../fs/virtual.js";
import type { Thread } from "../thread.js";
import {
  AT_EACCESS,
  AT_EMPTY_PATH,
  AT_FDCWD,
  AT_NO_AUTOMOUNT,
  AT_SYMLINK_NOFOLLOW,
  baseOf,
  openFileAt,
  resolveAt,
} from "./at.js";
import { type Blocking, call, checkFlags, Interrupted, PAUSE } from "./call.js";
import { loadTimeval } from "./time.js";
import { roomFrom } from "./transfer.js";
import { holding } from "./waiting.js";

const BLOCK_SIZE = 4096;
const LOOKUP_FLAGS = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH;
const AT_STATX_SYNC_TYPE = 0x6000;
const STATX_BASIC_STATS = 0x7ff;
const UTIME_NOW = (1n << 30n) - 1n;
const UTIME_OMIT = (1n << 30n) - 2n;
const FALLOC = { KEEP_SIZE: 0x1, PUNCH_HOLE: 0x2, ZERO_RANGE: 0x10 } as const;
const ZEROING_CHUNK = 2 ** 16;
const TMPFS_MAGIC = 0x01021994;
const PROC_SUPER_MAGIC = 0x9fa0;
const ST_RDONLY = 0x1;
const ST_VALID = 0x20;

/** The same on every architecture. */
// prettier-ignore
const statx = new Structure<string>(8, {
  mask: "u32", blockSize: "u32", attributes: 8, links: "u32", user: "u32", group: "u32", mode: "u16",
  inode: "u64", size: "u64", blocks: "u64", attributesMask: 8,
  accessSeconds: "i64", accessNanoseconds: "u64", birth: 16, changeSeconds: "i64", changeNanoseconds: "u64",
  modifySeconds: "i64", modifyNanoseconds: "u64",
  representsMajor: "u32", representsMinor: "u32", deviceMajor: "u32", deviceMinor: "u32", spare: 112,
});

const major = (device: bigint): bigint => ((device >> 8n) & 0xfffn) | ((device >> 32n) & ~0xfffn);
const minor = (device: bigint): bigint => (device & 0xffn) | ((device >> 12n) & 0xffffff00n);

/** A status under the field names that `stat` and `statx` have. */
function fieldsOf({ process: { identity } }: Thread, status: Status): Record<string, number | bigint> {
  const fields: Record<string, number | bigint> = {
    ...status,
    user: status.user ?? identity.userId,
    group: status.group ?? identity.groupId,
    blockSize: BLOCK_SIZE,
  };
  for (const [name, time] of Object.entries({
    access: status.accessed,
    modify: status.modified,
    change: status.changed,
  })) {
    const nanoseconds = ((time % SECOND) + SECOND) % SECOND;
    fields[`${name}Seconds`] = (time - nanoseconds) / SECOND;
    fields[`${name}Nanoseconds`] = nanoseconds;
  }
  return fields;
}

function statusAt(thread: Thread, directory: number, path: ByteString, flags: number): Status {
  checkFlags(flags, LOOKUP_FLAGS | AT_NO_AUTOMOUNT | AT_STATX_SYNC_TYPE);
  const file = openFileAt(thread, directory, path, flags);
  return file ? file.handle.status() : existing(resolveAt(thread, directory, path, flags)).status;
}

function changeFile({ origin, handle }: OpenFile, changes: Changes): void {
  if (origin?.mount.writable === false) fail("EROFS");
  // The standard streams are the host's, whatever they lead to.
  if (origin === undefined || handle.change === undefined) fail("EPERM");
  handle.change(changes);
}

function changeAt(
  thread: Thread,
  directory: number,
  path: ByteString,
  flags: number,
  changes: Changes,
): void {
  checkFlags(flags, LOOKUP_FLAGS);
  const file = openFileAt(thread, directory, path, flags);
  if (file) return changeFile(file, changes);
  const entry = existing(resolveAt(thread, directory, path, flags));
  if (changes.permissions !== undefined && typeOf(entry.status) === S_IFLNK) fail("ENOTSUP");
  thread.process.files.editor(entry).change(entry.inner, changes);
}

function ownership({ process: { identity } }: Thread, user: number, group: number): Changes {
  if (identity.userId !== 0 && user !== -1 && user >>> 0 !== identity.userId) fail("EPERM");
  return { user: user === -1 ? undefined : user >>> 0, group: group === -1 ? undefined : group >>> 0 };
}

function loadFileTime(thread: Thread, times: number, index: number): bigint | undefined {
  const { timespec } = thread.structures;
  if (times === 0) return thread.process.clock.real();
  const { seconds, nanoseconds } = thread.load(timespec, times + index * timespec.size);
  if (nanoseconds === UTIME_OMIT) return undefined;
  if (nanoseconds === UTIME_NOW) return thread.process.clock.real();
  return nanoseconds >= 0n && nanoseconds < SECOND ? seconds * SECOND + nanoseconds : fail("EINVAL");
}

/** The same from a `timeval`. */
function loadCoarseTime(thread: Thread, times: number, index: number): bigint {
  const { timeval } = thread.structures;
  return times === 0 ? thread.process.clock.real() : loadTimeval(thread, times + index * timeval.size);
}

/** A null path means the file that `directory` is open on. */
function changeTimes(thread: Thread, directory: number, path: number, flags: number, changes: Changes): void {
  if (path === 0 && directory !== AT_FDCWD) changeAt(thread, directory, "", flags | AT_EMPTY_PATH, changes);
  else changeAt(thread, directory, thread.loadPath(path), flags, changes);
}

function checkAccess(thread: Thread, directory: number, path: ByteString, wanted: number, flags = 0): void {
  checkFlags(wanted, R_OK | W_OK | X_OK);
  checkFlags(flags, LOOKUP_FLAGS | AT_EACCESS);
  const { mount, inner, status } = existing(resolveAt(thread, directory, path, flags));
  if (wanted & W_OK && !mount.writable) fail("EROFS");
  if (typeOf(status) !== S_IFLNK) mount.fileSystem.checkAccess(inner, wanted);
}

function resize(thread: Thread, file: OpenFile, size: number): void {
  const { handle } = file;
  if (size < 0 || !file.writable || !handle.truncate || typeOf(handle.status()) !== S_IFREG) fail("EINVAL");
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

function storeSpace(thread: Thread, address: number, mount: Mount | undefined): void {
  const space = mount?.fileSystem.space?.() ?? { total: 0, free: 0 };
  const free = Math.floor(space.free / BLOCK_SIZE);
  thread.store(thread.structures.statfs, address, {
    type: mount?.fileSystem.type === "proc" ? PROC_SUPER_MAGIC : TMPFS_MAGIC,
    blockSize: BLOCK_SIZE,
    fragmentSize: BLOCK_SIZE,
    blocks: Math.floor(space.total / BLOCK_SIZE),
    free,
    available: free,
    nameLength: NAME_MAX,
    flags: ST_VALID | (mount?.writable === false ? ST_RDONLY : 0),
  });
}

/** No file has extended attributes, as on a file system without them. */
const noAttributes = call([], () => fail("ENOTSUP"));

export const attributeCalls = {
  newfstatat: call(["int", "path", "pointer", "int"], (thread, directory, path, address, flags) =>
    thread.store(thread.structures.stat, address, fieldsOf(thread, statusAt(thread, directory, path, flags))),
  ),
  fstat: call(["int", "pointer"], (thread, number, address) => {
    const { handle } = thread.process.descriptors.get(number).file;
    thread.store(thread.structures.stat, address, fieldsOf(thread, handle.status()));
  }),
  statx: call(["int", "path", "int", "uint", "pointer"], (thread, directory, path, flags, _mask, address) => {
    const status = statusAt(thread, directory, path, flags);
    thread.store(statx, address, {
      ...fieldsOf(thread, status),
      mask: STATX_BASIC_STATS,
      deviceMajor: major(status.device),
      deviceMinor: minor(status.device),
      representsMajor: major(status.represents),
      representsMinor: minor(status.represents),
    });
  }),
  statfs: call(["path", "pointer"], (thread, path, address) =>
    storeSpace(thread, address, existing(resolveAt(thread, AT_FDCWD, path)).mount),
  ),
  fstatfs: call(["int", "pointer"], (thread, number, address) =>
    storeSpace(thread, address, thread.process.descriptors.get(number).file.origin?.mount),
  ),

  faccessat: call(["int", "path", "int"], checkAccess),
  faccessat2: call(["int", "path", "int", "int"], checkAccess),

  fchmod: call(["file", "uint"], (_, file, mode) =>
    changeFile(file, { permissions: mode & PERMISSION_BITS }),
  ),
  fchmodat: call(["int", "path", "uint"], (thread, directory, path, mode) =>
    changeAt(thread, directory, path, 0, { permissions: mode & PERMISSION_BITS }),
  ),
  fchmodat2: call(["int", "path", "uint", "int"], (thread, directory, path, mode, flags) =>
    changeAt(thread, directory, path, flags, { permissions: mode & PERMISSION_BITS }),
  ),
  fchown: call(["file", "int", "int"], (thread, file, user, group) =>
    changeFile(file, ownership(thread, user, group)),
  ),
  fchownat: call(["int", "path", "int", "int", "int"], (thread, directory, path, user, group, flags) =>
    changeAt(thread, directory, path, flags, ownership(thread, user, group)),
  ),
  utimensat: call(["int", "pointer", "pointer", "int"], (thread, directory, path, times, flags) => {
    const changes = { accessed: loadFileTime(thread, times, 0), modified: loadFileTime(thread, times, 1) };
    changeTimes(thread, directory, path, flags, changes);
  }),
  futimesat: call(["int", "pointer", "pointer"], (thread, directory, path, times) => {
    const [accessed, modified] = [0, 1].map((index) => loadCoarseTime(thread, times, index));
    changeTimes(thread, directory, path, 0, { accessed, modified });
  }),
  utime: call(["path", "pointer"], (thread, path, times) => {
    const given = times ? thread.load(thread.structures.utimbuf, times) : undefined;
    const [accessed, modified] = [given?.accessed, given?.modified].map((seconds) =>
      seconds === undefined ? thread.process.clock.real() : seconds * SECOND,
    );
    changeAt(thread, AT_FDCWD, path, 0, { accessed, modified });
  }),

  ftruncate: call(["file", "long"], (thread, file, size) => resize(thread, file, size)),
  truncate: call(["path", "long"], (thread, path, size) => {
    const file = openPath(thread.process.files, baseOf(thread, AT_FDCWD, path), path, O_WRONLY, 0).retain();
    try {
      resize(thread, file, size);
    } finally {
      file.release();
    }
  }),
  fallocate: call(["file", "int", "long", "long"], (thread, file, ...rest) =>
    holding([file], allocate(thread, file, ...rest)),
  ),

  ...Object.fromEntries(
    ["get", "set", "list", "remove"].flatMap((verb) =>
      ["", "l", "f"].map((form) => [`${form}${verb}xattr`, noAttributes]),
    ),
  ),
};
