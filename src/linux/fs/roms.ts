// The guest's files as dataspaces, for whoever loads them in its name. They take none of its descriptors.
import { ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { type ByteSource, RomDataspace } from "../../../memory/dataspace.js";
import { type ByteString, fromText } from "../byte-string.js";
import { fail, orNothing } from "../errno.js";
import { type Handle, isDirectory, O_RDONLY, S_IFREG, type Status, typeOf } from "./file-system.js";
import { existing, type VirtualFileSystem } from "./virtual.js";

/** A larger file stays open, and only the pages that are used are read. */
export const READ_WHOLE_UP_TO = 256 * 2 ** 10;
/** A handle reads into a buffer of its own, which should stay small. */
const LARGEST_READ = 128 * 2 ** 10;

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
  const { status, mount, inner } = existing(tree.resolve(base, fromText(path), true));
  if (typeOf(status) !== S_IFREG) fail(isDirectory(status) ? "EISDIR" : "EACCES");
  return { status, dataspace: dataspaceOf(mount.fileSystem.open(inner, O_RDONLY, 0), status.size, path) };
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
