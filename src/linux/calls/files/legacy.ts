// Older forms of calls, which only the older architectures have numbers for.
import { O_CREAT, O_TRUNC, O_WRONLY } from "../../files/file-system.js";
import { AT_FDCWD, AT_REMOVEDIR, AT_SYMLINK_NOFOLLOW } from "../common/at.js";
import { call } from "../common/call.js";
import { attributeCalls } from "./attributes.js";
import { descriptorCalls } from "./descriptors.js";
import { directoryCalls } from "./directories.js";
import { statusCalls } from "./status.js";

const { newfstatat } = statusCalls;
const { faccessat, fchmodat, fchownat, futimesat } = attributeCalls;
const { openat, pipe2, dup3 } = descriptorCalls;
const { mkdirat, mknodat, linkat, symlinkat, readlinkat, unlinkat, renameat2 } = directoryCalls;

export const legacyCalls = {
  open: call(["path", "int", "uint"], (thread, ...rest) => openat.run(thread, AT_FDCWD, ...rest)),
  creat: call(["path", "uint"], (thread, path, mode) =>
    openat.run(thread, AT_FDCWD, path, O_CREAT | O_WRONLY | O_TRUNC, mode),
  ),
  pipe: call(["pointer"], (thread, ends) => pipe2.run(thread, ends, 0)),
  dup2: call(["int", "int"], (thread, from, to) => {
    if (from !== to) return dup3.run(thread, from, to >>> 0, 0);
    // The descriptor stays as it is, but has to be open.
    thread.process.descriptors.get(from);
    return to;
  }),

  stat: call(["path", "pointer"], (thread, ...rest) => newfstatat.run(thread, AT_FDCWD, ...rest, 0)),
  lstat: call(["path", "pointer"], (thread, ...rest) =>
    newfstatat.run(thread, AT_FDCWD, ...rest, AT_SYMLINK_NOFOLLOW),
  ),
  access: call(["path", "int"], (thread, ...rest) => faccessat.run(thread, AT_FDCWD, ...rest)),
  chmod: call(["path", "uint"], (thread, ...rest) => fchmodat.run(thread, AT_FDCWD, ...rest)),
  chown: call(["path", "int", "int"], (thread, ...rest) => fchownat.run(thread, AT_FDCWD, ...rest, 0)),
  lchown: call(["path", "int", "int"], (thread, ...rest) =>
    fchownat.run(thread, AT_FDCWD, ...rest, AT_SYMLINK_NOFOLLOW),
  ),
  utimes: call(["pointer", "pointer"], (thread, ...rest) => futimesat.run(thread, AT_FDCWD, ...rest)),

  mkdir: call(["path", "uint"], (thread, ...rest) => mkdirat.run(thread, AT_FDCWD, ...rest)),
  mknod: call(["path", "uint"], (thread, ...rest) => mknodat.run(thread, AT_FDCWD, ...rest)),
  rmdir: call(["path"], (thread, path) => unlinkat.run(thread, AT_FDCWD, path, AT_REMOVEDIR)),
  unlink: call(["path"], (thread, path) => unlinkat.run(thread, AT_FDCWD, path, 0)),
  link: call(["path", "path"], (thread, from, to) => linkat.run(thread, AT_FDCWD, from, AT_FDCWD, to, 0)),
  symlink: call(["path", "path"], (thread, target, path) => symlinkat.run(thread, target, AT_FDCWD, path)),
  readlink: call(["path", "pointer", "int"], (thread, ...rest) => readlinkat.run(thread, AT_FDCWD, ...rest)),
  rename: call(["path", "path"], (thread, from, to) =>
    renameat2.run(thread, AT_FDCWD, from, AT_FDCWD, to, 0),
  ),
  renameat: call(["int", "path", "int", "path"], (thread, ...rest) => renameat2.run(thread, ...rest, 0)),
};
