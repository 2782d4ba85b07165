// The guest's files as dataspaces, for whoever loads them in its name. They take none of its descriptors.
import { ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { type ByteSource, RomDataspace } from "../../../memory/dataspace.js";
import { type ByteString, fromText, toText } from "../basics/byte-string.js";
import { fail, orNothing } from "../basics/errno.js";
import {
  type FileSystem,
  type FileHandle,
  isDirectory,
  O_RDONLY,
  S_IFREG,
  type FileStatus,
  typeOf,
} from "./file-system.js";
import { existing, type ExistingPath, type MountPoint, type VirtualFileSystem } from "./virtual.js";

/** As much as one first touch brings in. A larger file stays open, and only the pages that are used are read. */
export const READ_WHOLE_UP_TO = 64 * 2 ** 10;
/**
 * A handle reads into a buffer of its own, which should stay small. The copy from there is cheap: in a virtual machine,
 * reading straight into fresh memory took a third longer.
 */
const LARGEST_READ = 128 * 2 ** 10;

/** Each program of a shell script needs the same few libraries. Least recently used first. */
const recent = new WeakMap<FileSystem, Map<string, RomDataspace>>();
const MOST_RECENT = 32;

const openFiles = new FinalizationRegistry<() => void>((close) => close());
/** What closes the files that have been opened in a file system. */
const closers = new WeakMap<FileSystem, Closers>();

/** On its own, so that the closure does not hold on to the source. */
function closingOnce(file: { close: (() => void) | undefined }): () => void {
  return () => {
    const { close } = file;
    file.close = undefined;
    close?.();
  };
}

/**
 * Closes a file when its owner says so, or else once nothing can read it any more. A crash report still does after the
 * run has ended.
 */
export function closeWhenUnused(source: ByteSource, close: () => void): ByteSource {
  const file: { close: (() => void) | undefined } = { close };
  const guarded = {
    length: source.length,
    close: closingOnce(file),
    read(offset: number, into: Uint8Array): void {
      // The host may have given the descriptor's number to another file.
      if (file.close === undefined) throw new ElfhostError("DISPOSED", "the guest's files have been closed");
      source.read(offset, into);
    },
  };
  openFiles.register(guarded, guarded.close);
  return guarded;
}

/** The open files of some dataspaces. It does not keep them from being collected, and closed, before their time. */
export class Closers {
  private readonly closers = new Set<() => void>();

  add({ closer }: RomDataspace): void {
    if (closer) this.closers.add(closer);
  }

  closeAll(): void {
    for (const close of this.closers) close();
    this.closers.clear();
  }
}

/** Closes every module that has been opened in these mounts' file systems, which no other run may be using. */
export function closeRoms(mounts: readonly MountPoint[]): void {
  for (const { fileSystem } of mounts) {
    closers.get(fileSystem)?.closeAll();
    recent.delete(fileSystem);
  }
}

export interface RomFile {
  /** Its device and inode tell whether two names are one file. */
  readonly status: FileStatus;
  readonly dataspace: RomDataspace;
}

/** Fails with a `SystemError`, as `execve` would. */
export function openRom(tree: VirtualFileSystem, base: ByteString, path: string): RomFile {
  return openRomAt(existing(tree.resolve(base, fromText(path), true)), path);
}

/** The same for a path that has been resolved. `name` is for messages. */
export function openRomAt({ status, mount, inner, path }: ExistingPath, name = toText(path)): RomFile {
  if (typeOf(status) !== S_IFREG) fail(isDirectory(status) ? "EISDIR" : "EACCES");
  const { fileSystem } = mount;
  const open = (): RomDataspace => {
    const dataspace = dataspaceOf(fileSystem.open(inner, O_RDONLY, 0), status.size, name);
    const opened = closers.get(fileSystem) ?? new Closers();
    closers.set(fileSystem, opened);
    opened.add(dataspace);
    return dataspace;
  };
  // A copy could go stale within one tick of the host's file times. An open file cannot.
  if (mount.writable && status.size <= READ_WHOLE_UP_TO) return { status, dataspace: open() };
  const known = recent.get(fileSystem) ?? new Map<string, RomDataspace>();
  const key = [status.device, status.inode, status.size, status.changed].join();
  const dataspace = known.get(key) ?? open();
  known.delete(key);
  recent.set(fileSystem, known.set(key, dataspace));
  if (known.size > MOST_RECENT) known.delete([...known.keys()][0]);
  return { status, dataspace };
}

/** On its own, so that the closure does not hold on to the source. */
function closerOf(handle: FileHandle): () => void {
  return () => orNothing(() => handle.close?.());
}

function dataspaceOf(handle: FileHandle, length: number, path: string): RomDataspace {
  const source: ByteSource = {
    length,
    read(offset, into) {
      for (let done = 0; done < into.length;) {
        const bytes = orNothing(() =>
          handle.read?.(Math.min(into.length - done, LARGEST_READ), offset + done),
        );
        if (!bytes?.length)
          throw new ElfhostError("FILE_UNREADABLE", `cannot read ${printable(path)} to its end`);
        into.set(bytes, done);
        done += bytes.length;
      }
    },
  };
  if (length > READ_WHOLE_UP_TO) return new RomDataspace(closeWhenUnused(source, closerOf(handle)));
  try {
    const bytes = new Uint8Array(length);
    source.read(0, bytes);
    return new RomDataspace(bytes);
  } finally {
    handle.close?.();
  }
}
