import {
  compile,
  describeWith,
  runElfhost,
  runReference,
  scratchFolder,
  targets,
} from "./support/toolchain.js";

const stdin = "1 2.5 one\n-7 1e3 two\n1 .5 one\n";

// prettier-ignore
const endings = {
  abort: 134, "ignored-abort": 134, null: 139, "read-only": 139, unmapped: 139, protected: 139,
  "not-executable": 139, overflow: 139, illegal: 132, unblocked: 138, "broken-pipe": 141, ignored: 2,
};

for (const target of Object.values(targets)) {
  const build = (source: string, level: string) =>
    compile({ sources: [`linux/${source}`], flags: [level, "-static", "-lm"] }, target);

  /** Runs both in an empty folder of their own. */
  function runBoth(program: string, args: string[] = [], options: string[] = []) {
    const expected = runReference(program, args, { target, stdin, cwd: scratchFolder(), encoding: "latin1" });
    const actual = runElfhost(["run", ...options, program, ...args], {
      stdin,
      cwd: scratchFolder(),
      encoding: "latin1",
    });
    return { expected, actual };
  }

  for (const level of ["-O0", "-O2", "-Os"]) {
    describeWith(target.tools, `static ${target.name} programs at ${level}`, () => {
      test.each([
        ["libc.c", ["two words", "", "--help", "größe"], 44],
        ["maths.c", [], 0],
        ["runtime.cc", [], 0],
        ["files.c", [], 0],
        ["process.c", [], 0],
      ])("%s gives the reference's output and status", (source, args, status) => {
        const { expected, actual } = runBoth(build(source, level), args);
        expect(actual).toEqual(expected);
        expect(actual.status).toBe(status);
      });

      test("an exception that nothing catches aborts with libstdc++'s message", () => {
        const { expected, actual } = runBoth(build("runtime.cc", level), ["throw"]);
        expect(expected.stderr).toContain("std::out_of_range");
        expect(actual).toEqual({
          ...expected,
          stderr: `${expected.stderr}elfhost: the guest was killed by SIGABRT\n`,
        });
      });

      test.each(level === "-O2" ? [...Object.keys(endings), "trap"] : ["abort", "null", "overflow"])(
        "the ending %s gives the reference's output and status",
        (ending) => {
          const { expected, actual } = runBoth(build("endings.c", level), [ending]);
          expect([actual.stdout, actual.status]).toEqual([expected.stdout, expected.status]);
          // Which signal `__builtin_trap` raises depends on the architecture.
          if (ending in endings) expect(actual.status).toBe(endings[ending]);
        },
      );
    });
  }

  describeWith(target.tools, `static ${target.name} programs`, () => {
    test.each(["interpreter", "jit"])("give the same under --engine %s", (engine) => {
      const { expected, actual } = runBoth(build("libc.c", "-O2"), [], ["--engine", engine]);
      expect(actual).toEqual(expected);
    });

    test("find that the private /tmp behaves as a real file system", () => {
      const program = build("files.c", "-O2");
      const expected = runReference(program, [], { target, cwd: scratchFolder() });
      expect(runElfhost(["run", program, "/tmp/private"], { cwd: scratchFolder() })).toEqual(expected);
    });

    test("find the same calls, clocks included, under --deterministic", () => {
      const { expected, actual } = runBoth(build("process.c", "-O2"), [], ["--deterministic"]);
      expect(actual).toEqual(expected);
    });
  });
}
