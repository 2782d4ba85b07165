// What a guest that is started through the API sees of the host: what it is handed, and its libraries.
import fs from "node:fs";
import { posix } from "node:path";
import { concerning, ElfhostError } from "../../base/errors.js";
import type { Handed, Platform, Sysroot } from "../api/platform.js";
import { isWithin } from "../linux/files/path.js";
import type { LinuxOptions } from "../linux/process/options.js";
import { commonPlatform } from "./common-platform.js";
import { hostEntropy } from "./entropy.js";
import { host } from "./host/index.js";
import { fileMounts, folderMounts, sysrootMounts, toMount, underSysroot } from "./mounts.js";
import { exists, onHost, realPath, shownPath } from "./paths.js";

const SHARED_LIBRARY = /\.so(\.\d+)*$/;

function existing(option: string, path: string): string {
  if (exists(path)) return realPath(path);
  throw concerning(option, new ElfhostError("USAGE", `${option}: ${shownPath(path)} not found`));
}

function folder(option: string, path: string): string {
  if (fs.statSync(onHost(existing(option, path))).isDirectory()) return path;
  throw concerning(option, new ElfhostError("USAGE", `${option}: ${shownPath(path)} is not a folder`));
}

/** Where the guest sees a file that is a part of its sysroot. */
function placeInSysroot(path: string, sysroot: Sysroot | undefined): string | undefined {
  if (sysroot === undefined || !isWithin(path, sysroot.path)) return undefined;
  const place = posix.join("/", path.slice(sysroot.path.length));
  return !isWithin(place, "/tmp") && sysroot.shown.some((it) => isWithin(place, it)) ? place : undefined;
}

/** A guest's own loader finds them only as files. */
function librariesBeside(program: string): string[] {
  try {
    return host.files
      .list(posix.dirname(program))
      .filter((name) => SHARED_LIBRARY.test(name))
      .map((name) => posix.join(posix.dirname(program), name))
      .filter((path) => fs.statSync(onHost(path), { throwIfNoEntry: false })?.isFile());
  } catch {
    // A folder need not be readable for its program to run.
    return [];
  }
}

function view(handed: Handed): LinuxOptions {
  const { sysroot } = handed;
  const program = handed.program && realPath(handed.program);
  const installed = program && placeInSysroot(program, sysroot);
  const own = program && !installed ? [program, ...librariesBeside(program)] : [];
  const folders = folderMounts(handed.libraryFolders);
  const mounts = [
    ...(sysroot === undefined ? [] : sysrootMounts(sysroot)),
    ...folders.map((mount) => underSysroot(mount, sysroot)),
    ...fileMounts([...own, ...handed.libraries]),
    ...handed.mounts.map((mount) => ({
      ...mount,
      host: existing("mounts", mount.host),
      guest: posix.resolve("/", mount.guest),
    })),
  ];
  return {
    mounts: mounts.map(toMount),
    executablePath: installed ?? program,
    libraryFolders: folders.map(({ guest }) => guest),
    environment: handed.environment,
    entropy: hostEntropy(),
  };
}

export const nodePlatform: Platform = {
  ...commonPlatform,
  folderRoms: (path) => commonPlatform.folderRoms(folder("roms", path)),
  findSysroot: (given, architecture) =>
    commonPlatform.findSysroot(given && folder("sysroot", given), architecture),
  view,
  writeOwn: (name, bytes) => void process[name].write(bytes),
};
