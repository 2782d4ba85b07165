import type { Sysroot } from "../api/platform.js";
import type { Architecture } from "../parent/boot.js";
import { host } from "./host/index.js";
import { exists, realPath } from "./paths.js";

/** The host's libraries and what a loader finds them by. The rest of the host is no business of a guest's. */
const HOST_LIBRARIES = [
  "/lib",
  "/lib64",
  "/usr/lib",
  "/usr/lib64",
  "/usr/local/lib",
  "/etc/ld.so.cache",
  "/etc/ld.so.conf",
  "/etc/ld.so.conf.d",
];

/** The user's, or the host's own libraries where the architecture matches, or the cross toolchain's. */
export function findSysroot(given: string | undefined, architecture: Architecture): Sysroot | undefined {
  if (given === undefined && host.isLinux && process.arch === architecture.nodeName) {
    return {
      path: "/",
      shown: [...HOST_LIBRARIES, `/etc/ld-musl-${architecture.linux.machine}.path`].filter((path) =>
        exists(path),
      ),
      given: false,
    };
  }
  const path = given ?? `/usr/${architecture.triplet}`;
  if (!exists(path)) return undefined;
  return { path: realPath(path), shown: ["/"], given: given !== undefined };
}
