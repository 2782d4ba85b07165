import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export function projectPath(...parts) {
  return join(fileURLToPath(new URL("..", import.meta.url)), ...parts);
}

/** A folder for what the benchmarks build and write. It is made if it is missing. */
export function cacheFolder(...parts) {
  const folder = projectPath(".cache/benchmarks", ...parts);
  mkdirSync(folder, { recursive: true });
  return folder;
}

/** The start of an argument list that runs the built command. */
export const elfhost = [process.execPath, projectPath("dist/src/cli/elfhost.cjs")];
