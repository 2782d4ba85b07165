import type { RomModule } from "../linker/rom.js";
import { type ByteString, fromText, toText } from "../linux/basics/byte-string.js";
import { orNothing } from "../linux/basics/errno.js";
import { isDirectory, type FileStatus } from "../linux/files/file-system.js";
import type { RomFile } from "../linux/files/roms.js";
import type { ExistingPath, TrackedPath, VirtualFileSystem } from "../linux/files/virtual.js";
import { configuredFolders } from "./ld-so-conf.js";

/** What is needed of a `LinuxProcess`. */
export interface FileView {
  readonly files: VirtualFileSystem;
  readonly workingDirectory: TrackedPath;
  readonly executablePath: ByteString;
  readonly family?: { readonly hasExecuted: boolean };
  openRom(path: string): RomFile;
}

export function identityOf({ device, inode }: Pick<FileStatus, "device" | "inode">): string {
  return `${device}:${inode}`;
}

/** A Linux program's files as ROM modules: the linker sees just what the program itself could open. */
export class GuestFiles {
  private folders: string[][] | undefined;

  /** `triplet` names Debian's multiarch folders. */
  constructor(
    private readonly view: FileView,
    private readonly triplet: string,
  ) {}

  get programFolder(): string {
    return this.folderOf(toText(this.view.executablePath));
  }

  /** The first program's folder is the host's to serve. That of a later one is among the guest's files. */
  get servesProgramFolder(): boolean {
    return this.view.family?.hasExecuted ?? false;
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
    const file = orNothing(() => this.view.openRom(path));
    return file && { path, identity: identityOf(file.status), dataspace: file.dataspace };
  }

  has(path: string): boolean {
    return this.find(path) !== undefined;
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

  /** Those of ld.so.conf and the system's own, in search order and as far as they exist. */
  libraryFolders(withoutSystem: boolean): readonly string[] {
    return this.libraryFolderGroups(withoutSystem).flat();
  }

  /** The same in groups. Within a group, a better hwcaps subfolder beats an earlier folder. */
  libraryFolderGroups(withoutSystem: boolean): readonly (readonly string[])[] {
    this.folders ??= this.findFolderGroups();
    if (!withoutSystem) return this.folders;
    const system = systemFolders(this.triplet);
    return this.folders.map((group) =>
      group.filter((path) => !system.some((it) => `${path}/`.startsWith(`${it}/`))),
    );
  }

  private findFolderGroups(): string[][] {
    const has = (path: string): boolean => this.has(path);
    const system = systemFolders(this.triplet, has);
    const configured = [...new Set(configuredFolders(this))].filter(has);
    // The cache is one list, sorted by hwcaps. Without a cache, the real loader never hears of ld.so.conf.
    return has("/etc/ld.so.cache")
      ? [[...new Set([...configured, ...system])]]
      : [...new Set([...system, ...configured])].map((folder) => [folder]);
  }

  private find(path: string): ExistingPath | undefined {
    const { files, workingDirectory } = this.view;
    const entry = orNothing(() => files.resolve(workingDirectory.path, fromText(path), true));
    return entry?.status && (entry as ExistingPath);
  }
}

/** Those that exist. Debian's loader does not search lib64, and other distributions' loaders search it first. */
export function systemFolders(triplet: string, exists: (path: string) => boolean = () => true): string[] {
  const [multiarch, lib, lib64] = [`/lib/${triplet}`, "/lib", "/lib64"].map((path) =>
    [path, `/usr${path}`].filter(exists),
  );
  return multiarch.length > 0 ? [...multiarch, ...lib, ...lib64] : [...lib64, ...lib];
}
