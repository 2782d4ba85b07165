import type { FrameKeeper, MemoryBudget } from "../../../memory/budget.js";
import type { PageFrame } from "../../../memory/dataspace.js";
import { type ByteString, toText } from "../basics/byte-string.js";
import { fail } from "../basics/errno.js";
import { FileNode } from "./file-node.js";
import {
  type DirectoryEntry,
  type FileSystemEditor,
  type FileSystem,
  isDirectory,
  S_IFLNK,
  type FileStatus,
  typeOf,
} from "./file-system.js";
import { GeneratedFileSystem } from "./generated.js";
import { components, isWithin, join, NAME_MAX, nameOf, parentOf, PATH_MAX } from "./path.js";

const MAX_LINKS_FOLLOWED = 40;

export interface MountPoint {
  /** Absolute, with no `.`, `..` or trailing slash. */
  readonly path: ByteString;
  readonly fileSystem: FileSystem;
  readonly writable: boolean;
}

/** Where a path leads. It is good until the tree next changes. */
export interface ResolvedPath {
  /** The guest's path, free of links. */
  readonly path: ByteString;
  readonly mount: MountPoint;
  /** The path within the mount. */
  readonly inner: ByteString;
  /** Undefined if the directory has no such name. */
  readonly status: FileStatus | undefined;
}

export interface ExistingPath extends ResolvedPath {
  readonly status: FileStatus;
}

/**
 * The place of an open file or a working directory. It is a guest's path that follows renames, and is walked
 * from the root at each use: a host's path could come to lead through a link that the guest has planted.
 */
export interface TrackedPath {
  path: ByteString;
  removed: boolean;
}

export function existing(entry: ResolvedPath): ExistingPath {
  return entry.status === undefined ? fail("ENOENT") : (entry as ExistingPath);
}

/** On Windows and macOS `README` finds `readme`. It is then no second link, and renaming to it has an effect. */
function changesCase(from: ResolvedPath, to: ResolvedPath): boolean {
  if (from.path === to.path || toText(from.path).toLowerCase() !== toText(to.path).toLowerCase())
    return false;
  return to.mount.fileSystem.list(parentOf(to.inner)).every(({ name }) => name !== nameOf(to.inner));
}

/** The guest's tree of mounts. Every `..` and link is resolved here, so no path leads out of it. */
export class VirtualFileSystem implements FrameKeeper {
  readonly mounts = new Map<ByteString, MountPoint>();
  /** The directories above mounts. Each exists, whatever the file system that it lies in has there. */
  private readonly ancestors = new Set<ByteString>(["/"]);
  private readonly locations = new Set<TrackedPath>();
  /** Of the files that are open, by device and inode. */
  private readonly nodes = new Map<string, FileNode>();

  /** Of two mounts at one path, the later holds. What the files take of the host's memory counts against `budget`. */
  constructor(
    mounts: readonly MountPoint[],
    readonly budget?: MemoryBudget,
  ) {
    budget?.keepers.add(this);
    for (const mount of mounts) {
      this.mounts.set(mount.path, mount);
      if (budget) mount.fileSystem.chargeTo?.(budget);
      for (let path = mount.path; path !== "/";) this.ancestors.add((path = parentOf(path)));
    }
    if (!this.mounts.has("/")) this.mounts.set("/", emptyDirectory("/").mount);
  }

  /** Walks `path`, from the directory `base` if it is relative. Only the last component may be missing. */
  resolve(base: ByteString, path: ByteString, followLast: boolean): ResolvedPath {
    if (path === "") fail("ENOENT");
    const pending = components(path.startsWith("/") ? path : `${base}/${path}`).reverse();
    const trail = [this.mountRoot("/") ?? emptyDirectory("/")];
    let wantsDirectory = path.endsWith("/");
    let followed = 0;
    for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
      const directory = existing(trail[trail.length - 1]);
      if (!isDirectory(directory.status)) fail("ENOTDIR");
      if (name === ".." && trail.length > 1) trail.pop();
      if (name === "." || name === "..") continue;
      const entry = this.child(directory, name);
      const isLink = entry.status !== undefined && typeOf(entry.status) === S_IFLNK;
      if (isLink && (pending.length > 0 || followLast || wantsDirectory)) {
        if (++followed > MAX_LINKS_FOLLOWED) fail("ELOOP");
        const behind = entry.mount.fileSystem.statusBehind?.(entry.inner);
        if (behind !== undefined) {
          // Nothing lies below a directory that has lost its path.
          if (pending.length > 0 && isDirectory(behind)) fail("ENOENT");
          trail.push({ ...entry, status: behind });
          continue;
        }
        const target = entry.mount.fileSystem.readLink(entry.inner);
        if (target.startsWith("/")) trail.length = 1;
        wantsDirectory ||= pending.length === 0 && target.endsWith("/");
        pending.push(...components(target).reverse());
      } else {
        trail.push(entry);
      }
    }
    const entry = trail[trail.length - 1];
    if (wantsDirectory && entry.status !== undefined && !isDirectory(entry.status)) fail("ENOTDIR");
    return entry;
  }

  /** A directory's entries, with `.`, `..` and the mounts in it. */
  list(directory: ExistingPath): DirectoryEntry[] {
    const entries = new Map<ByteString, DirectoryEntry>();
    const add = (name: ByteString, { status }: ResolvedPath): void => {
      if (status !== undefined) entries.set(name, { name, inode: status.inode, mode: status.mode });
    };
    add(".", directory);
    add("..", this.resolve(directory.path, "..", false));
    for (const entry of directory.mount.fileSystem.list(directory.inner)) entries.set(entry.name, entry);
    for (const path of [...this.ancestors, ...this.mounts.keys()]) {
      if (path !== "/" && parentOf(path) === directory.path)
        add(nameOf(path), this.child(directory, nameOf(path)));
    }
    return [...entries.values()];
  }

  editor({ mount }: ResolvedPath): FileSystemEditor {
    if (!mount.writable) fail("EROFS");
    return mount.fileSystem.editor ?? fail("EACCES");
  }

  remove(entry: ExistingPath): void {
    if (this.isPinned(entry)) fail("EBUSY");
    if (isDirectory(entry.status)) this.editor(entry).removeDirectory(entry.inner);
    else this.editor(entry).remove(entry.inner);
    this.markRemoved(entry.path);
  }

  rename(from: ExistingPath, to: ResolvedPath): void {
    if (this.isPinned(from) || this.isPinned(to)) fail("EBUSY");
    if (from.mount !== to.mount) fail("EXDEV");
    const editor = this.editor(from);
    const isOneFile = from.status.inode === to.status?.inode && from.status.device === to.status.device;
    if (isOneFile && !changesCase(from, to)) return;
    if (isWithin(to.path, from.path)) fail("EINVAL");
    if (isWithin(from.path, to.path)) fail("ENOTEMPTY");
    if (to.status !== undefined && isDirectory(from.status) !== isDirectory(to.status)) {
      fail(isDirectory(to.status) ? "EISDIR" : "ENOTDIR");
    }
    editor.rename(from.inner, to.inner);
    if (!isOneFile) this.markRemoved(to.path);
    for (const location of this.locations) {
      if (isWithin(location.path, from.path)) location.path = to.path + location.path.slice(from.path.length);
    }
  }

  /** The caller retains it. */
  nodeOf({ device, inode }: FileStatus): FileNode {
    const key = `${device}:${inode}`;
    const node = this.nodes.get(key) ?? new FileNode(() => this.nodes.delete(key));
    this.nodes.set(key, node);
    return node;
  }

  frameTables(): Map<number, PageFrame>[] {
    return [...this.nodes.values()].map(({ pages }) => pages.frames);
  }

  /** Brings every file up to date with its mappings. */
  writeBack(): void {
    for (const node of this.nodes.values()) node.writeBack();
  }

  /** Keeps a location up to date until `forget`. */
  track(path: ByteString): TrackedPath {
    const location = { path, removed: false };
    this.locations.add(location);
    return location;
  }

  forget(location: TrackedPath): void {
    this.locations.delete(location);
  }

  private markRemoved(path: ByteString): void {
    for (const location of this.locations) if (location.path === path) location.removed = true;
  }

  private isPinned({ path }: ResolvedPath): boolean {
    return this.mounts.has(path) || this.ancestors.has(path);
  }

  private child(directory: ResolvedPath, name: ByteString): ResolvedPath {
    const path = join(directory.path, name);
    // Each use walks from the root, so depth has to end where the host's paths do.
    if (name.length > NAME_MAX || path.length >= PATH_MAX) fail("ENAMETOOLONG");
    const { mount } = directory;
    const inner = join(directory.inner, name);
    const entry = this.mountRoot(path) ?? { path, mount, inner, status: mount.fileSystem.status(inner) };
    return this.ancestors.has(path) && !isDirectory(entry.status) ? emptyDirectory(path) : entry;
  }

  private mountRoot(path: ByteString): ResolvedPath | undefined {
    const mount = this.mounts.get(path);
    return mount && { path, mount, inner: "/", status: mount.fileSystem.status("/") ?? fail("ENOENT") };
  }
}

function emptyDirectory(path: ByteString): ResolvedPath {
  const fileSystem = new GeneratedFileSystem(path, () => ({}));
  return { path, mount: { path, fileSystem, writable: false }, inner: "/", status: fileSystem.status("/") };
}
