import { ElfhostError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import { type ByteSource, RomDataspace } from "../../memory/dataspace.js";
import type { RomModule } from "../linker/rom.js";
import { type ByteString, fromText, toText } from "../linux/byte-string.js";
import { SystemError } from "../linux/errno.js";
import { type Handle, isDirectory, O_RDONLY, S_IFREG, type Status, typeOf } from "../linux/fs/file-system.js";
import type { ExistingEntry, Location, VirtualFileSystem } from "../linux/fs/virtual.js";
import { configuredFolders } from "./ld-so-conf.js";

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

/** What is needed of a `LinuxProcess`. */
export interface FileView {
  readonly files: VirtualFileSystem;
  readonly workingDirectory: Location;
  readonly executablePath: ByteString;
}

export function identityOf({ device, inode }: Pick<Status, "device" | "inode">): string {
  return `${device}:${inode}`;
}

/** A Linux program's files as ROM modules: the linker sees just what the program itself could open. */
export class GuestFiles {
  private folders: { all: string[]; notSystem: string[] } | undefined;

  /** `triplet` names Debian's multiarch folders. */
  constructor(
    private readonly view: FileView,
    private readonly triplet: string,
  ) {}

  get programFolder(): string {
    return this.folderOf(toText(this.view.executablePath));
  }

  absolute(path: string): string {
    return path.startsWith("/")
      ? path
      : `${toText(this.view.workingDirectory.path).replace(/\/$/, "")}/${path}`;
  }

  folderOf(path: string): string {
    return this.absolute(path).replace(/\/[^/]*$/, "") || "/";
  }

  open(path: string): RomModule | undefined {
    const entry = this.find(path);
    if (entry === undefined || typeOf(entry.status) !== S_IFREG) return undefined;
    const handle = orNothing(() => entry.mount.fileSystem.open(entry.inner, O_RDONLY, 0));
    if (handle === undefined) return undefined;
    return {
      path,
      identity: identityOf(entry.status),
      dataspace: dataspaceOf(handle, entry.status.size, path),
    };
  }

  /** The names in a folder. */
  list(path: string): string[] {
    const entry = this.find(path);
    const entries = entry && isDirectory(entry.status) ? orNothing(() => this.view.files.list(entry)) : [];
    return (entries ?? []).map(({ name }) => toText(name));
  }

  /** Whether the guest has a host's folder at the same path, and may change it. */
  mayWrite({ path, identity }: { path: string; identity: string }): boolean {
    const entry = this.find(path);
    return entry !== undefined && entry.mount.writable && identityOf(entry.status) === identity;
  }

  /** Those of ld.so.conf and then the system's own, as far as they exist. */
  libraryFolders(withoutSystem: boolean): readonly string[] {
    if (this.folders === undefined) {
      const system = systemFolders(this.triplet);
      const all = [...new Set([...configuredFolders(this), ...system])].filter((path) => this.find(path));
      const notSystem = all.filter((path) => !system.some((folder) => `${path}/`.startsWith(`${folder}/`)));
      this.folders = { all, notSystem };
    }
    return withoutSystem ? this.folders.notSystem : this.folders.all;
  }

  private find(path: string): ExistingEntry | undefined {
    const { files, workingDirectory } = this.view;
    const entry = orNothing(() => files.resolve(workingDirectory.path, fromText(path), true));
    return entry?.status && (entry as ExistingEntry);
  }
}

/** Debian's, with those of the distributions that use lib64. */
export function systemFolders(triplet: string): string[] {
  return [`/lib/${triplet}`, `/usr/lib/${triplet}`, "/lib64", "/usr/lib64", "/lib", "/usr/lib"];
}

function orNothing<T>(operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (error instanceof SystemError) return undefined;
    throw error;
  }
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
