// Names: listing, making, moving and removing them, and the working directory.
import { alignUp } from "../../../../memory/page.js";
import { type ByteString, toBytes } from "../../basics/byte-string.js";
import { fail } from "../../basics/errno.js";
import { Structure } from "../../basics/structure.js";
import {
  type DirectoryEntry,
  isDirectory,
  O_CREAT,
  PERMISSION_BITS,
  S_IFBLK,
  S_IFCHR,
  S_IFDIR,
  S_IFIFO,
  S_IFLNK,
  S_IFMT,
  S_IFREG,
  S_IFSOCK,
  typeOf,
  X_OK,
} from "../../files/file-system.js";
import { components } from "../../files/path.js";
import { type ResolvedPath, existing } from "../../files/virtual.js";
import type { Thread } from "../../process/thread.js";
import {
  AT_EMPTY_PATH,
  AT_FDCWD,
  AT_REMOVEDIR,
  AT_SYMLINK_FOLLOW,
  AT_SYMLINK_NOFOLLOW,
  directoryPath,
  resolveAt,
} from "../common/at.js";
import { call, checkFlags, type SystemCall } from "../common/call.js";

const RENAME_NOREPLACE = 1;
const RENAME_EXCHANGE = 2;
/** `struct linux_dirent64`, the same on every architecture. */
const dirent = { inode: 0, next: 8, length: 16, type: 18, name: 19, alignment: 8 };
const TYPE_SHIFT = 12;

const typeCode = (mode: number): number => (mode & S_IFMT) >> TYPE_SHIFT;

function encodeEntry({ name, inode, mode }: DirectoryEntry, next: number): Uint8Array {
  const bytes = new Uint8Array(alignUp(dirent.name + name.length + 1, dirent.alignment));
  const view = new DataView(bytes.buffer);
  view.setBigUint64(dirent.inode, inode, true);
  view.setBigUint64(dirent.next, BigInt(next), true);
  view.setUint16(dirent.length, bytes.length, true);
  view.setUint8(dirent.type, typeCode(mode));
  bytes.set(toBytes(name), dirent.name);
  return bytes;
}

/** `struct linux_dirent` starts with two words and the length, and has the type in its last byte. */
function encodeLegacyEntry({ name, inode, mode }: DirectoryEntry, next: number, word: number): Uint8Array {
  const nameOffset = 2 * word + 2;
  const length = alignUp(nameOffset + name.length + 2, word);
  const head = new Structure(word, { inode: "ulong", next: "ulong", length: "u16" });
  if (inode > head.largest("inode")) fail("EOVERFLOW");
  const bytes = new Uint8Array(length);
  bytes.set(head.encode({ inode, next, length }));
  bytes.set(toBytes(name), nameOffset);
  bytes[length - 1] = typeCode(mode);
  return bytes;
}

const listing = (encode: typeof encodeLegacyEntry): SystemCall =>
  call(["file", "pointer", "uint"], ({ process: { files, abi, kernel }, memory }, file, buffer, size) => {
    if (file.listing === undefined || file.position === 0) {
      const directory = existing(files.resolve("/", directoryPath(file), false));
      file.setListing(files.list(directory), kernel.quotas.listedNames);
    }
    const { listing = [] } = file;
    let done = 0;
    for (; file.position < listing.length; file.position++) {
      const bytes = encode(listing[file.position], file.position + 1, abi.wordBytes);
      if (done + bytes.length > size) return done || fail("EINVAL");
      memory.write(buffer + done, bytes);
      done += bytes.length;
    }
    return done;
  });

/** The name itself, even if it is a link and the path ends in a slash. */
function nameAt(thread: Thread, directory: number, path: ByteString): ResolvedPath {
  let end = path.length;
  while (end > 1 && path[end - 1] === "/") end--;
  return resolveAt(thread, directory, path.slice(0, end), AT_SYMLINK_NOFOLLOW);
}

function newNameAt(thread: Thread, directory: number, path: ByteString, forDirectory = false): ResolvedPath {
  const entry = nameAt(thread, directory, path);
  if (entry.status !== undefined) fail("EEXIST");
  return path.endsWith("/") && !forDirectory ? fail("ENOENT") : entry;
}

function endsInDots(path: ByteString): boolean {
  return [".", ".."].includes(components(path).at(-1) ?? "");
}

function changeDirectory({ process }: Thread, entry: ResolvedPath): void {
  if (!isDirectory(existing(entry).status)) fail("ENOTDIR");
  if (entry.mount.fileSystem.statusBehind?.(entry.inner)) fail("ENOENT");
  entry.mount.fileSystem.checkAccess(entry.inner, X_OK);
  process.files.forget(process.workingDirectory);
  process.workingDirectory = process.files.track(entry.path);
}

export const directoryCalls = {
  getcwd: call(["pointer", "size"], ({ process, memory }, buffer, size) => {
    const { path, removed } = process.workingDirectory;
    if (removed) fail("ENOENT");
    if (path.length + 1 > size) fail("ERANGE");
    memory.write(buffer, toBytes(`${path}\0`));
    return path.length + 1;
  }),

  chdir: call(["path"], (thread, path) => changeDirectory(thread, resolveAt(thread, AT_FDCWD, path))),
  fchdir: call(["int"], (thread, directory) => changeDirectory(thread, resolveAt(thread, directory, "."))),

  getdents64: listing(encodeEntry),
  getdents: listing(encodeLegacyEntry),

  mkdirat: call(["int", "path", "uint"], (thread, directory, path, mode) => {
    const { files, umask } = thread.process;
    const entry = newNameAt(thread, directory, path, true);
    files.editor(entry).makeDirectory(entry.inner, mode & PERMISSION_BITS & ~umask);
  }),

  mknodat: call(["int", "path", "uint"], (thread, directory, path, mode) => {
    const { files, umask } = thread.process;
    const type = mode & S_IFMT || S_IFREG;
    if (![S_IFREG, S_IFIFO, S_IFCHR, S_IFBLK, S_IFSOCK].includes(type))
      fail(type === S_IFDIR ? "EPERM" : "EINVAL");
    const entry = newNameAt(thread, directory, path);
    const editor = files.editor(entry);
    const permissions = mode & PERMISSION_BITS & ~umask;
    if (type === S_IFIFO) editor.makeFifo(entry.inner, permissions);
    else if (type === S_IFREG) entry.mount.fileSystem.open(entry.inner, O_CREAT, permissions).close?.();
    // A device would lead out of the sandbox.
    else fail("EPERM");
  }),

  symlinkat: call(["path", "int", "path"], (thread, target, directory, path) => {
    if (target === "") fail("ENOENT");
    const entry = newNameAt(thread, directory, path);
    thread.process.files.editor(entry).makeSymbolicLink(entry.inner, target);
  }),

  linkat: call(
    ["int", "path", "int", "path", "int"],
    (thread, fromDirectory, fromPath, toDirectory, toPath, flags) => {
      checkFlags(flags, AT_SYMLINK_FOLLOW | AT_EMPTY_PATH);
      const lookup = flags | (flags & AT_SYMLINK_FOLLOW ? 0 : AT_SYMLINK_NOFOLLOW);
      const from = existing(resolveAt(thread, fromDirectory, fromPath, lookup));
      const to = newNameAt(thread, toDirectory, toPath);
      const editor = thread.process.files.editor(to);
      if (from.mount !== to.mount) fail("EXDEV");
      if (isDirectory(from.status)) fail("EPERM");
      editor.link(from.inner, to.inner);
    },
  ),

  readlinkat: call(["int", "path", "pointer", "int"], (thread, directory, path, buffer, size) => {
    if (size <= 0) fail("EINVAL");
    const { status, mount, inner } = existing(
      resolveAt(thread, directory, path, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH),
    );
    if (typeOf(status) !== S_IFLNK) fail(path === "" ? "ENOENT" : "EINVAL");
    const target = toBytes(mount.fileSystem.readLink(inner).slice(0, size));
    thread.memory.write(buffer, target);
    return target.length;
  }),

  unlinkat: call(["int", "path", "int"], (thread, directory, path, flags) => {
    checkFlags(flags, AT_REMOVEDIR);
    const entry = existing(nameAt(thread, directory, path));
    if (!isDirectory(entry.status)) {
      if (flags & AT_REMOVEDIR || path.endsWith("/")) fail("ENOTDIR");
    } else if (!(flags & AT_REMOVEDIR)) {
      fail("EISDIR");
    } else if (endsInDots(path)) {
      fail(components(path).at(-1) === "." ? "EINVAL" : "ENOTEMPTY");
    }
    thread.process.files.remove(entry);
  }),

  renameat2: call(
    ["int", "path", "int", "path", "uint"],
    (thread, fromDirectory, fromPath, toDirectory, toPath, flags) => {
      if (flags === RENAME_EXCHANGE) thread.failAsMissing("RENAME_EXCHANGE", "EINVAL");
      checkFlags(flags, RENAME_NOREPLACE);
      const from = existing(nameAt(thread, fromDirectory, fromPath));
      const to = nameAt(thread, toDirectory, toPath);
      if (endsInDots(fromPath) || endsInDots(toPath)) fail("EBUSY");
      if (flags & RENAME_NOREPLACE && to.status !== undefined) fail("EEXIST");
      if (!isDirectory(from.status) && (fromPath.endsWith("/") || toPath.endsWith("/"))) fail("ENOTDIR");
      thread.process.files.rename(from, to);
    },
  ),

  umask: call(["uint"], ({ process }, mask) => {
    const before = process.umask;
    process.umask = mask & 0o777;
    return before;
  }),
};
