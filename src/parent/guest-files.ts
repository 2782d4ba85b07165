import type { RomModule } from "../linker/rom.js";
import { type ByteString, fromText, toText } from "../linux/byte-string.js";
import { orNothing } from "../linux/errno.js";
import { isDirectory, type Status } from "../linux/fs/file-system.js";
import type { RomFile } from "../linux/fs/roms.js";
import type { ExistingEntry, Location, VirtualFileSystem } from "../linux/fs/virtual.js";
import { configuredFolders } from "./ld-so-conf.js";

/** What is needed of a `LinuxProcess`. */
export interface FileView {
  readonly files: VirtualFileSystem;
  readonly workingDirectory: Location;
  readonly executablePath: ByteString;
  readonly family?: { readonly hasExecuted: boolean };
  openRom(path: string): RomFile;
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
