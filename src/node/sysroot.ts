import type { Sysroot } from "../api/platform.js";
import { abiOf } from "../parent/architecture.js";
import type { Architecture } from "../parent/boot.js";
import { host } from "./host/index.js";
import { exists, realPath } from "./paths.js";

/** The host's libraries and what a loader finds them by. The rest of the host is no business of a guest's. */
const HOST_LIBRARIES = [
  "/lib",
  "/lib32",
  "/lib64",
  "/usr/lib",
  "/usr/lib32",
  "/usr/lib64",
  "/usr/local/lib",
  "/etc/ld.so.cache",
  "/etc/ld.so.conf",
  "/etc/ld.so.conf.d",
];

const crossRootOf = ({ crossTriplet, triplet }: Architecture): string => `/usr/${crossTriplet ?? triplet}`;

/** A host may have a second architecture's libraries, as one of x86-64 has i386's. A cross toolchain's come first. */
function usesHostLibraries(architecture: Architecture): boolean {
  const { nodeName, glibcLoader } = architecture;
  if (!host.isLinux) return false;
  return (
    process.arch === nodeName || (exists(glibcLoader) && !exists(crossRootOf(architecture) + glibcLoader))
  );
}

/** The user's, or the host's own libraries, or the cross toolchain's. */
export function findSysroot(given: string | undefined, architecture: Architecture): Sysroot | undefined {
  if (given === undefined && usesHostLibraries(architecture)) {
    const muslPaths = `/etc/ld-musl-${abiOf(architecture, undefined).muslName}.path`;
    return { path: "/", shown: [...HOST_LIBRARIES, muslPaths].filter((path) => exists(path)), given: false };
  }
  const path = given ?? crossRootOf(architecture);
  if (!exists(path)) return undefined;
  return { path: realPath(path), shown: ["/"], given: given !== undefined };
}
