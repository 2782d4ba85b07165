import fs from "node:fs";
import { posix } from "node:path";
import { ElfhostError } from "../../base/errors.js";
import { type ByteSource, RomDataspace } from "../../memory/dataspace.js";
import { fromText, toText } from "../linux/basics/byte-string.js";
import { SystemError } from "../linux/basics/errno.js";
import { closeWhenUnused, READ_WHOLE_UP_TO } from "../linux/files/roms.js";
import { VirtualFileSystem } from "../linux/files/virtual.js";
import type { Architecture, RomModule, RomSource } from "../parent/boot.js";
import { identityOf, systemFolders } from "../parent/guest-files.js";
import { codeOf } from "./host-errors.js";
import { HostFileSystem } from "./host-file-system.js";
import { absolute, exists, onHost, realPath, shownPath } from "./paths.js";

const MISSING = ["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"];
/** Where a 64-bit system without multiarch folders for them keeps its 32-bit libraries. */
const FOLDERS_OF_32_BITS = ["/lib32", "/usr/lib32"];

function unreadable(path: string, reason: string): ElfhostError {
  return new ElfhostError("FILE_UNREADABLE", `cannot read ${shownPath(path)}: ${reason}`);
}

function pagedFile(path: string, length: number): ByteSource {
  const descriptor = fs.openSync(onHost(path), "r");
  const source: ByteSource = {
    length,
    read(offset, into) {
      for (let done = 0; done < into.length;) {
        const count = fs.readSync(descriptor, into, done, into.length - done, offset + done);
        if (count === 0) throw unreadable(path, "it has become shorter while in use");
        done += count;
      }
    },
  };
  return closeWhenUnused(source, fs.closeSync.bind(fs, descriptor));
}

/** The module in a file, or what is at the path in its place. */
function readModule(path: string): RomModule | "nothing" | "a folder" | "not a regular file" {
  try {
    const stats = fs.statSync(onHost(path), { bigint: true });
    if (!stats.isFile()) return stats.isDirectory() ? "a folder" : "not a regular file";
    const identity = identityOf({ device: stats.dev, inode: stats.ino });
    if (stats.size > READ_WHOLE_UP_TO)
      return { path, identity, dataspace: new RomDataspace(pagedFile(path, Number(stats.size))) };
    // A Buffer's `slice` does not copy, as an array's does.
    const { buffer, byteOffset, length } = fs.readFileSync(onHost(path));
    return { path, identity, dataspace: new RomDataspace(new Uint8Array(buffer, byteOffset, length)) };
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined) throw error;
    if (MISSING.includes(code)) return "nothing";
    throw unreadable(path, code === "EACCES" ? "permission denied" : code);
  }
}

function findModule(path: string): RomModule | undefined {
  const module = readModule(path);
  return typeof module === "string" ? undefined : module;
}

export function openProgram(path: string): RomModule {
  const module = readModule(path);
  if (module === "nothing") throw new ElfhostError("FILE_NOT_FOUND", `${shownPath(path)} not found`);
  if (typeof module === "string") throw unreadable(path, `it is ${module}`);
  return module;
}

/** Serves the files in and below a folder. A name cannot climb out of it; the user's own links there may. */
export function folderRoms(folder: string): RomSource {
  const location = folder.endsWith("/") ? folder : `${folder}/`;
  const real = realPath(folder);
  const { dev: device, ino: inode } = fs.statSync(onHost(real), { bigint: true });
  return {
    location,
    folder: { path: real, identity: identityOf({ device, inode }) },
    mayHold: exists,
    // A guest can make up any path, through folders that it writes to, so here no link may lead out.
    openPath(path) {
      const isInside = exists(path) && realPath(path).startsWith(`${real}/`);
      return isInside ? findModule(path) : undefined;
    },
    open(name) {
      const inner = posix.normalize(name);
      return inner.split("/").includes("..") ? undefined : findModule(location + inner);
    },
  };
}

/** Serves exactly these paths, which the user has typed. */
export function fileRoms(paths: readonly string[]): RomSource {
  return {
    location: paths.join(", "),
    open: (name) => (paths.includes(name) ? findModule(name) : undefined),
    openPath(path, asked) {
      const given = paths.find((it) => it === asked || absolute(it) === absolute(path));
      return given === undefined ? undefined : findModule(absolute(given));
    },
  };
}

/** A sysroot's library folders. Absolute names and links resolve inside it. */
export function sysrootRoms(sysroot: string, architecture: Architecture): RomSource[] {
  const tree = new VirtualFileSystem([
    { path: "/", fileSystem: new HostFileSystem(sysroot), writable: false },
  ]);
  const hostPath = (folder: string, name: string): string | undefined => {
    try {
      const { status, path } = tree.resolve(folder, fromText(name), true);
      return status && posix.join(sysroot, toText(path));
    } catch (error) {
      if (error instanceof SystemError) return undefined;
      throw error;
    }
  };
  const has = (folder: string): boolean => hostPath(folder, ".") !== undefined;
  const beside64Bits = architecture.wordBytes === 4 ? FOLDERS_OF_32_BITS.filter(has) : [];
  return [...systemFolders(architecture.triplet, has), ...beside64Bits].map((folder) => ({
    location: posix.join(sysroot, folder),
    isSysroot: true,
    open(name) {
      const path = hostPath(folder, name);
      return path === undefined ? undefined : findModule(path);
    },
  }));
}
