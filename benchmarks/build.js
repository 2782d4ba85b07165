import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { cacheFolder, projectPath } from "./paths.js";

/** Compiles `sources` of benchmarks/ for a row of scripts/targets.js, and returns the path of the output. */
export function compile(target, output, sources, flags) {
  const path = join(cacheFolder(target.name), output);
  const inputs = sources.map((source) => projectPath("benchmarks", source));
  execFileSync(`${target.prefix}gcc`, [...inputs, ...flags, "-o", path], { stdio: ["ignore", 2, 2] });
  return path;
}
