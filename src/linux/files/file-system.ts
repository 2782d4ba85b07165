// What a file system has to do to be mounted. It never resolves a path: `VirtualFileSystem` does that.
import type { MemoryBudget } from "../../../memory/budget.js";
import type { ByteString } from "../basics/byte-string.js";
import type { Pipe } from "./pipe.js";

export const S_IFMT = 0o170000;
export const S_IFSOCK = 0o140000;
export const S_IFLNK = 0o120000;
export const S_IFREG = 0o100000;
export const S_IFBLK = 0o060000;
export const S_IFDIR = 0o040000;
export const S_IFCHR = 0o020000;
export const S_IFIFO = 0o010000;
export const PERMISSION_BITS = 0o7777;
export const ANY_EXECUTE = 0o111;
/** Brings the owner's permissions to the places of `R_OK`, `W_OK` and `X_OK`. */
export const OWNER_SHIFT = 6;

export const O_RDONLY = 0;
export const O_WRONLY = 1;
export const O_RDWR = 2;
export const O_ACCMODE = 3;
export const O_CREAT = 0o100;
export const O_EXCL = 0o200;
export const O_NOCTTY = 0o400;
export const O_TRUNC = 0o1000;
export const O_APPEND = 0o2000;
export const O_NONBLOCK = 0o4000;
export const O_LARGEFILE = 0o100000;
export const O_DIRECTORY = 0o200000;
export const O_NOFOLLOW = 0o400000;
export const O_CLOEXEC = 0o2000000;
export const O_PATH = 0o10000000;
export const O_TMPFILE = 0o20000000;

export const R_OK = 4;
export const W_OK = 2;
export const X_OK = 1;

export const POLLIN = 0x1;
export const POLLOUT = 0x4;
export const POLLERR = 0x8;
export const POLLHUP = 0x10;
export const POLLNVAL = 0x20;
const POLLRDNORM = 0x40;
const POLLWRNORM = 0x100;
export const POLLRDHUP = 0x2000;

/** Times are nanoseconds since 1970. */
export interface FileStatus {
  readonly device: bigint;
  readonly inode: bigint;
  readonly mode: number;
  readonly links: number;
  /** Undefined where the file belongs to whoever asks. */
  readonly user?: number;
  readonly group?: number;
  /** The device that a device file stands for. */
  readonly rdev: bigint;
  readonly size: number;
  readonly blocks: number;
  readonly accessed: bigint;
  readonly modified: bigint;
  readonly changed: bigint;
}

/** What is left out stays as it is. */
export interface AttributeChanges {
  readonly permissions?: number;
  readonly user?: number;
  readonly group?: number;
  readonly accessed?: bigint;
  readonly modified?: bigint;
}

/** An open file's content. No method blocks: it returns undefined, and the caller tries again after `wait`. */
export interface FileHandle {
  /** Whether `position` means anything. */
  readonly seekable: boolean;
  /** Whether it is the run's one terminal. */
  readonly isTerminal?: boolean;
  readonly pipe?: Pipe;
  /** A regular file's handle as its file system gave it, which knows nothing of mappings. */
  readonly plain?: FileHandle;
  /** What `/proc/self/fd` shows for a file with no path. */
  readonly label?: string;
  status(): FileStatus;
  /** Up to `length` bytes, and none at the end. They are good until the next call. */
  read?(length: number, position: number): Uint8Array | undefined;
  /** How many bytes it took. It may keep `bytes`. */
  write?(bytes: Uint8Array, position: number): number | Promise<number> | undefined;
  /** Settles when something may have changed. */
  wait?(): Promise<void>;
  /** Whether the host can change it, so that waiting for it is never a deadlock. */
  readonly isChangedByHost?: boolean;
  /** The `POLL*` bits that hold now. Default: readable and writable. */
  ready?(): number;
  /** A count that rises with each piece of news for one who waits for `events`. */
  edges?(events: number): number;
  /** The monotonic time at which `ready` changes by itself, which `wait` does not tell. */
  deadline?(): bigint | undefined;
  /** Other files whose changes are changes of this one. */
  parts?(): FileHandle[];
  /** Whether the other end of a FIFO has been opened, which `open` waits for. */
  isConnected?(): boolean;
  /** How many bytes a stream is known to hold. */
  available?(): number;
  truncate?(size: number): void;
  change?(changes: AttributeChanges): void;
  sync?(): void;
  close?(): void;
}

export interface DirectoryEntry {
  readonly name: ByteString;
  readonly inode: bigint;
  readonly mode: number;
}

/**
 * A path here starts with `/`, the file system's own root. It holds no `.` or `..`, and all before its last
 * component has just been seen to be directories. No method follows a link. Each fails with a `SystemError`.
 */
export interface FileSystem {
  /** Undefined if there is no such file. */
  status(path: ByteString): FileStatus | undefined;
  readLink(path: ByteString): ByteString;
  list(path: ByteString): DirectoryEntry[];
  /**
   * Of anything but a directory or a link. A FIFO whose handle is seekable gets its buffer from the caller.
   * `O_CREAT` is set only if the file does not exist.
   */
  open(path: ByteString, flags: number, permissions: number): FileHandle;
  /** Fails unless the user may use the file as `R_OK`, `W_OK` and `X_OK` in `wanted` say. */
  checkAccess(path: ByteString, wanted: number): void;
  /** For a link of `/proc` to a file that has no path, the status of that file, which `open` then opens. */
  statusBehind?(path: ByteString): FileStatus | undefined;
  /** What `/proc/mounts` calls it, if it is not the host's. */
  readonly type?: "tmpfs" | "proc" | "devtmpfs";
  /** Bytes in all, and bytes free. */
  space?(): { total: number; free: number };
  /** For one in memory: from now on, what it grows by counts as the memory of a run. */
  chargeTo?(budget: MemoryBudget): void;
  /** Undefined where names and attributes cannot change. */
  readonly editor?: FileSystemEditor;
}

/** The caller has checked that what should exist does, that what should not does not, and the kinds of both. */
export interface FileSystemEditor {
  makeDirectory(path: ByteString, permissions: number): void;
  makeFifo(path: ByteString, permissions: number): void;
  makeSymbolicLink(path: ByteString, target: ByteString): void;
  link(from: ByteString, to: ByteString): void;
  rename(from: ByteString, to: ByteString): void;
  remove(path: ByteString): void;
  removeDirectory(path: ByteString): void;
  change(path: ByteString, changes: AttributeChanges): void;
}

export function typeOf(status: FileStatus): number {
  return status.mode & S_IFMT;
}

export function isDirectory(status: FileStatus | undefined): boolean {
  return status !== undefined && typeOf(status) === S_IFDIR;
}

/** The status of a file that has no history. */
export function plainStatus(mode: number, inode: number, rest: Partial<FileStatus> = {}): FileStatus {
  const zeros = { device: 0n, rdev: 0n, size: 0, blocks: 0, accessed: 0n, modified: 0n, changed: 0n };
  return { ...zeros, mode, inode: BigInt(inode), links: 1, ...rest };
}

/** Linux has one inode, of no type, for all eventfds, timerfds and their kin. */
export function anonymousStatus(): FileStatus {
  return plainStatus(0o600, 5);
}

/** The `POLL*` bits that hold now, with their synonyms. */
export function readiness(handle: FileHandle): number {
  const ready = handle.ready?.() ?? POLLIN | POLLOUT;
  return ready | (ready & POLLIN ? POLLRDNORM : 0) | (ready & POLLOUT ? POLLWRNORM : 0);
}

/** An inode number for a file that is made up from its name: FNV-1a, and never zero. */
export function inodeFor(name: ByteString): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < name.length; i++) hash = Math.imul(hash ^ name.charCodeAt(i), 0x01000193);
  return (hash >>> 0) + 1;
}
