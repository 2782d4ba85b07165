// What a guest that is started from the shell sees of the host.
import { dirname, parse, relative, sep } from "node:path";
import { ElfhostError } from "../../base/errors.js";
import type { Sysroot } from "../api/platform.js";
import { isWithin } from "../linux/fs/path.js";
import type { LinuxOptions } from "../linux/host.js";
import {
  fileMounts,
  folderMounts,
  guestPath,
  type HostMount,
  isReserved,
  SCRATCH_FOLDERS,
  sysrootMounts,
  toMount,
  underSysroot,
} from "./mounts.js";
import { realPath, workingFolder } from "./paths.js";
import { hostVariables } from "./raw-process.js";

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

const INHERITED = /^(PATH|HOME|TERM|TZ|LANG|LANGUAGE|LC_[A-Z]+)$/;
const fallbacks = { PATH: "/usr/local/bin:/usr/bin:/bin", HOME: "/" };

function inPlace(host: string, writable: boolean): HostMount {
  return { host, guest: guestPath(host), writable };
}

/** The host's root with the sysroot laid over it, so that a foreign program finds its loader and its libraries. */
function wholeHost(root: string, sysroot: Sysroot | undefined, writable: boolean): HostMount {
  return { ...inPlace(root, writable), overlay: sysroot?.path === root ? undefined : sysroot?.path };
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
