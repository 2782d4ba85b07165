// glibc's loader reads ld.so.cache, which ldconfig makes from ld.so.conf. An unpacked sysroot has no cache, or a
// stale one, so the folders are searched directly.

import type { RomDataspace } from "../../memory/dataspace.js";
import { LONGEST_PATH, LONGEST_PATH_LIST } from "../elf/limits.js";
import type { GuestFiles } from "./guest-files.js";

type Files = Pick<GuestFiles, "open" | "list" | "folderOf">;

/** As much of a file as a list of folders may take. */
export function configurationText(file: RomDataspace): string {
  return new TextDecoder().decode(file.view(0, Math.min(file.length, LONGEST_PATH_LIST)));
}

/** The folders that a configuration file and those that it includes list, in order. */
export function configuredFolders(
  files: Files,
  path = "/etc/ld.so.conf",
  seen = new Set<string>(),
): string[] {
  const module = files.open(path);
  if (module === undefined || seen.has(module.identity ?? path)) return [];
  seen.add(module.identity ?? path);
  const text = configurationText(module.dataspace);

  return text.split("\n").flatMap((raw) => {
    const line = raw.slice(0, LONGEST_PATH).replace(/#.*/, "").trim();
    const [keyword, ...patterns] = line.split(/[ \t]+/);
    if (keyword !== "include") return line.startsWith("/") ? line.replace(/(?<=.)\/*(=.*)?$/, "") : [];
    return patterns
      .flatMap((pattern) =>
        glob(files, pattern.startsWith("/") ? pattern : `${files.folderOf(path)}/${pattern}`),
      )
      .flatMap((included) => configuredFolders(files, included, seen));
  });
}

/** The paths that an absolute pattern with `*` and `?` may stand for, sorted. */
function glob(files: Files, pattern: string): string[] {
  let paths = [""];
  for (const part of pattern.split("/").filter(Boolean)) {
    paths = paths.flatMap((folder) => {
      if (!/[*?]/.test(part)) return `${folder}/${part}`;
      const names = files.list(folder || "/").filter((name) => !name.startsWith(".") && matches(part, name));
      return names.sort().map((name) => `${folder}/${name}`);
    });
  }
  return paths;
}

/** On a mismatch, the last `*` takes one character more. A regular expression could take exponential time. */
function matches(pattern: string, name: string): boolean {
  let star = -1;
  let taken = 0;
  let at = 0;
  for (let index = 0; index < name.length;) {
    if (pattern[at] === "*") [star, taken] = [at++, index];
    else if (pattern[at] === "?" || pattern[at] === name[index]) [at, index] = [at + 1, index + 1];
    else if (star >= 0) [at, index] = [star + 1, ++taken];
    else return false;
  }
  return /^\**$/.test(pattern.slice(at));
}
