import { spawn } from "node:child_process";
import { once } from "node:events";
import { run } from "../../src/index.js";
import { printed, runaway, runAway, shell, stoppedBy } from "./limits-kit.js";
import { isLong, onlyIfLong } from "../support/depth.js";
import {
  compile,
  describeWith,
  i386,
  projectPath,
  riscv64,
  runCommand,
  targets,
  testWith,
  x86_64,
} from "../support/toolchain.js";

const engines = ["auto", "interpreter", "jit"];

for (const target of [...Object.values(targets), ...onlyIfLong(i386)]) {
  describeWith(target.tools, `a runaway on ${target.name}`, () => {
    const recursions = ["recurse", "recurse-in-handler", "nest-handlers"];
    const all = recursions.flatMap((what) => engines.map((engine) => [what, engine]));
    const pairs = isLong ? all : target === riscv64 ? [all[2], all[6]] : [all[3]];

    test.each(pairs)("%s overflows its own stack and not the host's, with the engine %s", (what, engine) => {
      expect(runAway(target, `--engine ${engine}`, what)).toMatchObject({
        status: 139,
        stderr: expect.stringMatching(/^elfhost: .*SIGSEGV/),
      });
    });

    // Without an early end to its budget, each would take minutes to look at the clock.
    test.each(target === x86_64 ? ["spin-slowly", ...onlyIfLong("spin-filling")] : ["spin"])(
      "%s runs out of time",
      (what) => {
        expect(runAway(target, "--timeout 0.2", what)).toMatchObject(stoppedBy("--timeout"));
      },
    );
  });
}

describeWith(riscv64.tools, "a runaway", () => {
  test("runs out of time in a system call", () => {
    expect(runAway(riscv64, "--timeout 0.2", "long-call")).toMatchObject(stoppedBy("--timeout"));
  });

  test.each([
    ["a system call", "long-call"],
    ["slow code", "spin-high"],
  ])("is ended by Ctrl-C in %s", async (_, what) => {
    const child = spawn(process.execPath, [
      projectPath("dist/src/cli/elfhost.cjs"),
      "run",
      "--deterministic",
      runaway(),
      "start",
      what,
    ]);
    await once(child.stdout, "data");
    child.kill("SIGINT");
    expect(await once(child, "exit")).toEqual([130, null]);
  });

  test.each(["populate", "touch-shared", "touch-moved", ...onlyIfLong("tmp touch", "touch", "fork-bomb")])(
    "%s runs out of memory",
    (what) => expect(runAway(riscv64, "--max-memory 16M", what)).toMatchObject(stoppedBy("--max-memory")),
  );

  test("has one budget for its files and buffers, and gets back what it closes", () => {
    const { stdout, ...rest } = runAway(
      riscv64,
      "--max-memory 8M",
      "reuse-shared memfd pipes sockets memfd tmp memfd",
    );
    const lines = [...stdout.matchAll(/(\w+) after (\d+)/g)];
    const counts = lines.map((line) => Number(line[2]));
    expect(rest).toEqual({ status: 0, stderr: "" });
    expect(lines.map((line) => line[1])).toEqual([
      "ENOSPC",
      "ENOMEM",
      "ENOBUFS",
      "ENOSPC",
      "ENOSPC",
      "ENOSPC",
    ]);
    expect(counts[0] * 4096).toBeGreaterThan(6 * 2 ** 20);
    expect(counts[3]).toBeGreaterThan(counts[0] - 64);
    expect(counts[5]).toBe(0);
  });

  test("is refused what it piles up, with Linux's errors", () => {
    expect(runAway(riscv64, "", "zombies descriptors close epoll-chain depth threads")).toEqual(
      printed(
        "zombies: EAGAIN after 255",
        "descriptors: EMFILE after 1021",
        "epoll-chain: ELOOP after 4",
        "epoll_wait(first, &(struct epoll_event){0}, 1, 1): 0",
        "depth: ENAMETOOLONG after 63",

        "threads: EAGAIN after 32767",
      ),
    );
  });

  test("leaves elfhost enough of the host's descriptors for a crash report", () => {
    expect(shell('ulimit -n 256; elfhost run "$1" host-files abort', runaway())).toMatchObject({
      status: 134,
      stdout: "host-files: ENFILE after 192\n",
      stderr: expect.stringContaining("run_away"),
    });
  });

  test("causes only so many notices", () => {
    const lines = runAway(riscv64, "", "notices").stderr.trimEnd().split("\n");
    expect(lines.slice(100)).toEqual(["elfhost: further notices are left out"]);
  });

  test("is held to RLIMIT_NPROC, unless it is root", async () => {
    const { stdout } = await run(runaway(), { args: ["RLIMIT_NPROC"] });
    expect(Buffer.from(stdout).toString()).toBe("RLIMIT_NPROC: EAGAIN after 4\n");
  });
});

const native = Object.values(targets).find(({ nativeOn }) => nativeOn === process.arch) ?? x86_64;

testWith(native.tools, "resource limits act as on Linux", () => {
  const what = [
    "signal-number",
    "RLIMIT_AS",
    "RLIMIT_DATA",
    "epoll-chain",
    "RLIMIT_FSIZE",
    ...onlyIfLong("RLIMIT_CPU"),
  ];
  const { status, stdout } = runCommand(runaway(native), what);
  expect(runAway(native, "", what.join(" "))).toMatchObject({ status, stdout });
});

describeWith(riscv64.tools, "output of elfhost's own", () => {
  const dynamic = () => compile({ code: "int main(void) { return 0; }" });
  const commands = [
    'run --trace "$1" spin 2>&1',
    'link --relocations "$2"',
    ...onlyIfLong(
      'inspect "$2"',
      'run --strace "$1" notices 2>&1',
      'run --json --trace "$1" spin 2>&1',
      'link --json "$2"',
      "--help",
    ),
    ...onlyIfLong("call --architecture riscv64 libm.so.6 'f64 sqrt(f64)' 2"),
  ];

  test.each(commands)("ends quietly when its reader has gone: %s", (command) => {
    const script = `mkfifo gone; { read line < gone; elfhost ${command}; echo $? >&2; } | { exec <&-; echo > gone; }`;
    expect(shell(script, runaway(), dynamic())).toEqual({ status: 0, stdout: "", stderr: "141\n" });
  });

  test.each([
    ['inspect "$1" > /dev/full', "the disk is full"],
    ["--version 1< /dev/null", "it is not open for writing"],
  ])("says why it cannot be written: %s", (command, reason) => {
    expect(shell(`elfhost ${command}`, runaway())).toMatchObject({
      status: 125,
      stderr: `elfhost: cannot write to standard output: ${reason}\n`,
    });
  });
});
