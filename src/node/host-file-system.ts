import fs from "node:fs";
import { sep } from "node:path";
import { encodeText } from "../../base/text.js";
import type { ByteString } from "../linux/byte-string.js";
import { fail } from "../linux/errno.js";
import {
  type Changes,
  type DirectoryEntry,
  type Editor,
  type FileSystem,
  type Handle,
  O_ACCMODE,
  O_CREAT,
  O_RDONLY,
  O_WRONLY,
  type Status,
} from "../linux/fs/file-system.js";
import { join } from "../linux/fs/path.js";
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
import { openCounted } from "./open-files.js";

const { constants } = fs;
const accessModes = [constants.O_RDONLY, constants.O_WRONLY, constants.O_RDWR, constants.O_RDWR];
/** Opening a FIFO must not block the host, and the last component has been seen to be no link. */
const ALWAYS = constants.O_NONBLOCK | constants.O_NOFOLLOW | constants.O_NOCTTY;

/** A folder or a single file of the host's. */
export class HostFileSystem implements FileSystem, Editor {
  readonly editor = this;
  private readonly root: Buffer;
  private readonly identity: fs.BigIntStats;

  /** `root` holds no links. */
  constructor(root: string) {
    this.root = Buffer.from(encodeText(root));
    this.identity = fs.lstatSync(this.root, { bigint: true });
  }

  status(path: ByteString): Status | undefined {
    const stats = forGuest(() => fs.lstatSync(this.hostPath(path), { bigint: true, throwIfNoEntry: false }));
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
    return forGuest(() => fs.readlinkSync(this.hostPath(path), "latin1"));
  }

  list(path: ByteString): DirectoryEntry[] {
    return forGuest(() => fs.readdirSync(this.hostPath(path), "latin1")).map((name) => {
      try {
        const stats = fs.lstatSync(this.hostPath(join(path, name)), { bigint: true });
        return { name, inode: stats.ino, mode: modeOf(stats) };
      } catch (error) {
        if (codeOf(error) === undefined) throw error;
        // The type is DT_UNKNOWN, and readers skip an entry whose inode is zero.
        return { name, inode: 1n, mode: 0 };
      }
    });
  }

  open(path: ByteString, flags: number, permissions: number): Handle {
    const creation = flags & O_CREAT ? constants.O_CREAT | constants.O_EXCL : 0;
    const access = flags & O_ACCMODE;
    const hostFlags = accessModes[access] | creation | ALWAYS;
    return forGuest(() =>
      hostHandle(
        openCounted(() => fs.openSync(this.hostPath(path), hostFlags, permissions & ~SET_ID_BITS)),
        access !== O_WRONLY,
        access !== O_RDONLY,
      ),
    );
  }

  checkAccess(path: ByteString, wanted: number): void {
    forGuest(() => fs.accessSync(this.hostPath(path), wanted));
  }

  space(): { total: number; free: number } {
    const { bsize, blocks, bavail } = forGuest(() => fs.statfsSync(this.root));
    return { total: bsize * blocks, free: bsize * bavail };
  }

  makeDirectory(path: ByteString, permissions: number): void {
    forGuest(() => fs.mkdirSync(this.hostPath(path), permissions));
  }

  makeFifo(path: ByteString, permissions: number): void {
    this.open(path, O_CREAT, permissions).close?.();
    standInFifos.add(identityOf(forGuest(() => fs.lstatSync(this.hostPath(path), { bigint: true }))));
  }

  makeSymbolicLink(path: ByteString, target: ByteString): void {
    forGuest(() => fs.symlinkSync(Buffer.from(target, "latin1"), this.hostPath(path)));
  }

  link(from: ByteString, to: ByteString): void {
    // Outside Linux, `link` follows a symbolic link, which may lead anywhere.
    if (process.platform !== "linux" && forGuest(() => fs.lstatSync(this.hostPath(from))).isSymbolicLink())
      fail("EPERM");
    forGuest(() => fs.linkSync(this.hostPath(from), this.hostPath(to)));
  }

  rename(from: ByteString, to: ByteString): void {
    this.losing(to, () => fs.renameSync(this.hostPath(from), this.hostPath(to)));
  }

  remove(path: ByteString): void {
    this.losing(path, () => fs.unlinkSync(this.hostPath(path)));
  }

  removeDirectory(path: ByteString): void {
    forGuest(() => fs.rmdirSync(this.hostPath(path)));
  }

  change(path: ByteString, changes: Changes): void {
    const file = this.hostPath(path);
    forGuest(() =>
      applyChanges(changes, this.status(path) ?? fail("ENOENT"), {
        permissions: (mode) => fs.chmodSync(file, mode),
        owner: (user, group) => fs.lchownSync(file, user, group),
        times: (accessed, modified) => fs.lutimesSync(file, accessed, modified),
      }),
    );
  }

  /** Runs an operation that takes a name from its file. The host may then give that inode to another. */
  private losing(path: ByteString, operation: () => void): void {
    forGuest(() => {
      const stats =
        standInFifos.size > 0
          ? fs.lstatSync(this.hostPath(path), { bigint: true, throwIfNoEntry: false })
          : undefined;
      operation();
      if (stats?.nlink === 1n) standInFifos.delete(identityOf(stats));
    });
  }

  private hostPath(path: ByteString): Buffer {
    // Windows would read these as a separator and a stream.
    if (sep === "\\" && /[\\:]/.test(path)) fail("EINVAL");
    return path === "/" ? this.root : Buffer.concat([this.root, Buffer.from(path, "latin1")]);
  }
}
