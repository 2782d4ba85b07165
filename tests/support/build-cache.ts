import { createHash } from "node:crypto";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { projectPath } from "./paths.js";

mkdirSync(projectPath(".cache/guests"), { recursive: true });
/** Without links, as a guest sees its program only at the real path. */
const cache = realpathSync(projectPath(".cache/guests"));

function digest(data: string | Uint8Array) {
  return createHash("sha256").update(data).digest("hex").slice(0, 24);
}

function fingerprint(path: string) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return "absent";
  // The toolchain's own files are large, and change only when a package does.
  return path.startsWith("/usr/") ? `${stats.size} ${stats.mtimeMs}` : digest(readFileSync(path));
}

function folderFor(key: string, inputs: string[]) {
  return join(cache, digest(JSON.stringify([key, inputs, inputs.map(fingerprint)])));
}

/**
 * A folder that `build` has filled, named by the recipe and by the content of the files that `build` says it
 * read. Folders appear by an atomic rename and never change, so parallel workers need no lock.
 */
export function cachedFolder(recipe: unknown, build: (folder: string) => string[]) {
  const key = digest(JSON.stringify(recipe));
  const inputList = join(cache, `${key}.json`);
  if (existsSync(inputList)) {
    const folder = folderFor(key, JSON.parse(readFileSync(inputList, "utf8")));
    if (existsSync(folder)) return folder;
  }

  const work = mkdtempSync(join(cache, "building-"));
  try {
    const inputs = [...new Set(build(work))].sort();
    const folder = folderFor(key, inputs);
    try {
      renameSync(work, folder);
    } catch (error) {
      // Another worker may have built the same thing first.
      if (!existsSync(folder)) throw error;
    }
    writeFileSync(`${work}.json`, JSON.stringify(inputs));
    renameSync(`${work}.json`, inputList);
    return folder;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
