import { join } from "node:path";
import { isLong, testsInTurn } from "../support/depth.js";
import { onMusl, runUnderElfhost, runUnderRealLoader, snippet } from "../support/dynamic-kit.js";
import {
  allTargets,
  compile,
  compileFolder,
  describeWith,
  ELFHOST,
  i386,
  riscv64,
  runCommand,
  runElfhost,
  runReference,
} from "../support/toolchain.js";

const library = snippet("libown.so", "__thread long own = 1000; long add(long n) { return own += n; }");
const program = (name: string, source: string, ...flags: string[]) => ({
  name,
  sources: [`linux/${source}`],
  flags: ["-O1", "-w", "-pthread", ...flags],
});

/** qemu-user has no robust lists, so the program checks those itself, and prints only what is wrong. */
const referenceFlags = (target) => (process.arch === target.nativeOn ? [] : ["-DNO_ROBUST_LISTS"]);

for (const target of allTargets) {
  describeWith(target.tools, `threads on ${target.name}`, () => {
    const testInTurn = testsInTurn(target);
    const build = (source: string, ...flags: string[]) =>
      compile(program("threads", source, ...flags), target);

    testInTurn.each([
      ["static", ["-static", "-DSTATIC"]],
      ["dynamic", []],
    ])("a %s POSIX program runs as on Linux", (_, flags) => {
      const args = [compile(library, target)];
      const reference = build("threads.c", ...flags, ...referenceFlags(target));
      const expected = runReference(reference, args, { target });
      expect(expected).toMatchObject({ status: 5, stderr: "" });
      expect(
        runElfhost(["run", "--rom", join(args[0], ".."), build("threads.c", ...flags), ...args]),
      ).toEqual(expected);
    });

    testInTurn("a C++ program runs as on Linux", () => {
      const path = build("threads.cc");
      const expected = runReference(path, [], { target });
      expect(expected).toMatchObject({ status: 5, stderr: "" });
      expect(runElfhost(["run", path])).toEqual(expected);
    });

    test("futexes and the scheduler's calls give Linux's results", () => {
      const path = build("threads-calls.c", "-static");
      const expected = runReference(path, [], { target });
      expect(expected).toMatchObject({ status: 0, stderr: "" });
      expect(runElfhost(["run", path])).toEqual(expected);
    });

    test.each([...(target !== i386 || isLong ? [["static", ["-static"]]] : []), ["dynamic", []]])(
      "a deadlock in a %s program is reported with every thread's stack",
      (_, flags) => {
        const path = build("threads-endings.c", "-O0", "-fasynchronous-unwind-tables", ...flags);
        const { status, stderr } = runElfhost([
          "run",
          "--deterministic",
          "--timeout",
          "60",
          path,
          "deadlock",
        ]);
        const [headline, ...threads] = stderr.split(/^ {2}thread /m);
        expect([status, headline]).toEqual([125, expect.stringMatching(/^elfhost: deadlock: /)]);
        expect(threads).toEqual(
          [
            /^1000 "threads" waits for thread 1001 to end\n {4}#0 .*threads!main\+/s,
            /^1001 "threads" waits for the futex at 0x\w+ threads!right\+0x0\n.*!take_both\+.*!left_first\+/s,
            /^1002 "threads" waits for the futex at 0x\w+ threads!left\+0x0\n.*!take_both\+.*!right_first\+/s,
            /^1003 "re\\x1bder" waits in read on descriptor 3\n.*!read_pipe\+/s,
          ].map((pattern) => expect.stringMatching(pattern)),
        );
        // Debian 12's libc for RISC-V has unwind tables for only some of its functions.
        if (target !== riscv64) expect(stderr).not.toContain("?");
      },
    );
  });

  describeWith([...target.tools, target.debian.tool], `musl's threads on ${target.name}`, () => {
    test("run under the host linker as under the real loader", () => {
      const sysroot = target.debian.path;
      const outputs = [
        library,
        program("threads", "threads.c"),
        program("reference", "threads.c", "-DNO_ROBUST_LISTS"),
      ];
      const cwd = compileFolder(
        outputs.map((output) => onMusl(output, target)),
        target,
      );
      const run = { target, cwd, sysroot };
      const expected = runUnderRealLoader(["./reference", "./libown.so"], run);
      expect(expected).toMatchObject({ status: 5, stderr: "" });
      expect(runUnderElfhost(["--linker", "host", "./threads", "./libown.so"], run)).toEqual(expected);
    });
  });
}

describeWith(riscv64.tools, "a run with threads and processes", () => {
  const build = () =>
    compile(program("threads", "threads-endings.c", "-O0", "-fasynchronous-unwind-tables", "-static"));
  const run = (ending: string, ...options: string[]) => runElfhost(["run", ...options, build(), ending]);

  test("is no deadlock while input may come", () => {
    const elfhost = [process.execPath, ELFHOST, "run", build(), "input"];
    const outcome = runCommand("sh", ["-c", '(sleep 1; echo) | "$@"', "sh", ...elfhost]);
    expect(outcome).toEqual({ status: 1, stdout: "", stderr: "" });
  });

  test("ends a sleep on time though its process was stopped meanwhile", () => {
    expect(run("stopped", "--deterministic")).toEqual({ status: 0, stdout: "10\n", stderr: "" });
  });

  test("is the same every time with --deterministic, under any engine, and sleeps for no real time", () => {
    const [first, second] = ["auto", "interpreter"].map((engine) => {
      const outcome = run("race", "--deterministic", "--engine", engine);
      return { ...outcome, stdout: outcome.stdout.replace(/ {2,}/g, "") };
    });
    expect(second).toEqual(first);
    const anHourIn = Date.UTC(2025, 0, 1, 1) / 1000;
    expect(first).toEqual({
      status: 0,
      stdout: expect.stringMatching(new RegExp(`^( ?\\d+ \\d+ \\w+\\n){24}(${anHourIn}\\n){2}$`)),
      stderr: "",
    });
  });

  test.each([
    ["--max-instructions", "5000000", /has used its 5000000 instructions/],
    ["--timeout", "0.3", /out of time/],
  ])("holds a child to %s", (option, value, message) => {
    expect(run("spin", option, value)).toMatchObject({ status: 124, stderr: expect.stringMatching(message) });
  });

  test("reports a crash with the registers of the thread that crashed", () => {
    expect(run("crash")).toMatchObject({
      status: 139,
      stderr: expect.stringMatching(/pc: .*threads!crash\+/),
    });
  });
});
