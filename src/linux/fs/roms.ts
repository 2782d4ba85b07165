// The guest's files as dataspaces, for whoever loads them in its name. They take none of its descriptors.
import { ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { type ByteSource, RomDataspace } from "../../../memory/dataspace.js";
import { type ByteString, fromText, toText } from "../byte-string.js";
import { fail, orNothing } from "../errno.js";
import { type Handle, isDirectory, O_RDONLY, S_IFREG, type Status, typeOf } from "./file-system.js";
import { existing, type ExistingEntry, type Mount, type VirtualFileSystem } from "./virtual.js";

/** A larger file stays open, and only the pages that are used are read. */
export const READ_WHOLE_UP_TO = 256 * 2 ** 10;
/** A handle reads into a buffer of its own, which should stay small. */
const LARGEST_READ = 128 * 2 ** 10;

/** Each program of a shell script needs the same few libraries. Least recently used first. */
const recent = new WeakMap<Mount, Map<string, RomDataspace>>();
const MOST_RECENT = 32;

const openFiles = new FinalizationRegistry<() => void>((close) => close());

/** Closes a file once nothing can read it any more. A crash report still does after the run has ended. */
export function closeWhenUnused(source: ByteSource, close: () => void): ByteSource {
  openFiles.register(source, close);
  return source;
}

export interface RomFile {
  /** Its device and inode tell whether two names are one file. */
  readonly status: Status;
  readonly dataspace: RomDataspace;
}

/** Fails with a `SystemError`, as `execve` would. */
export function openRom(tree: VirtualFileSystem, base: ByteString, path: string): RomFile {
  return openRomAt(existing(tree.resolve(base, fromText(path), true)), path);
}

/** The same for a path that has been resolved. `name` is for messages. */
export function openRomAt({ status, mount, inner, path }: ExistingEntry, name = toText(path)): RomFile {
  if (typeOf(status) !== S_IFREG) fail(isDirectory(status) ? "EISDIR" : "EACCES");
  const open = (): RomDataspace => dataspaceOf(mount.fileSystem.open(inner, O_RDONLY, 0), status.size, name);
  // A copy could go stale within one tick of the host's file times. An open file cannot.
  if (mount.writable && status.size <= READ_WHOLE_UP_TO) return { status, dataspace: open() };
  const known = recent.get(mount) ?? new Map<string, RomDataspace>();
  const key = [status.device, status.inode, status.size, status.changed].join();
  const dataspace = known.get(key) ?? open();
  known.delete(key);
  recent.set(mount, known.set(key, dataspace));
  if (known.size > MOST_RECENT) known.delete([...known.keys()][0]);
  return { status, dataspace };
}

/** On its own, so that the closure does not hold on to the source. */
function closerOf(handle: Handle): () => void {
  return () => orNothing(() => handle.close?.());
}

function dataspaceOf(handle: Handle, length: number, path: string): RomDataspace {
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
