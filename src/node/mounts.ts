// The host's folders and files as a guest's mounts, for the shell and the API alike.
import { posix } from "node:path";
import type { Sysroot } from "../api/platform.js";
import { fromText } from "../linux/basics/byte-string.js";
import { OverlayFileSystem } from "../linux/file-systems/overlay.js";
import type { MountPoint } from "../linux/files/virtual.js";
import { HostFileSystem } from "./host-file-system.js";
import { absolute, exists, realPath } from "./paths.js";

export interface HostMount {
  /** Holds no links. */
  readonly host: string;
  readonly guest: string;
  readonly writable?: boolean;
  /** A host folder whose files show in place of those of `host`. */
  readonly overlay?: string;
}

export const SCRATCH_FOLDERS = ["/tmp", "/dev/shm"];
/** The folders that a loader and its libraries are in or below. */
const SYSTEM_FOLDER = /^\/(usr|etc|(usr\/)?lib(32|64)?(\/[^/]+-linux-[^/]+)?)$/;

export function sysrootMounts({ path, shown }: Sysroot): HostMount[] {
  return shown.map((guest) => ({ host: realPath(posix.join(path, guest)), guest, writable: false }));
}

/** A working directory such as `/usr` must not hide the sysroot's libraries. */
export function underSysroot(mount: HostMount, sysroot: Sysroot | undefined): HostMount {
  if (sysroot === undefined || sysroot.path === "/" || !SYSTEM_FOLDER.test(mount.guest)) return mount;
  const folder = posix.join(sysroot.path, mount.guest);
  const overlay = exists(folder) ? realPath(folder) : undefined;
  return overlay?.startsWith(`${sysroot.path}/`) ? { ...mount, overlay } : mount;
}

/** A read-only mount here would hide the sysroot or the private /tmp. */
export function isReserved(folder: string): boolean {
  return ["/", ...SCRATCH_FOLDERS].includes(folder);
}

export function folderMounts(folders: readonly string[]): HostMount[] {
  return folders.map((path, index) => {
    const host = realPath(path);
    return { host, guest: isReserved(host) ? `/rom/${index}` : host, writable: false };
  });
}

export function fileMounts(files: readonly string[]): HostMount[] {
  return files
    .filter((path) => exists(path))
    .map((path) => ({
      host: realPath(path),
      guest: absolute(path),
      writable: false,
    }));
}

export function toMount({ host, guest, writable = false, overlay }: HostMount): MountPoint {
  const own = new HostFileSystem(host);
  const fileSystem = overlay === undefined ? own : new OverlayFileSystem(new HostFileSystem(overlay), own);
  return { path: fromText(guest), fileSystem, writable };
}
