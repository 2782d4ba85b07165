import type { ByteString } from "../basics/byte-string.js";
import { fail } from "../basics/errno.js";
import type { Quota } from "../basics/limits.js";
import { FileNode } from "./file-node.js";
import {
  type DirectoryEntry,
  type FileHandle,
  isDirectory,
  O_ACCMODE,
  O_CLOEXEC,
  O_CREAT,
  O_DIRECTORY,
  O_EXCL,
  O_NOCTTY,
  O_NOFOLLOW,
  O_NONBLOCK,
  O_PATH,
  O_RDONLY,
  O_RDWR,
  O_TMPFILE,
  O_TRUNC,
  O_WRONLY,
  R_OK,
  S_IFIFO,
  S_IFLNK,
  S_IFREG,
  typeOf,
} from "./file-system.js";
import { Pipe } from "./pipe.js";
import {
  existing,
  type ExistingPath,
  type TrackedPath,
  type MountPoint,
  type VirtualFileSystem,
} from "./virtual.js";

/** Flags that act once, when the file is opened. */
const CREATION_FLAGS = O_CREAT | O_EXCL | O_NOCTTY | O_TRUNC | O_CLOEXEC;

interface Origin {
  readonly tree: VirtualFileSystem;
  readonly mount: MountPoint;
  readonly location: TrackedPath;
}

/** POSIX's open file description: what duplicated descriptors and mappings share. */
export class OpenFile {
  /** A byte offset, or in a directory an index into `listing`. */
  position = 0;
  listing: readonly DirectoryEntry[] | undefined;
  /** What it may grow to through this description. */
  largestSize = Infinity;
  /** How often a transfer has found the file not ready. */
  stalls = 0;
  private references = 0;
  private listed: { readonly quota: Quota; readonly count: number } | undefined;

  /** Pipes and standard streams have no `origin`. */
  constructor(
    readonly handle: FileHandle,
    public flags: number,
    readonly origin?: Origin,
    readonly node = new FileNode(),
  ) {
    node.retain();
  }

  /** As `/proc` shows it. */
  get name(): ByteString {
    const location = this.origin?.location;
    return this.handle.label ?? (location ? location.path + (location.removed ? " (deleted)" : "") : "");
  }

  get isOpen(): boolean {
    return this.references > 0;
  }

  get readable(): boolean {
    return this.isOpenFor(O_RDONLY);
  }

  get writable(): boolean {
    return this.isOpenFor(O_WRONLY);
  }

  setListing(listing: readonly DirectoryEntry[], quota: Quota): void {
    quota.take(listing.length - (this.listed?.count ?? 0));
    this.listed = { quota, count: listing.length };
    this.listing = listing;
  }

  retain(): this {
    this.references++;
    return this;
  }

  release(): void {
    if (--this.references > 0) return;
    this.listed?.quota.take(-this.listed.count);
    this.listed = this.listing = undefined;
    this.origin?.tree.forget(this.origin.location);
    this.node.recordLocks.release(this);
    this.node.wholeFileLocks.release(this);
    this.node.release();
    this.handle.close?.();
  }

  private isOpenFor(access: number): boolean {
    return !(this.flags & O_PATH) && [access, O_RDWR].includes(this.flags & O_ACCMODE);
  }
}

/** `open(2)`, with `path` taken from the directory `base`. */
export function openPath(
  tree: VirtualFileSystem,
  base: ByteString,
  path: ByteString,
  flags: number,
  permissions: number,
): OpenFile {
  if (flags & O_PATH) flags &= O_PATH | O_DIRECTORY | O_NOFOLLOW;
  if (flags & O_TMPFILE) fail("ENOTSUP");
  if (flags & O_CREAT && flags & O_DIRECTORY) fail("EINVAL");
  const exclusive = flags & O_CREAT && flags & O_EXCL;
  const entry = tree.resolve(base, path, !(flags & O_NOFOLLOW || exclusive));
  const { mount, inner } = entry;
  const opened = (open: (location: TrackedPath) => FileHandle): OpenFile => {
    const location = tree.track(entry.path);
    try {
      const handle = open(location);
      // What is opened again through /proc has no more of a path than it had.
      location.removed =
        mount.fileSystem.statusBehind?.(inner) !== undefined && typeOf(handle.status()) !== S_IFLNK;
      return joinOpeners(handle, flags & ~CREATION_FLAGS, { tree, mount, location });
    } catch (error) {
      tree.forget(location);
      throw error;
    }
  };

  if (entry.status === undefined && flags & O_CREAT) {
    if (path.endsWith("/")) fail("EISDIR");
    if (!mount.writable) fail("EROFS");
    return opened(() => mount.fileSystem.open(inner, flags, permissions));
  }
  const found = existing(entry);
  const writes = (flags & O_ACCMODE) !== O_RDONLY || flags & O_TRUNC;
  if (exclusive) fail("EEXIST");
  if (flags & O_DIRECTORY && !isDirectory(found.status)) fail("ENOTDIR");
  if (flags & O_PATH) return opened((location) => nameOnly(tree, found, location));
  if (typeOf(found.status) === S_IFLNK) fail("ELOOP");
  if (isDirectory(found.status)) {
    if (writes || flags & O_CREAT) fail("EISDIR");
    mount.fileSystem.checkAccess(inner, R_OK);
    return opened((location) => nameOnly(tree, found, location));
  }
  if (writes && !mount.writable) fail("EROFS");
  const file = opened(() => mount.fileSystem.open(inner, flags & ~O_CREAT, 0));
  try {
    if (flags & O_TRUNC && typeOf(found.status) === S_IFREG) {
      if (file.writable) file.handle.truncate?.(0);
      // Linux also empties a file that is opened for reading, if it may be written.
      else
        openPath(tree, base, path, O_WRONLY | O_TRUNC, 0)
          .retain()
          .release();
    }
    if (flags & O_NONBLOCK && file.handle.pipe?.readers === 0) fail("ENXIO");
  } catch (error) {
    file.retain().release();
    throw error;
  }
  return file;
}

/** Joins a file that has just been opened with what its other openers have. */
export function joinOpeners(handle: FileHandle, flags: number, origin: Origin): OpenFile {
  const status = handle.status();
  const node = origin.tree.nodeOf(status);
  if (!(flags & O_PATH) && handle.seekable) {
    if (typeOf(status) === S_IFREG) handle = node.guard(handle);
    if (typeOf(status) === S_IFIFO) {
      node.pipe ??= new Pipe(origin.tree.budget, () => (node.pipe = undefined));
      handle = node.pipe.open((flags & O_ACCMODE) !== O_WRONLY, (flags & O_ACCMODE) !== O_RDONLY, handle);
    }
  }
  return new OpenFile(handle, flags, origin, node);
}

/** A directory, or a file opened with `O_PATH`: it holds nothing but its place in the tree. */
function nameOnly(tree: VirtualFileSystem, entry: ExistingPath, location: TrackedPath): FileHandle {
  const find = (): ExistingPath => existing(tree.resolve("/", location.path, false));
  const isBehindLink = entry.mount.fileSystem.statusBehind?.(entry.inner) !== undefined;
  return {
    seekable: true,
    status: () =>
      isBehindLink ? entry.status : location.removed ? { ...entry.status, links: 0 } : find().status,
    read: () => fail("EISDIR"),
    change(changes) {
      if (location.removed) return;
      const now = find();
      if (changes.permissions !== undefined && typeOf(now.status) === S_IFLNK) fail("ENOTSUP");
      tree.editor(now).change(now.inner, changes);
    },
  };
}
