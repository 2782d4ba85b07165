// A file's permissions, owner and times.
import type { ByteString } from "../../basics/byte-string.js";
import { SECOND } from "../../basics/clock.js";
import { fail } from "../../basics/errno.js";
import {
  type AttributeChanges,
  PERMISSION_BITS,
  R_OK,
  S_IFLNK,
  typeOf,
  W_OK,
  X_OK,
} from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import { existing } from "../../files/virtual.js";
import type { Thread } from "../../process/thread.js";
import { AT_EACCESS, AT_EMPTY_PATH, AT_FDCWD, LOOKUP_FLAGS, openFileAt, resolveAt } from "../common/at.js";
import { call, checkFlags } from "../common/call.js";
import { loadTimeval } from "../common/time-structures.js";

const UTIME_NOW = (1n << 30n) - 1n;
const UTIME_OMIT = (1n << 30n) - 2n;

function changeFile({ origin, handle }: OpenFile, changes: AttributeChanges): void {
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
  changes: AttributeChanges,
): void {
  checkFlags(flags, LOOKUP_FLAGS);
  const file = openFileAt(thread, directory, path, flags);
  if (file) return changeFile(file, changes);
  const entry = existing(resolveAt(thread, directory, path, flags));
  if (changes.permissions !== undefined && typeOf(entry.status) === S_IFLNK) fail("ENOTSUP");
  thread.process.files.editor(entry).change(entry.inner, changes);
}

function ownership({ process: { identity } }: Thread, user: number, group: number): AttributeChanges {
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
function changeTimes(
  thread: Thread,
  directory: number,
  path: number,
  flags: number,
  changes: AttributeChanges,
): void {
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

/** No file has extended attributes, as on a file system without them. */
const noAttributes = call([], () => fail("ENOTSUP"));

export const attributeCalls = {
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

  ...Object.fromEntries(
    ["get", "set", "list", "remove"].flatMap((verb) =>
      ["", "l", "f"].map((form) => [`${form}${verb}xattr`, noAttributes]),
    ),
  ),
};
