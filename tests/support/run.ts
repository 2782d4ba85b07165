import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { targets } from "../../scripts/targets.js";
import { findCommand, isNative } from "../../scripts/tools.js";
import { projectPath } from "./paths.js";

/** The built command. */
export const ELFHOST = projectPath("dist/src/cli/elfhost.cjs");

/** The developer's own would replace the sysroots that the tests expect. */
const NO_SYSROOT = { ELFHOST_SYSROOT: undefined, QEMU_LD_PREFIX: undefined };

export interface RunOptions {
  stdin?: string | Uint8Array;
  cwd?: string;
  /** Added to the test's own environment; `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  /** "latin1" keeps binary output whole: `Buffer.from(stdout, "latin1")` gives the bytes. */
  encoding?: "utf8" | "latin1";
  /** In milliseconds. A command that takes longer is killed, and fails the test. */
  timeout?: number;
}

export interface Outcome {
  /** As a shell gives it: the exit status, or 128 + signal. */
  status: number;
  stdout: string;
  stderr: string;
}

export function runCommand(command: string, args: string[] = [], options: RunOptions = {}): Outcome {
  const { error, status, signal, stdout, stderr } = spawnSync(command, args, {
    input: Buffer.from(options.stdin ?? ""),
    cwd: options.cwd,
    // Extra certificates double Node's start-up time.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...NO_SYSROOT, ...options.env },
    encoding: options.encoding ?? "utf8",
    timeout: options.timeout ?? 100_000,
    killSignal: "SIGKILL",
    maxBuffer: 1 << 28,
  });
  // EPIPE only means that the command ended without reading all its input.
  if (error && error.code !== "EPIPE") {
    throw new Error(`${[command, ...args].join(" ")}: ${error.message}\n${stderr ?? ""}`);
  }
  return { status: signal ? 128 + constants.signals[signal] : status, stdout, stderr };
}

/** Runs the built command line, as in `runElfhost(["run", program])`. */
export function runElfhost(args: string[], options: RunOptions = {}) {
  if (!existsSync(ELFHOST)) throw new Error(`${ELFHOST} not found; run npm run build`);
  return runCommand(process.execPath, [ELFHOST, ...args], options);
}

/** Runs a guest on the real CPU where the host has it, and under qemu-user elsewhere. */
export function runReference(program: string, args: string[] = [], options: RunOptions & { target? } = {}) {
  const { nativeOn, qemu, sysroot } = options.target ?? targets.riscv64;
  const emulator = isNative(nativeOn) ? [] : [findCommand(qemu) ?? qemu, "-L", sysroot];
  // A guest that crashes on purpose must leave no core file behind.
  const outcome = runCommand(
    "/bin/sh",
    ["-c", 'ulimit -c 0; exec "$@"', "sh", ...emulator, program, ...args],
    options,
  );
  return { ...outcome, stderr: outcome.stderr.replace(/qemu: uncaught target signal .*\n/, "") };
}

/** The output of one of the target's binutils or compilers, as in `runTool("readelf", ["-d", path])`. */
export function runTool(tool: string, args: string[], options: RunOptions & { target? } = {}) {
  const command = (options.target ?? targets.riscv64).prefix + tool;
  const { status, stdout, stderr } = runCommand(command, args, {
    ...options,
    env: { LC_ALL: "C", ...options.env },
  });
  if (status !== 0) throw new Error(`${[command, ...args].join(" ")} ended with status ${status}\n${stderr}`);
  return stdout;
}
