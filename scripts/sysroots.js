// Debian's own programs and libraries for each architecture, unpacked under .cache/ for tests and benchmarks.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Debian 13. */
export const SUITE = "trixie";

/** Debian's names for our architectures. */
export const debianArchitectures = { riscv64: "riscv64", "x86-64": "amd64", i386: "i386" };

/** What a sysroot holds, with all that these depend on. A change here makes the set-up unpack anew. */
export const sysrootPackages = {
  libc6: "glibc 2.41",
  "libc-bin": "/etc/ld.so.conf",
  "libstdc++6": "C++ programs",
  "musl-dev": "musl, and what it takes to link against it",
  busybox: "a shell and its applets",
  coreutils: "sort, sha256sum, ls and cp",
  dash: "/bin/sh, for system() and #! scripts",
  gzip: "a compressor",
  "lua5.4": "a small interpreter",
  python3: "a large interpreter that loads modules",
  ripgrep: "a Rust program with threads",
  sqlite3: "a database",
};

/** A file in a sysroot that says what the sysroot was made from. */
export const STAMP = ".unpacked";

export function stampOf(target) {
  return `${[SUITE, debianArchitectures[target], ...Object.keys(sysrootPackages)].join(" ")}\n`;
}

export function sysrootPath(target) {
  return fileURLToPath(new URL(`../.cache/sysroots/${target}`, import.meta.url));
}

export function hasSysroot(target) {
  const stamp = join(sysrootPath(target), STAMP);
  return existsSync(stamp) && readFileSync(stamp, "utf8") === stampOf(target);
}
