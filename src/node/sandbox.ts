// What a guest that is started from the shell sees of the host.
import { dirname, join, parse, posix, relative, sep } from "node:path";
import { ElfhostError } from "../../base/errors.js";
import type { Sysroot } from "../api/platform.js";
import { fromText } from "../linux/byte-string.js";
import { OverlayFileSystem } from "../linux/fs/overlay.js";
import { isWithin } from "../linux/fs/path.js";
import type { Mount } from "../linux/fs/virtual.js";
import type { LinuxOptions } from "../linux/host.js";
import { HostFileSystem } from "./host-file-system.js";
import { absolute, exists, realPath, workingFolder } from "./paths.js";
import { hostVariables } from "./raw-process.js";

export interface HostMount {
  /** Holds no links. */
  readonly host: string;
  readonly guest: string;
  readonly writable?: boolean;
  /** A host folder whose files show in place of those of `host`. */
  readonly overlay?: string;
}

export interface SandboxSettings {
  readonly program: string;
  readonly sysroot: Sysroot | undefined;
  readonly mounts: readonly HostMount[];
  /** The `--rom` folders and `--preload` files, which a Linux program's loader has to see. */
  readonly libraryFolders: readonly string[];
  readonly libraries: readonly string[];
  readonly environment: Readonly<Record<string, string>>;
  /** False shows the whole host. */
  readonly sandbox: boolean;
}

const SCRATCH_FOLDERS = ["/tmp", "/dev/shm"];
/** The folders that a loader and its libraries are in or below. */
const SYSTEM_FOLDER = /^\/(usr|etc|(usr\/)?lib(64)?(\/[^/]+-linux-[^/]+)?)$/;
const INHERITED = /^(PATH|HOME|TERM|TZ|LANG|LANGUAGE|LC_[A-Z]+)$/;
const fallbacks = { PATH: "/usr/local/bin:/usr/bin:/bin", HOME: "/" };

/** A host's path as the guest sees it. On Windows it loses its drive. */
export function guestPath(host: string): string {
  return posix.join("/", ...host.slice(parse(host).root.length).split(sep));
}

function inPlace(host: string, writable: boolean): HostMount {
  return { host, guest: guestPath(host), writable };
}

export function sysrootMounts({ path, shown }: Sysroot): HostMount[] {
  return shown.map((guest) => ({ host: realPath(join(path, guest)), guest, writable: false }));
}

/** The host's root with the sysroot laid over it, so that a foreign program finds its loader and its libraries. */
function wholeHost(root: string, sysroot: Sysroot | undefined, writable: boolean): HostMount {
  return { ...inPlace(root, writable), overlay: sysroot?.path === root ? undefined : sysroot?.path };
}

/** A working directory such as `/usr` must not hide the sysroot's libraries. */
export function underSysroot(mount: HostMount, sysroot: Sysroot | undefined): HostMount {
  if (sysroot === undefined || sysroot.path === "/" || !SYSTEM_FOLDER.test(mount.guest)) return mount;
  const folder = join(sysroot.path, mount.guest);
  const overlay = exists(folder) ? realPath(folder) : undefined;
  return overlay?.startsWith(sysroot.path + sep) ? { ...mount, overlay } : mount;
}

function workingMounts(workingDirectory: string, sysroot: Sysroot | undefined): HostMount[] {
  if (guestPath(workingDirectory) !== "/") return [inPlace(workingDirectory, true)];
  // Containers and services start here. That is no request to let a guest write all over the host.
  return sysroot?.given ? [] : [wholeHost(workingDirectory, sysroot, false)];
}

function showsInPlace(mounts: readonly HostMount[], path: string): boolean {
  // The private /tmp lies over a mount of the root, and the path may be there.
  return mounts.some(
    ({ host, guest }) => guest !== "/" && guest === guestPath(host) && isWithin(guestPath(path), guest),
  );
}

/** A read-only mount here would hide the sysroot or the private /tmp. */
function isReserved(folder: string): boolean {
  return ["/", ...SCRATCH_FOLDERS].includes(guestPath(folder));
}

export function folderMounts(folders: readonly string[]): HostMount[] {
  return folders.map((path, index) => {
    const host = realPath(path);
    return { host, guest: isReserved(host) ? `/rom/${index}` : guestPath(host), writable: false };
  });
}

export function fileMounts(files: readonly string[]): HostMount[] {
  return files
    .filter((path) => exists(path))
    .map((path) => ({
      host: realPath(path),
      guest: guestPath(absolute(path)),
      writable: false,
    }));
}

interface Layout {
  readonly mounts: readonly HostMount[];
  readonly executablePath: string;
  readonly libraryFolders: readonly string[];
}

function sandboxLayout(program: string, workingDirectory: string, settings: SandboxSettings): Layout {
  const { sysroot } = settings;
  const working = workingMounts(workingDirectory, sysroot);
  const isShown = (path: string): boolean => showsInPlace([...working, ...settings.mounts], path);
  const home = inPlace(isReserved(dirname(program)) ? program : dirname(program), false);
  const folders = folderMounts(settings.libraryFolders);
  const libraries = fileMounts(settings.libraries);
  const added = [home, ...folders, ...libraries].filter(
    ({ host, guest }) => guest !== guestPath(host) || !isShown(host),
  );
  // A program of the sysroot's finds its neighbours, such as `$ORIGIN/../lib`, only from its place in there.
  const isInstalled =
    sysroot?.given && !isShown(program) && isWithin(guestPath(program), guestPath(sysroot.path));
  const installed = isInstalled ? guestPath(sep + relative(sysroot.path, program)) : undefined;
  const isCovered = (path: string): boolean =>
    [...SCRATCH_FOLDERS, ...[...added, ...working, ...settings.mounts].map(({ guest }) => guest)].some(
      (guest) => isWithin(path, guest),
    );
  return {
    mounts: [
      ...(sysroot === undefined ? [] : sysrootMounts(sysroot)),
      ...[...added, ...working].map((mount) => underSysroot(mount, sysroot)),
    ],
    executablePath: installed === undefined || isCovered(installed) ? guestPath(program) : installed,
    libraryFolders: folders.map(({ guest }) => guest),
  };
}

function openLayout(program: string, workingDirectory: string, settings: SandboxSettings): Layout {
  return {
    mounts: [wholeHost(parse(workingDirectory).root, settings.sysroot, true)],
    executablePath: guestPath(program),
    libraryFolders: settings.libraryFolders.map((path) => guestPath(realPath(path))),
  };
}

export function toMount({ host, guest, writable = false, overlay }: HostMount): Mount {
  const own = new HostFileSystem(host);
  const fileSystem = overlay === undefined ? own : new OverlayFileSystem(new HostFileSystem(overlay), own);
  return { path: fromText(guest), fileSystem, writable };
}

function currentFolder(): string {
  try {
    return workingFolder();
  } catch {
    throw new ElfhostError("USAGE", "the working directory no longer exists", [
      ["hint", "cd to one that does"],
    ]);
  }
}

export function guestView(settings: SandboxSettings): LinuxOptions {
  const { sandbox } = settings;
  const program = realPath(settings.program);
  const workingDirectory = currentFolder();
  const layout = (sandbox ? sandboxLayout : openLayout)(program, workingDirectory, settings);
  const inherited = hostVariables((name) => !sandbox || INHERITED.test(name));
  return {
    ...layout,
    workingDirectory: guestPath(workingDirectory),
    mounts: [...layout.mounts, ...settings.mounts].map(toMount),
    scratchFolders: sandbox ? SCRATCH_FOLDERS : [],
    mountsHaveDevices: !sandbox && process.platform !== "win32",
    environment: {
      ...(sandbox ? fallbacks : {}),
      ...inherited,
      ...settings.environment,
    },
  };
}
