// How the `*at` calls name a file: by a directory's descriptor, a path and flags.
import type { ByteString } from "../../basics/byte-string.js";
import { fail } from "../../basics/errno.js";
import { isDirectory } from "../../files/file-system.js";
import type { OpenFile } from "../../files/open-file.js";
import type { ResolvedPath, TrackedPath } from "../../files/virtual.js";
import type { Thread } from "../../process/thread.js";

export const AT_FDCWD = -100;
export const AT_SYMLINK_NOFOLLOW = 0x100;
export const AT_REMOVEDIR = 0x200;
export const AT_EACCESS = 0x200;
export const AT_SYMLINK_FOLLOW = 0x400;
export const AT_NO_AUTOMOUNT = 0x800;
export const AT_EMPTY_PATH = 0x1000;
export const LOOKUP_FLAGS = AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH;

function pathOf(location: TrackedPath): ByteString {
  return location.removed ? fail("ENOENT") : location.path;
}

export function directoryPath({ origin, handle }: OpenFile): ByteString {
  return origin && isDirectory(handle.status()) ? pathOf(origin.location) : fail("ENOTDIR");
}

/** The directory that `path` starts from. */
export function baseOf({ process }: Thread, directory: number, path: ByteString): ByteString {
  if (path === "" || path.startsWith("/")) return "/";
  if (directory === AT_FDCWD) return pathOf(process.workingDirectory);
  return directoryPath(process.descriptors.get(directory).file);
}

export function resolveAt(thread: Thread, directory: number, path: ByteString, flags = 0): ResolvedPath {
  const { files, descriptors } = thread.process;
  if (path === "" && flags & AT_EMPTY_PATH) {
    if (directory === AT_FDCWD) return resolveAt(thread, directory, ".");
    const { origin } = descriptors.get(directory).file;
    return files.resolve("/", pathOf(origin?.location ?? fail("ENOENT")), false);
  }
  return files.resolve(baseOf(thread, directory, path), path, !(flags & AT_SYMLINK_NOFOLLOW));
}

/** The open file that is meant, if the call names one and not a path. */
export function openFileAt(
  { process }: Thread,
  directory: number,
  path: ByteString,
  flags: number,
): OpenFile | undefined {
  return path === "" && flags & AT_EMPTY_PATH && directory !== AT_FDCWD
    ? process.descriptors.get(directory).file
    : undefined;
}
