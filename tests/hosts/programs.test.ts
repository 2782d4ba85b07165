// Whole programs on each host. What they print on this machine's Linux is what they must print there.
import { join } from "node:path";
import { snippet } from "../support/dynamic-kit.js";
import {
  compile,
  compileFolder,
  describeWith,
  projectPath,
  runElfhost,
  runReference,
  scratchFolder,
  targets,
  x86_64,
} from "../support/toolchain.js";
import { arm64, elfhostOn, newest, node24, oldest, windows, withoutProc } from "./hosts.js";

const native = Object.values(targets).find(({ nativeOn }) => nativeOn === process.arch) ?? x86_64;
const plugin = { name: "plugin.so", sources: ["linux/processes-plugin.c"], flags: ["-shared", "-fPIC"] };
const ownLibrary = snippet("libown.so", "__thread long own = 1000; long add(long n) { return own += n; }");

const build = (source: string, target, ...flags: string[]) =>
  compile({ name: "program", sources: [source], flags: ["-O2", "-w", "-pthread", ...flags] }, target);

/** Where qemu-user is not exact, the reference is the same source on this machine's CPU and kernel. */
const programs = [
  { name: "everyday work on files", make: (target) => [build("hosts/habits.c", target)], isNative: true },
  { name: "files and their errors", make: (target) => [build("linux/files.c", target)], needsLinks: true },
  { name: "C++ threads", make: (target) => [build("linux/threads.cc", target)] },
  {
    name: "POSIX threads and dlopen",
    make(target) {
      const program = { name: "program", sources: ["linux/threads.c"], flags: ["-O1", "-w", "-pthread"] };
      const folder = compileFolder([ownLibrary, program], target);
      return [join(folder, "program"), join(folder, "libown.so")];
    },
    isNative: true,
  },
  {
    name: "processes and pipes",
    make(target) {
      const flags = ["-O1", "-w", '-DPLUGIN="plugin.so"', "-Wl,-rpath,$ORIGIN,-z,lazy"];
      return [join(compileFolder([plugin, { sources: ["linux/processes.c"], flags }], target), "processes")];
    },
    isNative: true,
  },
  // Enough rounds for V8's optimising tier.
  ...Object.entries({ parse: 4, sort: 2, compress: 4, multiply: 60, bodies: 8, fourier: 8 }).map(
    ([kernel, rounds]) => ({
      name: `the hot loops of ${kernel}`,
      make: (target) => [build(projectPath(`benchmarks/kernels/${kernel}.c`), target, "-lm"), String(rounds)],
    }),
  ),
];

const settings = () => ({ cwd: scratchFolder({ "given/file": "" }), encoding: "latin1" as const });
const references = new Map();

function referenceOf(program, guest) {
  const target = program.isNative ? native : guest;
  const key = `${program.name} ${target.name}`;
  const [path, ...args] = program.make(target);
  if (!references.has(key)) references.set(key, runReference(path, args, { ...settings(), target }));
  return references.get(key);
}

for (const host of [arm64, windows, withoutProc, oldest, node24, newest]) {
  for (const target of Object.values(targets)) {
    describeWith(
      [...host.tools, ...target.tools, target.debian.tool],
      `${target.name} on ${host.name}`,
      () => {
        const run = (args: string[], options?) =>
          elfhostOn(host, ["run", "-L", host.path(target.debian.path), ...args], options);

        test("the demo prints what it prints here", () => {
          const demo = projectPath(`roms/${target.name}/demo`);
          const outcome = elfhostOn(host, ["run", host.path(demo)]);
          expect(outcome).toEqual(runElfhost(["run", demo]));
          expect(outcome).toMatchObject({ status: 0, stdout: expect.stringMatching(/\w/) });
        });

        // Wine has no symbolic links. One program needs them throughout, and one for a line.
        test.each(programs.filter(({ needsLinks }) => !needsLinks || host !== windows))(
          "$name",
          (program) => {
            const [path, ...args] = program.make(target);
            const expected = referenceOf(program, target);
            expect(expected).toMatchObject({ stdout: expect.stringMatching(/\w/), stderr: "" });
            const known = (outcome) => ({
              ...outcome,
              stdout: host === windows ? outcome.stdout.replace(/.*"link".*/, "") : outcome.stdout,
            });
            expect(known(run([host.path(path), ...args], settings()))).toEqual(known(expected));
          },
        );

        test("bytes pass through piped streams unchanged", () => {
          const code =
            "#include <stdio.h>\nint main(void) { for (int c; (c = getchar()) >= 0;) putchar(c); }";
          const stdin = Buffer.from(Array.from({ length: 300_000 }, (_, at) => (at * at) >> 3));
          const outcome = run([host.path(compile({ code }, target))], { stdin, encoding: "latin1" });
          expect(outcome).toEqual({ status: 0, stdout: stdin.toString("latin1"), stderr: "" });
        });
      },
    );
  }
}
