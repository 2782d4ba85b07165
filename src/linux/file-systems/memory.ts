import type { MemoryBudget } from "../../../memory/budget.js";
import type { ByteString } from "../basics/byte-string.js";
import { fail } from "../basics/errno.js";
import {
  ANY_EXECUTE,
  type AttributeChanges,
  type DirectoryEntry,
  type FileSystemEditor,
  type FileSystem,
  type FileHandle,
  O_ACCMODE,
  O_CREAT,
  O_RDONLY,
  O_WRONLY,
  OWNER_SHIFT,
  R_OK,
  S_IFDIR,
  S_IFIFO,
  S_IFLNK,
  S_IFMT,
  S_IFREG,
  type FileStatus,
  W_OK,
  X_OK,
} from "../files/file-system.js";
import { components, nameOf, parentOf } from "../files/path.js";

const BLOCK_SIZE = 4096;
const SECTORS_PER_BLOCK = BLOCK_SIZE / 512;
/** What a name counts against the capacity, so that empty files cannot fill the host's memory. */
const NAME_COST = 1024;
/** Names live in the JavaScript heap, which is small beside a capacity that a user may choose. */
const MOST_NAMES = 262_144;

export interface MemoryFileSystemOptions {
  /** The number that `stat` gives, which tells this file system from others. */
  readonly device: number;
  readonly capacity: number;
  /** Whether permissions are waived, as for root. */
  readonly privileged: boolean;
  readonly now: () => bigint;
}

interface Inode {
  readonly number: bigint;
  /** Sparse: a block that is missing reads as zeros. */
  readonly blocks: Map<number, Uint8Array>;
  readonly children: Map<ByteString, Inode>;
  target: ByteString;
  mode: number;
  links: number;
  subdirectories: number;
  opened: number;
  size: number;
  user?: number;
  group?: number;
  accessed: bigint;
  modified: bigint;
  changed: bigint;
}

const isFolder = (inode: Inode): boolean => (inode.mode & S_IFMT) === S_IFDIR;

/** Files that live as long as the run, like Linux's tmpfs. */
export class MemoryFileSystem implements FileSystem, FileSystemEditor {
  readonly type = "tmpfs";
  readonly editor = this;
  private inodes = 0n;
  private used = 0;
  private names = 0;
  private budget: MemoryBudget | undefined;
  private readonly root: Inode;

  constructor(private readonly options: MemoryFileSystemOptions) {
    this.root = this.newInode(S_IFDIR | 0o1777);
    this.root.links = 1;
  }

  status(path: ByteString): FileStatus | undefined {
    const inode = this.find(path);
    return inode && this.describe(inode);
  }

  readLink(path: ByteString): ByteString {
    return this.get(path).target;
  }

  list(path: ByteString): DirectoryEntry[] {
    return [...this.get(path).children].map(([name, { number, mode }]) => ({ name, inode: number, mode }));
  }

  open(path: ByteString, flags: number, permissions: number): FileHandle {
    const access = flags & O_ACCMODE;
    if (flags & O_CREAT) this.enter(path, this.newInode(S_IFREG | permissions));
    else this.checkAccess(path, (access === O_WRONLY ? 0 : R_OK) | (access === O_RDONLY ? 0 : W_OK));
    const inode = this.get(path);
    inode.opened++;
    return {
      seekable: true,
      status: () => this.describe(inode),
      read: (length, position) => this.read(inode, length, position),
      write: (bytes, position) => this.write(inode, bytes, position),
      truncate: (size) => this.truncate(inode, size),
      change: (changes) => this.apply(inode, changes),
      close: () => {
        inode.opened--;
        this.freeIfUnused(inode);
      },
    };
  }

  checkAccess(path: ByteString, wanted: number): void {
    this.permit(this.get(path), wanted);
  }

  space(): { total: number; free: number } {
    return { total: this.options.capacity, free: this.options.capacity - this.used };
  }

  chargeTo(budget: MemoryBudget): void {
    this.budget = budget;
  }

  makeDirectory(path: ByteString, permissions: number): void {
    this.enter(path, this.newInode(S_IFDIR | permissions));
  }

  makeFifo(path: ByteString, permissions: number): void {
    this.enter(path, this.newInode(S_IFIFO | permissions));
  }

  makeSymbolicLink(path: ByteString, target: ByteString): void {
    this.enter(path, { ...this.newInode(S_IFLNK | 0o777), target, size: target.length });
  }

  link(from: ByteString, to: ByteString): void {
    this.enter(to, this.get(from));
  }

  rename(from: ByteString, to: ByteString): void {
    this.permit(this.get(parentOf(from)), W_OK);
    if (this.find(to) !== undefined) this.removeDirectory(to);
    // A name that only moves needs no room.
    const directory = this.edit(parentOf(to));
    const inode = this.detach(from);
    this.attach(directory, nameOf(to), inode);
    inode.changed = this.options.now();
  }

  remove(path: ByteString): void {
    const inode = this.detach(path);
    this.refund(NAME_COST + inode.target.length);
    this.names--;
    inode.changed = this.options.now();
    this.freeIfUnused(inode);
  }

  removeDirectory(path: ByteString): void {
    if (this.get(path).children.size > 0) fail("ENOTEMPTY");
    this.remove(path);
  }

  change(path: ByteString, changes: AttributeChanges): void {
    this.apply(this.get(path), changes);
  }

  private read(inode: Inode, length: number, position: number): Uint8Array {
    const bytes = new Uint8Array(Math.max(0, Math.min(length, inode.size - position)));
    for (let done = 0; done < bytes.length;) {
      const offset = (position + done) % BLOCK_SIZE;
      const size = Math.min(BLOCK_SIZE - offset, bytes.length - done);
      const block = inode.blocks.get(Math.floor((position + done) / BLOCK_SIZE));
      if (block !== undefined) bytes.set(block.subarray(offset, offset + size), done);
      done += size;
    }
    return bytes;
  }

  private write(inode: Inode, bytes: Uint8Array, position: number): number {
    let done = 0;
    while (done < bytes.length) {
      const index = Math.floor((position + done) / BLOCK_SIZE);
      let block = inode.blocks.get(index);
      if (block === undefined) {
        if (!this.charge(BLOCK_SIZE)) {
          if (done > 0) break;
          fail("ENOSPC");
        }
        inode.blocks.set(index, (block = new Uint8Array(BLOCK_SIZE)));
      }
      const offset = (position + done) % BLOCK_SIZE;
      const piece = bytes.subarray(done, done + BLOCK_SIZE - offset);
      block.set(piece, offset);
      done += piece.length;
    }
    inode.size = Math.max(inode.size, position + done);
    inode.modified = inode.changed = this.options.now();
    return done;
  }

  private truncate(inode: Inode, size: number): void {
    for (const [index, block] of inode.blocks) {
      const kept = size - index * BLOCK_SIZE;
      if (kept > 0) {
        block.fill(0, kept);
      } else {
        inode.blocks.delete(index);
        this.refund(BLOCK_SIZE);
      }
    }
    inode.size = size;
    inode.modified = inode.changed = this.options.now();
  }

  private apply(inode: Inode, changes: AttributeChanges): void {
    if (changes.permissions !== undefined) inode.mode = (inode.mode & S_IFMT) | changes.permissions;
    inode.user = changes.user ?? inode.user;
    inode.group = changes.group ?? inode.group;
    inode.accessed = changes.accessed ?? inode.accessed;
    inode.modified = changes.modified ?? inode.modified;
    inode.changed = this.options.now();
  }

  private describe(inode: Inode): FileStatus {
    const { mode, size, user, group, accessed, modified, changed } = inode;
    // A directory is also linked by its own `.` and by each subdirectory's `..`.
    const dots = isFolder(inode) ? 1 + inode.subdirectories : 0;
    return {
      ...{ mode, size, user, group, accessed, modified, changed },
      device: BigInt(this.options.device),
      inode: inode.number,
      links: inode.links + dots,
      rdev: 0n,
      blocks: inode.blocks.size * SECTORS_PER_BLOCK,
    };
  }

  private newInode(mode: number): Inode {
    const now = this.options.now();
    const empty = {
      blocks: new Map(),
      children: new Map(),
      target: "",
      links: 0,
      subdirectories: 0,
      opened: 0,
      size: 0,
    };
    return { ...empty, number: ++this.inodes, mode, accessed: now, modified: now, changed: now };
  }

  private enter(path: ByteString, inode: Inode): void {
    const directory = this.edit(parentOf(path));
    if (this.names === MOST_NAMES || !this.charge(NAME_COST + inode.target.length)) fail("ENOSPC");
    this.names++;
    this.attach(directory, nameOf(path), inode);
  }

  private attach(directory: Inode, name: ByteString, inode: Inode): void {
    directory.children.set(name, inode);
    if (isFolder(inode)) directory.subdirectories++;
    inode.links++;
  }

  private detach(path: ByteString): Inode {
    const inode = this.get(path);
    const directory = this.edit(parentOf(path));
    directory.children.delete(nameOf(path));
    if (isFolder(inode)) directory.subdirectories--;
    inode.links--;
    return inode;
  }

  private edit(path: ByteString): Inode {
    const directory = this.get(path);
    this.permit(directory, W_OK);
    directory.modified = directory.changed = this.options.now();
    return directory;
  }

  private permit(inode: Inode, wanted: number): void {
    const granted = this.options.privileged
      ? R_OK | W_OK | (isFolder(inode) || inode.mode & ANY_EXECUTE ? X_OK : 0)
      : inode.mode >> OWNER_SHIFT;
    if (wanted & ~granted) fail("EACCES");
  }

  /** Says whether there was room. */
  private charge(bytes: number): boolean {
    if (this.used + bytes > this.options.capacity || this.budget?.hold(bytes) === false) return false;
    this.used += bytes;
    return true;
  }

  private refund(bytes: number): void {
    this.used -= bytes;
    this.budget?.letGo(bytes);
  }

  private freeIfUnused(inode: Inode): void {
    if (inode.links === 0 && inode.opened === 0) this.truncate(inode, 0);
  }

  private get(path: ByteString): Inode {
    return this.find(path) ?? fail("ENOENT");
  }

  private find(path: ByteString): Inode | undefined {
    let inode: Inode | undefined = this.root;
    for (const name of components(path)) inode = inode?.children.get(name);
    return inode;
  }
}
