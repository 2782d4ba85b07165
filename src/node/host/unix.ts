// Any Unix, such as macOS. Nothing here needs /proc.
import fs from "node:fs";
import { decodeText, encodeText, hasStrayBytes } from "../../../base/text.js";
import { readDescriptor } from "../descriptors.js";
import { type Host, hostError, type HostFiles, isMangled, type NativePath } from "./host.js";
import { positionOf } from "./position.js";

function toNative(path: string): NativePath {
  return hasStrayBytes(path) ? Buffer.from(encodeText(path)) : path;
}

function list(folder: string): string[] {
  const names = fs.readdirSync(toNative(folder));
  return names.some(isMangled) ? fs.readdirSync(toNative(folder), "buffer").map(decodeText) : names;
}

/** Node's own operations, on the paths that `native` gives. */
export function plainFiles(native: (path: string) => NativePath): Omit<HostFiles, "list"> {
  return {
    attributes: ({ mode, uid, gid }) => ({ mode: Number(mode), user: Number(uid), group: Number(gid) }),
    open: (path, flags, permissions) => fs.openSync(native(path), flags, permissions),
    makeFolder: (path, permissions) => void fs.mkdirSync(native(path), permissions),
    checkAccess: (path, wanted) => fs.accessSync(native(path), wanted),
    makeSymbolicLink: (path, target) => fs.symlinkSync(native(target), native(path)),
    link(from, to) {
      // Outside Linux, `link` follows a symbolic link, which may lead anywhere.
      if (fs.lstatSync(native(from)).isSymbolicLink()) throw hostError("EPERM");
      fs.linkSync(native(from), native(to));
    },
    rename: (from, to) => fs.renameSync(native(from), native(to)),
    remove: (path) => fs.unlinkSync(native(path)),
    setPermissions: (file, mode) =>
      typeof file === "number" ? fs.fchmodSync(file, mode) : fs.chmodSync(native(file), mode),
    setOwner: (file, ...ids) =>
      typeof file === "number" ? fs.fchownSync(file, ...ids) : fs.lchownSync(native(file), ...ids),
    setTimes: (file, ...times) =>
      typeof file === "number" ? fs.futimesSync(file, ...times) : fs.lutimesSync(native(file), ...times),
    sync: (descriptor) => fs.fsyncSync(descriptor),
  };
}

/** Node has raised the soft limit as far as it could. Only its slow report tells the result. */
function openFileLimit(): number {
  const report = process.report.getReport() as { userLimits?: { open_files?: { soft: unknown } } };
  return Number(report.userLimits?.open_files?.soft) || Infinity;
}

export function unixHost(): Host {
  return {
    paths: { toPosix: (path) => path, toNative, roots: () => ["/"] },
    files: { ...plainFiles(toNative), list },
    streams: {
      readInput(length) {
        // Making Node's stream for a pipe or a terminal is the one way to have its descriptor not block.
        void process.stdin;
        return readDescriptor(0, length, null);
      },
      writeOutput: (descriptor, bytes) => fs.writeSync(descriptor, bytes),
      stateOf: (descriptor) => ({ position: positionOf(descriptor) }),
      openKeyboard: () => fs.openSync("/dev/tty", fs.constants.O_RDONLY | fs.constants.O_NONBLOCK),
    },
    isLinux: false,
    hasDevices: true,
    variables: () => ({ ...process.env }) as Record<string, string>,
    recoverArguments: (words) => words,
    takeUmask: () => process.umask(0),
    openFileLimit,
  };
}
