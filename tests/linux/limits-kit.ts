import {
  compile,
  projectPath,
  riscv64,
  runCommand,
  runElfhost,
  scratchFolder,
} from "../support/toolchain.js";

export const runaway = (target = riscv64) =>
  compile({ sources: ["linux/runaway.c"], flags: ["-O1", "-w", "-static", "-lm"] }, target);

/** `options` and `what` are words with spaces between them. */
export function runAway(target, options: string, what: string, env = {}) {
  const words = [...options.split(" ").filter(Boolean), runaway(target), ...what.split(" ")];
  return runElfhost(["run", ...words], { cwd: scratchFolder(), env });
}

/** Runs a shell script in which `elfhost` is the command. Its output has a character for each byte. */
export function shell(script: string, ...args: string[]) {
  return runCommand("/bin/sh", ["-c", `elfhost() { "$NODE" "$MAIN" "$@"; }; ${script}`, "sh", ...args], {
    cwd: scratchFolder(),
    env: { NODE: process.execPath, MAIN: projectPath("dist/src/cli/elfhost.cjs") },
    encoding: "latin1",
  });
}

export const stoppedBy = (option: string) => ({
  status: 124,
  stderr: expect.stringMatching(new RegExp(`^elfhost: .*\n  hint: .*${option}.*\n$`)),
});

export const printed = (...lines: string[]) => ({
  status: 0,
  stdout: lines.map((line) => `${line}\n`).join(""),
  stderr: "",
});
