import { tools } from "../../scripts/tools.js";
import { onlyIfLong, shareOf, someTargets } from "../support/depth.js";
import {
  allTargets,
  compile,
  describeWith,
  i386,
  riscv64,
  runElfhost,
  runReference,
  scratchFolder,
  x86_64,
} from "../support/toolchain.js";

const stdin = "1 2.5 one\n-7 1e3 two\n1 .5 one\n";

// prettier-ignore
const kernelEndings = {
  "ignored-abort": 134, unmapped: 139, protected: 139, unblocked: 138, "broken-pipe": 141, ignored: 2,
};
const cpuEndings = {
  abort: 134,
  null: 139,
  "read-only": 139,
  "not-executable": 139,
  overflow: 139,
  illegal: 132,
};
/** Whether these raise a signal, and which, depends on the architecture. */
const machineEndings = ["trap", "divide", "unmasked", "non-canonical"];

const portable = ["libc.c", "maths.c", "files.c"];
const all = [...portable, "runtime.cc", "process.c"];
const computing = ["libc.c", "maths.c", "runtime.cc"];
const v2 = "-O3 -march=x86-64-v2";
const musl = { flags: [`-specs=${tools["x86-64-musl"].file}`], needs: ["x86-64-musl"], libc: "musl" };

const builds = [
  {
    target: riscv64,
    options: "-O2 -static",
    sources: [...portable, ...onlyIfLong("runtime.cc"), "process.c"],
  },
  { target: x86_64, options: `${v2} -static`, sources: all },
  { target: x86_64, options: "-Os -static-pie", sources: ["x86-64.c"] },
  { target: x86_64, options: "-O0 -static", sources: portable, ...musl },
  { target: i386, options: "-O2 -static", sources: ["maths.c", ...onlyIfLong("libc.c", "runtime.cc")] },
  ...onlyIfLong(
    { target: i386, options: "-O0 -static", sources: computing },
    { target: i386, options: `${v2} -static-pie`, sources: computing },
    { target: riscv64, options: "-O0 -static", sources: all },
    { target: riscv64, options: "-Os -static", sources: all },
    { target: x86_64, options: "-O0 -static", sources: all },
    { target: x86_64, options: "-Os -static-pie", sources: ["libc.c", "runtime.cc", "process.c"] },
    { target: x86_64, options: `${v2} -static`, sources: portable, ...musl },
  ),
];

/** Keeps the reference's glibc from picking routines for a later CPU than ours: with FMA, libm's last bits differ. */
const env = { GLIBC_TUNABLES: "glibc.cpu.hwcaps=-AVX,-AVX2,-FMA,-FMA4" };

/** Runs both in an empty folder of their own. */
function runBoth(target, program: string, args: string[] = [], options: string[] = []) {
  const settings = () => ({ stdin, cwd: scratchFolder(), encoding: "latin1" as const });
  const expected = runReference(program, args, { target, env, ...settings() });
  const actual = runElfhost(["run", ...options, program, ...args], settings());
  return { expected, actual };
}

for (const { target, options, sources, flags = [], needs = [], libc = "glibc" } of builds) {
  const build = (source: string) =>
    compile({ sources: [`linux/${source}`], flags: [...options.split(" "), ...flags, "-lm"] }, target);

  describeWith([...target.tools, ...needs], `${target.name} ${libc} programs built with ${options}`, () => {
    test.each(sources)("%s gives the reference's output and status", (source) => {
      const args = source === "libc.c" ? ["two words", "", "--help", "größe"] : [];
      const { expected, actual } = runBoth(target, build(source), args);
      expect(actual).toEqual(expected);
      expect(actual.status).toBe(source === "libc.c" ? 44 : 0);
    });

    if (!sources.includes("runtime.cc")) return;
    test("an exception that nothing catches aborts with libstdc++'s message", () => {
      const { expected, actual } = runBoth(target, build("runtime.cc"), ["throw"]);
      expect(expected.stderr).toContain("std::out_of_range");
      const [own, report] = actual.stderr.split("elfhost: the guest was killed by SIGABRT\n");
      expect({ ...actual, stderr: own }).toEqual(expected);
      expect(report).toMatch(/!abort\+.*!__cxa_throw\+.*!main/s);
    });
  });
}

// qemu-i386 gets mremap wrong, and on ext4 so readdir.
describeWith([...i386.tools, ...x86_64.tools], "i386 glibc programs", () => {
  const withoutMachine = (outcome) => ({
    ...outcome,
    stdout: outcome.stdout.replace(/^(Linux \w+|getauxval\(AT_(PH|ENTRY).*|\/.*\/process)\n/gm, ""),
  });

  test.each(["files.c", "process.c"])("%s gives the output of its build for x86-64", (source) => {
    const [ours, theirs] = [i386, x86_64].map((target) =>
      compile({ sources: [`linux/${source}`], flags: ["-O2", "-static", "-lm"] }, target),
    );
    const expected = runReference(theirs, [], { target: x86_64, stdin, cwd: scratchFolder() });
    const actual = runElfhost(["run", ours], { stdin, cwd: scratchFolder() });
    expect(withoutMachine(actual)).toEqual(withoutMachine(expected));
    if (source === "process.c") expect(actual.stdout).toContain("Linux i686\n");
  });
});

for (const target of allTargets) {
  const build = (source: string) =>
    compile({ sources: [`linux/${source}`], flags: ["-O2", "-static", "-lm"] }, target);

  describeWith(target.tools, `static ${target.name} programs`, () => {
    const endings = { ...cpuEndings, ...kernelEndings };
    // qemu-i386 raises no floating-point exception. signals.test.ts has them.
    const hasReference = (ending: string) => target !== i386 || ending !== "unmasked";

    test.each([...shareOf(target, Object.keys(endings)), ...machineEndings.filter(hasReference)])(
      "give the reference's output and status at the ending %s",
      (ending) => {
        const { expected, actual } = runBoth(target, build("endings.c"), [ending]);
        expect([actual.stdout, actual.status]).toEqual([expected.stdout, expected.status]);
        if (ending in endings) expect(actual.status).toBe(endings[ending]);
      },
    );

    // Translating all of a libc is slow. tests/engine/engine.test.ts translates its start in every run.
    test.each(["interpreter", ...onlyIfLong("jit")])("give the same under --engine %s", (engine) => {
      const { expected, actual } = runBoth(target, build("libc.c"), [], ["--engine", engine]);
      expect(actual).toEqual(expected);
    });

    if (!someTargets.includes(target)) return;

    test("find that the private /tmp behaves as a real file system", () => {
      const program = build("files.c");
      const expected = runReference(program, [], { target, cwd: scratchFolder() });
      expect(runElfhost(["run", program, "/tmp/private"], { cwd: scratchFolder() })).toEqual(expected);
    });

    test("find the same calls, clocks included, under --deterministic", () => {
      const { expected, actual } = runBoth(target, build("process.c"), [], ["--deterministic"]);
      expect(actual).toEqual(expected);
    });
  });
}
