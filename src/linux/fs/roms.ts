import { RomDataspace } from "../../../memory/dataspace.js";
import type { ByteString } from "../byte-string.js";
import { fail } from "../errno.js";
import { type Handle, isDirectory, O_RDONLY, S_IFREG, type Status, typeOf } from "./file-system.js";
import { existing, type VirtualFileSystem } from "./virtual.js";

/** A larger file stays open, and only the pages that are used are read. */
const READ_WHOLE_UP_TO = 4 * 2 ** 20;

export interface RomFile {
  /** Absolute, and free of links. */
  readonly path: ByteString;
  /** Its device and inode tell whether two names are one file. */
  readonly status: Status;
  readonly dataspace: RomDataspace;
}

/** Fills `into`, but for what lies past the end of a file that has become shorter. */
function readFully(handle: Handle, offset: number, into: Uint8Array): void {
  for (let done = 0; done < into.length;) {
    const bytes = handle.read?.(into.length - done, offset + done);
    if (!bytes?.length) return;
    into.set(bytes, done);
    done += bytes.length;
  }
}

/** The guest's files as dataspaces, for whoever loads them in its name. They take none of its descriptors. */
export class FileRoms {
  private readonly held = new Set<Handle>();
  private released = false;

  constructor(private readonly tree: VirtualFileSystem) {}

  /** Fails with a `SystemError`, as `execve` would. */
  open(base: ByteString, name: ByteString): RomFile {
    const { path, status, mount, inner } = existing(this.tree.resolve(base, name, true));
    if (typeOf(status) !== S_IFREG) fail(isDirectory(status) ? "EISDIR" : "EACCES");
    const open = (): Handle => mount.fileSystem.open(inner, O_RDONLY, 0);
    const handle = status.size > READ_WHOLE_UP_TO && !this.released ? open() : undefined;
    if (handle !== undefined) this.held.add(handle);

    const read = (offset: number, into: Uint8Array): void => {
      if (handle !== undefined && !this.released) return readFully(handle, offset, into);
      const borrowed = open();
      try {
        readFully(borrowed, offset, into);
      } finally {
        borrowed.close?.();
      }
    };
    if (status.size > READ_WHOLE_UP_TO)
      return { path, status, dataspace: new RomDataspace({ length: status.size, read }) };
    const bytes = new Uint8Array(status.size);
    read(0, bytes);
    return { path, status, dataspace: new RomDataspace(bytes) };
  }

  /** Closes the large files. A crash report can still read them: each read then opens its file anew. */
  release(): void {
    this.released = true;
    for (const handle of this.held) handle.close?.();
    this.held.clear();
  }
}
