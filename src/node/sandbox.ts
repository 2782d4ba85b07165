// What a guest that is started from the shell sees of the host.
import { posix } from "node:path";
import { ElfhostError } from "../../base/errors.js";
import type { Sysroot } from "../api/platform.js";
import { isWithin } from "../linux/files/path.js";
import type { LinuxOptions } from "../linux/process/options.js";
import { USUAL_PATH } from "./host/host.js";
import { host } from "./host/index.js";
import {
  fileMounts,
  folderMounts,
  type HostMount,
  isReserved,
  SCRATCH_FOLDERS,
  sysrootMounts,
  toMount,
  underSysroot,
} from "./mounts.js";
import { exists, realPath, workingFolder } from "./paths.js";

export interface SandboxSettings {
  readonly program: string;
  readonly sysroot: Sysroot | undefined;
  readonly mounts: readonly HostMount[];
  /** The ROM folders and the preloaded files, which a Linux program's loader has to see. */
  readonly libraryFolders: readonly string[];
  readonly libraries: readonly string[];
  readonly environment: Readonly<Record<string, string>>;
  /** False shows the whole host. */
  readonly sandbox: boolean;
}

const INHERITED = /^(PATH|HOME|TERM|TZ|LANG|LANGUAGE|LC_[A-Z]+)$/;
const fallbacks = { PATH: USUAL_PATH, HOME: "/" };

function inPlace(path: string, writable: boolean): HostMount {
  return { host: path, guest: path, writable };
}

/** The host's root with the sysroot laid over it, so that a foreign program finds its loader and its libraries. */
function wholeHost(sysroot: Sysroot | undefined, writable: boolean): HostMount {
  return { ...inPlace("/", writable), overlay: sysroot?.path === "/" ? undefined : sysroot?.path };
}

function workingMounts(workingDirectory: string, sysroot: Sysroot | undefined): HostMount[] {
  if (workingDirectory !== "/") return [inPlace(workingDirectory, true)];
  // Containers and services start here. That is no request to let a guest write all over the host.
  return sysroot?.given ? [] : [wholeHost(sysroot, false)];
}

function showsInPlace(mounts: readonly HostMount[], path: string): boolean {
  // The private /tmp lies over a mount of the root, and the path may be there.
  return mounts.some((it) => it.guest !== "/" && it.guest === it.host && isWithin(path, it.guest));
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
  const home = inPlace(isReserved(posix.dirname(program)) ? program : posix.dirname(program), false);
  const folders = folderMounts(settings.libraryFolders);
  const libraries = fileMounts(settings.libraries);
  const added = [home, ...folders, ...libraries].filter((it) => it.guest !== it.host || !isShown(it.host));
  // A program of the sysroot's finds its neighbours, such as `$ORIGIN/../lib`, only from its place in there.
  const isInstalled = sysroot?.given && !isShown(program) && isWithin(program, sysroot.path);
  const installed = isInstalled ? posix.join("/", program.slice(sysroot.path.length)) : undefined;
  const isCovered = (path: string): boolean =>
    [...SCRATCH_FOLDERS, ...[...added, ...working, ...settings.mounts].map(({ guest }) => guest)].some(
      (guest) => isWithin(path, guest),
    );
  return {
    mounts: [
      ...(sysroot === undefined ? [] : sysrootMounts(sysroot)),
      ...[...added, ...working].map((mount) => underSysroot(mount, sysroot)),
    ],
    executablePath: installed === undefined || isCovered(installed) ? program : installed,
    libraryFolders: folders.map(({ guest }) => guest),
  };
}

function openLayout(program: string, settings: SandboxSettings): Layout {
  const libraryFolders = settings.libraryFolders.map(realPath);
  const drives = host.paths.roots().filter((root) => root !== "/" && exists(root));
  return {
    mounts: [wholeHost(settings.sysroot, true), ...drives.map((root) => inPlace(root, true))],
    executablePath: program,
    libraryFolders,
  };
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
  const inherited = Object.entries(host.variables()).filter(([name]) => !sandbox || INHERITED.test(name));
  const mounts = settings.mounts.map((mount) => ({ ...mount, host: realPath(mount.host) }));
  const layout = sandbox
    ? sandboxLayout(program, workingDirectory, { ...settings, mounts })
    : openLayout(program, settings);
  return {
    ...layout,
    workingDirectory,
    mounts: [...layout.mounts, ...mounts].map(toMount),
    scratchFolders: sandbox ? SCRATCH_FOLDERS : [],
    mountsHaveDevices: !sandbox && host.hasDevices,
    environment: {
      ...(sandbox ? fallbacks : {}),
      ...Object.fromEntries(inherited),
      ...settings.environment,
    },
  };
}
