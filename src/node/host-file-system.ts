import fs from "node:fs";
import { type ByteString, fromText, toText } from "../linux/basics/byte-string.js";
import { fail } from "../linux/basics/errno.js";
import {
  type AttributeChanges,
  type DirectoryEntry,
  type FileSystemEditor,
  type FileSystem,
  type FileHandle,
  O_ACCMODE,
  O_CREAT,
  O_RDONLY,
  O_WRONLY,
  type FileStatus,
} from "../linux/files/file-system.js";
import { join } from "../linux/files/path.js";
import { codeOf, forGuest } from "./host-errors.js";
import {
  applyChanges,
  hostHandle,
  identityOf,
  modeOf,
  SET_ID_BITS,
  standInFifos,
  statusOf,
} from "./host-file.js";
import { host } from "./host/index.js";
import { openCounted } from "./open-files.js";
import { linkTarget, onHost } from "./paths.js";

const { constants } = fs;
const { files } = host;
const accessModes = [constants.O_RDONLY, constants.O_WRONLY, constants.O_RDWR, constants.O_RDWR];
/** Opening a FIFO must not block the host, and the last component has been seen to be no link. */
const ALWAYS = constants.O_NONBLOCK | constants.O_NOFOLLOW | constants.O_NOCTTY;

/** A folder or a single file of the host's. */
export class HostFileSystem implements FileSystem, FileSystemEditor {
  readonly editor = this;
  private readonly identity: fs.BigIntStats;

  /** `root` holds no links. */
  constructor(private readonly root: string) {
    this.identity = fs.lstatSync(onHost(root), { bigint: true });
  }

  status(path: ByteString): FileStatus | undefined {
    const stats = forGuest(() => this.statsOf(path));
    // Through another mount the guest may have put a link on the way to the root. Every walk starts with this test.
    if (
      path === "/" &&
      (stats?.ino !== this.identity.ino || stats.dev !== this.identity.dev || stats.isSymbolicLink())
    ) {
      return undefined;
    }
    return stats && statusOf(stats);
  }

  readLink(path: ByteString): ByteString {
    return fromText(forGuest(() => linkTarget(this.hostPath(path))));
  }

  list(path: ByteString): DirectoryEntry[] {
    return forGuest(() => files.list(this.hostPath(path)))
      .map(fromText)
      .map((name) => {
        try {
          const stats = fs.lstatSync(onHost(this.hostPath(join(path, name))), { bigint: true });
          return { name, inode: stats.ino, mode: modeOf(stats) };
        } catch (error) {
          if (codeOf(error) === undefined) throw error;
          // The type is DT_UNKNOWN, and readers skip an entry whose inode is zero.
          return { name, inode: 1n, mode: 0 };
        }
      });
  }

  open(path: ByteString, flags: number, permissions: number): FileHandle {
    const creation = flags & O_CREAT ? constants.O_CREAT | constants.O_EXCL : 0;
    const access = flags & O_ACCMODE;
    const hostFlags = accessModes[access] | creation | ALWAYS;
    return forGuest(() =>
      hostHandle(
        openCounted(() => files.open(this.hostPath(path), hostFlags, permissions & ~SET_ID_BITS)),
        access !== O_WRONLY,
        access !== O_RDONLY,
      ),
    );
  }

  checkAccess(path: ByteString, wanted: number): void {
    forGuest(() => files.checkAccess(this.hostPath(path), wanted));
  }

  space(): { total: number; free: number } {
    const { bsize, blocks, bavail } = forGuest(() => fs.statfsSync(onHost(this.root)));
    return { total: bsize * blocks, free: bsize * bavail };
  }

  makeDirectory(path: ByteString, permissions: number): void {
    forGuest(() => files.makeFolder(this.hostPath(path), permissions));
  }

  makeFifo(path: ByteString, permissions: number): void {
    this.open(path, O_CREAT, permissions).close?.();
    standInFifos.add(identityOf(forGuest(() => this.statsOf(path)) ?? fail("ENOENT")));
  }

  makeSymbolicLink(path: ByteString, target: ByteString): void {
    forGuest(() => files.makeSymbolicLink(this.hostPath(path), toText(target)));
  }

  link(from: ByteString, to: ByteString): void {
    forGuest(() => files.link(this.hostPath(from), this.hostPath(to)));
  }

  rename(from: ByteString, to: ByteString): void {
    this.losing(to, () => files.rename(this.hostPath(from), this.hostPath(to)));
  }

  remove(path: ByteString): void {
    this.losing(path, () => files.remove(this.hostPath(path)));
  }

  removeDirectory(path: ByteString): void {
    forGuest(() => fs.rmdirSync(onHost(this.hostPath(path))));
  }

  change(path: ByteString, changes: AttributeChanges): void {
    forGuest(() => applyChanges(this.hostPath(path), changes, this.status(path) ?? fail("ENOENT")));
  }

  /** Runs an operation that takes a name from its file. The host may then give that inode to another. */
  private losing(path: ByteString, operation: () => void): void {
    forGuest(() => {
      const stats = standInFifos.size > 0 ? this.statsOf(path) : undefined;
      operation();
      if (stats?.nlink === 1n) standInFifos.delete(identityOf(stats));
    });
  }

  private statsOf(path: ByteString): fs.BigIntStats | undefined {
    return fs.lstatSync(onHost(this.hostPath(path)), { bigint: true, throwIfNoEntry: false });
  }

  private hostPath(path: ByteString): string {
    return path === "/" ? this.root : join(this.root, toText(path.slice(1)));
  }
}
