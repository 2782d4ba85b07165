import { existsSync, readFileSync } from "node:fs";
import { basename, isAbsolute, join, resolve } from "node:path";
import { findCommand, isNative } from "../../scripts/tools.js";
import { compile } from "./compile.js";
import { scratchFolder } from "./paths.js";
import { readInterpreter, readSegments, readTags } from "./readelf.js";
import { runCommand } from "./run.js";

export interface Subject {
  program: string;
  target;
  /** By default, the target's own. */
  sysroot?: string;
  cwd?: string;
  env?: Record<string, string>;
}

/** One object as the real loader left it. The kernel's vDSO is none. */
export interface RealObject {
  /** As `link` calls it: "binary", or the name that it is needed by. */
  name: string;
  /** On the host. */
  path: string;
  isLoader: boolean;
  bias: number;
  segments: ReturnType<typeof readSegments>;
  tags: ReturnType<typeof readTags>;
  /** The link-time address of `image`, which has the form of `link --dump`. */
  start: number;
  image: Buffer;
}

const PAGE_SIZE = 4096;
const dumperFlags = ["-O1", "-fPIC", "-shared", "-nostdlib", "-fno-stack-protector", "-Wl,-z,initfirst"];

/** Runs a command with no variables but `env`: natively where that is possible, and else under qemu-user. */
export function runUnderRealLoader(command: string[], run: Omit<Subject, "program">) {
  const { target, cwd, sysroot = target.sysroot, env = {} } = run;
  const variables = Object.entries(env).map((pair) => pair.join("="));
  const start =
    isNative(target.nativeOn) && sysroot === "/"
      ? variables
      : [findCommand(target.qemu), "-L", sysroot, ...variables.flatMap((variable) => ["-E", variable])];
  return runCommand("env", ["-i", ...start, ...command], { cwd });
}

/** Loads a program with its own loader, and stops before the first constructor. */
export function loadForReal(subject: Subject): RealObject[] {
  const { program, target, sysroot = target.sysroot, cwd = ".", env = {} } = subject;
  const dumper = compile({ name: "dump.so", sources: ["byte-exact/dump.c"], flags: dumperFlags }, target);
  const preload = [env.LD_PRELOAD, dumper].filter(Boolean).join(":");
  const folder = scratchFolder();
  const { status, stdout, stderr } = runUnderRealLoader([program, folder], {
    ...subject,
    env: { ...env, LD_BIND_NOW: "1", LD_PRELOAD: preload },
  });
  if (status !== 0) throw new Error(`the real loader ended with status ${status}\n${stdout}${stderr}`);

  // qemu-user tries a path in the sysroot first, and then on the host.
  const hostPath = (path: string) =>
    isAbsolute(path) && existsSync(join(sysroot, path)) ? join(sysroot, path) : resolve(cwd, path);
  const interpreter = readInterpreter(resolve(cwd, program));
  const found = [...stdout.matchAll(/^(\S+) (\S+) (.*)$/gm)]
    .filter(([, , , guestPath]) => guestPath !== dumper && !/^linux-(vdso|gate)/.test(guestPath))
    .map(([, file, bias, guestPath]) => {
      const path = guestPath ? hostPath(guestPath) : resolve(cwd, program);
      const segments = readSegments(path);
      const { address } = segments.find(({ type }) => type === "LOAD");
      const [start, image] = [address - (address % PAGE_SIZE), readFileSync(join(folder, file))];
      return { guestPath, path, bias: Number(bias), segments, tags: readTags(path), start, image };
    });
  const needed = found.flatMap(({ tags }) => tags("NEEDED"));
  return found.map(({ guestPath, ...object }) => ({
    ...object,
    name: needed.includes(guestPath) ? guestPath : basename(guestPath) || "binary",
    isLoader: guestPath === interpreter,
  }));
}
