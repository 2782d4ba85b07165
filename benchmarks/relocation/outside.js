// Whole processes, timed from outside by timer.c.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { findCommand } from "../../scripts/tools.js";
import { cacheFolder, projectPath } from "../paths.js";

/** As for `ldd -r`: glibc's loader loads and relocates everything at once, and exits before any constructor. */
export const LINK_ONLY = ["LD_TRACE_LOADED_OBJECTS=1", "LD_WARN=1", "LD_BIND_NOW=1"];

let timer;

/** The seconds of each run. `command` is any variables, and then a program's absolute path and its arguments. */
export function timeOutside(command, runs = 1) {
  if (timer === undefined) {
    timer = join(cacheFolder("relocation"), "timer");
    execFileSync("gcc", ["-O2", projectPath("benchmarks/relocation/timer.c"), "-o", timer]);
  }
  return execFileSync(timer, [String(runs), ...command], { encoding: "utf8" })
    .trim()
    .split("\n")
    .map(Number);
}

/** A command that runs `program` under a target's qemu-user, with `variables` for the guest alone. */
export function underQemu({ qemu, sysroot }, variables, program) {
  return [findCommand(qemu), "-L", sysroot, ...variables.flatMap((variable) => ["-E", variable]), program];
}
