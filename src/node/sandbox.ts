// What a guest that is started from the shell sees of the host.
import fs from "node:fs";
import { dirname, join, parse, posix, sep } from "node:path";
import { ElfhostError } from "../../base/errors.js";
import { fromText } from "../linux/byte-string.js";
import { isWithin } from "../linux/fs/path.js";
import type { Mount } from "../linux/fs/virtual.js";
import type { LinuxOptions } from "../linux/host.js";
import { HostFileSystem } from "./host-file-system.js";
import type { Sysroot } from "./sysroot.js";

export interface HostMount {
  /** Holds no links. */
  readonly host: string;
  readonly guest: string;
  readonly writable: boolean;
}

export interface SandboxSettings {
  readonly program: string;
  readonly sysroot: Sysroot | undefined;
  readonly mounts: readonly HostMount[];
  readonly environment: Readonly<Record<string, string>>;
  /** False shows the whole host. */
  readonly sandbox: boolean;
}

const SCRATCH_FOLDERS = ["/tmp", "/dev/shm"];
const INHERITED = /^(PATH|HOME|TERM|TZ|LANG|LANGUAGE|LC_[A-Z]+)$/;
const fallbacks = { PATH: "/usr/local/bin:/usr/bin:/bin", HOME: "/" };

/** A host's path as the guest sees it. On Windows it loses its drive. */
function guestPath(host: string): string {
  return posix.join("/", ...host.slice(parse(host).root.length).split(sep));
}

function inPlace(host: string, writable: boolean): HostMount {
  return { host, guest: guestPath(host), writable };
}

function sysrootMounts({ path, shown }: Sysroot): HostMount[] {
  return shown.map((guest) => ({ host: fs.realpathSync.native(join(path, guest)), guest, writable: false }));
}

function workingMounts(workingDirectory: string, sysroot: Sysroot | undefined): HostMount[] {
  if (guestPath(workingDirectory) !== "/") return [inPlace(workingDirectory, true)];
  // Containers and services start here. That is no request to let a guest write all over the host.
  return sysroot?.given ? [] : [inPlace(workingDirectory, false)];
}

function defaultMounts(program: string, workingDirectory: string, settings: SandboxSettings): HostMount[] {
  const root = settings.sysroot === undefined ? [] : sysrootMounts(settings.sysroot);
  const working = workingMounts(workingDirectory, settings.sysroot);
  // The private /tmp lies over a mount of the root, and the program may be there.
  const alreadyShown = [...working.filter(({ guest }) => guest !== "/"), ...settings.mounts].some(
    ({ host, guest }) => guest === guestPath(host) && isWithin(guestPath(program), guest),
  );
  // The program's folder must not hide the sysroot or the private /tmp: there, the program shows alone.
  const folder = dirname(program);
  const shown = ["/", ...SCRATCH_FOLDERS].includes(guestPath(folder)) ? program : folder;
  return [...root, ...(alreadyShown ? [] : [inPlace(shown, false)]), ...working];
}

function toMount({ host, guest, writable }: HostMount): Mount {
  return { path: fromText(guest), fileSystem: new HostFileSystem(host), writable };
}

function currentFolder(): string {
  try {
    return process.cwd();
  } catch {
    throw new ElfhostError("USAGE", "the working directory no longer exists", [
      ["hint", "cd to one that does"],
    ]);
  }
}

export function guestView(settings: SandboxSettings): LinuxOptions {
  const { sandbox } = settings;
  const program = fs.realpathSync.native(settings.program);
  const workingDirectory = currentFolder();
  const base = sandbox
    ? defaultMounts(program, workingDirectory, settings)
    : [inPlace(parse(workingDirectory).root, true)];
  const inherited = Object.entries(process.env).filter(([name]) => !sandbox || INHERITED.test(name));
  return {
    executablePath: guestPath(program),
    workingDirectory: guestPath(workingDirectory),
    mounts: [...base, ...settings.mounts].map(toMount),
    scratchFolders: sandbox ? SCRATCH_FOLDERS : [],
    mountsHaveDevices: !sandbox && process.platform !== "win32",
    environment: {
      ...(sandbox ? fallbacks : {}),
      ...(Object.fromEntries(inherited) as Record<string, string>),
      ...settings.environment,
    },
  };
}
