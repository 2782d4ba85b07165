// Linux's rules for files, on Windows.
import fs from "node:fs";
import { posix } from "node:path";
import { PERMISSION_BITS, R_OK, W_OK, X_OK, OWNER_SHIFT } from "../../linux/files/file-system.js";
import { codeOf } from "../host-errors.js";
import { hostError, type HostFiles, type HostPaths } from "./host.js";
import { plainFiles } from "./unix.js";

/** Windows knows only whether a file is read-only. Anything may be a program, or a folder to enter. */
const [WRITABLE, READ_ONLY] = [0o755, 0o555];
const OWNER_WRITES = W_OK << OWNER_SHIFT;
/** What a removed file is called for as long as it is still open. */
const REMOVED = ".elfhost-removed-";

/** Runs `operation`, and says whether Windows allowed it. */
function isAllowed(operation: () => void): boolean {
  try {
    operation();
    return true;
  } catch (error) {
    if (["EPERM", "EACCES", "EBUSY", "EXDEV"].includes(codeOf(error) ?? "")) return false;
    throw error;
  }
}

export function windowsFiles(paths: HostPaths): HostFiles {
  const native = (path: string): string | Buffer => paths.toNative(path);
  const plain = plainFiles(native);
  const statsOf = (file: string | number): fs.BigIntStats =>
    typeof file === "number"
      ? fs.fstatSync(file, { bigint: true })
      : fs.lstatSync(native(file), { bigint: true });
  const exists = (path: string): boolean =>
    fs.lstatSync(native(path), { throwIfNoEntry: false }) !== undefined;
  const keyOf = ({ dev, ino }: fs.BigIntStats): string => `${dev}:${ino}`;
  /** The permissions that guests have given. They last as long as this process. */
  const given = new Map<string, number>();
  /** By descriptor, the path that it was opened by. */
  const opened = new Map<number, string>();
  let removals = 0;

  function attributes(stats: fs.BigIntStats): { mode: number } {
    const mode = Number(stats.mode);
    if (stats.isSymbolicLink()) return { mode: mode | 0o777 };
    // A folder's read-only attribute only tells Explorer that it is special.
    const usual = stats.isDirectory() || mode & OWNER_WRITES ? WRITABLE : READ_ONLY;
    return { mode: (mode & ~PERMISSION_BITS) | (given.get(keyOf(stats)) ?? usual) };
  }

  /** Windows keeps the name of an open file in use. The best new place is one that keeps no folder from going. */
  function moveAside(path: string): string {
    const name = `${REMOVED}${process.pid}-${removals++}`;
    const folders = [process.env.TEMP, process.cwd()].flatMap((it) => (it ? paths.toPosix(it) : []));
    for (const aside of folders.map((folder) => posix.join(folder, name)))
      if (exists(posix.dirname(aside)) && isAllowed(() => plain.rename(path, aside))) return aside;
    const beside = posix.join(posix.dirname(path), name);
    plain.rename(path, beside);
    return beside;
  }

  /** Removes a file, and runs `next` with its name free. If either fails, the file stays. */
  function replace(path: string, next?: () => void): void {
    const aside = moveAside(path);
    try {
      next?.();
      plain.remove(aside);
    } catch (error) {
      if (exists(path)) return;
      plain.rename(aside, path);
      throw error;
    }
  }

  /** Wine does nothing if both names find one file, so this goes by way of a third. */
  function changeCase(from: string, to: string): void {
    const between = posix.join(posix.dirname(from), `.elfhost-renamed-${process.pid}`);
    plain.rename(from, between);
    plain.rename(between, to);
  }

  return {
    ...plain,
    attributes,
    list: (folder) =>
      fs
        .readdirSync(native(folder))
        .filter((name) => !name.startsWith(REMOVED))
        .map((name) => paths.toPosix(name)),
    open(path, flags, permissions) {
      const descriptor = plain.open(path, flags, permissions);
      if (flags & fs.constants.O_CREAT) given.set(keyOf(statsOf(descriptor)), permissions);
      opened.set(descriptor, path);
      return descriptor;
    },
    makeFolder(path, permissions) {
      plain.makeFolder(path, permissions);
      given.set(keyOf(statsOf(path)), permissions);
    },
    checkAccess(path, wanted) {
      const allowed = (attributes(statsOf(path)).mode >> OWNER_SHIFT) & (R_OK | W_OK | X_OK);
      if (wanted & ~allowed) throw hostError("EACCES");
    },
    makeSymbolicLink(path, target) {
      plain.makeSymbolicLink(path, target);
      // Wine says that it has made one.
      if (!exists(path)) throw hostError("EPERM");
    },
    rename(from, to) {
      const rename = (): void => plain.rename(from, to);
      if (!exists(to)) return rename();
      if (keyOf(statsOf(to)) === keyOf(statsOf(from))) return changeCase(from, to);
      if (!statsOf(to).isDirectory()) return isAllowed(rename) ? undefined : replace(to, rename);
      fs.rmdirSync(native(to));
      if (isAllowed(rename)) return;
      fs.mkdirSync(native(to));
      throw hostError("EBUSY");
    },
    remove: (path) => replace(path),
    setPermissions(file, permissions) {
      const stats = statsOf(file);
      if (!stats.isDirectory()) plain.setPermissions(file, permissions);
      given.set(keyOf(stats), permissions);
    },
    // Every file is the guest's own.
    setOwner: () => undefined,
    setTimes(file, ...times) {
      if (typeof file === "string") return plain.setTimes(file, ...times);
      if (isAllowed(() => plain.setTimes(file, ...times))) return;
      // The descriptor is open only for reading.
      const path = opened.get(file);
      if (!path || !exists(path) || keyOf(statsOf(path)) !== keyOf(statsOf(file))) throw hostError("EPERM");
      plain.setTimes(path, ...times);
    },
    // Windows refuses for a descriptor that cannot write, and so has nothing to write back.
    sync: (descriptor) => void isAllowed(() => plain.sync(descriptor)),
  };
}
