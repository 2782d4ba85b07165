// For comparing what two runs of a program have done to the same files.
import fs from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./paths.js";

const namesIn = (folder: string) => fs.readdirSync(folder, { recursive: true }).sort();

/** A scratch folder that is the same each time, down to its files' times. `links` maps paths to their targets. */
export function repeatableFolder(files: Record<string, string>, links: Record<string, string> = {}) {
  const folder = scratchFolder(files);
  for (const [path, target] of Object.entries(links)) fs.symlinkSync(target, join(folder, path));
  for (const name of namesIn(folder)) fs.lutimesSync(join(folder, name), 1e9, 1e9);
  return folder;
}

/** The name, the mode, and the bytes or the target of all that is in a folder. */
export function contentOf(folder: string) {
  return namesIn(folder).map((name) => {
    const path = join(folder, name);
    const stats = fs.lstatSync(path);
    if (stats.isSymbolicLink()) return [name, stats.mode, fs.readlinkSync(path)];
    return [name, stats.mode, stats.isFile() && fs.readFileSync(path, "latin1")];
  });
}
