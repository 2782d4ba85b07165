import { join } from "node:path";
import { construct, describeWithI386IfLong } from "../support/component-kit.js";
import { onlyIfLong, testsInTurn } from "../support/depth.js";
import {
  compileFolder,
  describeWith,
  i386,
  riscv64,
  runElfhost,
  runTool,
  x86_64,
} from "../support/toolchain.js";

/** On i386 too, the argument is to be seen in a register. */
const IN_REGISTER = "__attribute__((regparm(1)))";
const PLUGIN = `${IN_REGISTER} int plugged(int x) { return x + 1; }`;
const PROGRAM = String.raw`
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
__attribute__((noipa)) ${IN_REGISTER} int twice(int x) { return 2 * x; }
static void handle(int signal) {}
int main(int count, char **words) {
  ${IN_REGISTER} int (*plugged)(int) = dlsym(dlopen("./plugin.so", RTLD_NOW), "plugged");
  printf("%d %d\n", twice(21), plugged(5) + plugged(6));
  fflush(stdout);
  if (count == 1) return 3;
  int ends[2];
  char got[8];
  open("no\033such", O_RDONLY | O_CLOEXEC);
  syscall(999, 1, 2, 3, 4, 5, 6);
  signal(SIGUSR1, handle);
  raise(SIGUSR1);
  pipe(ends);
  if (fork() == 0) {
    for (volatile int i = 0; i < 1000000; i++);
    write(ends[1], "hi\n", 3);
    _exit(7);
  }
  read(ends[0], got, sizeof got);
  wait(0);
  return 3;
}`;

for (const [target, argument, result] of [
  [riscv64, "a0", "a0"],
  [x86_64, "rdi", "rax"],
  ...onlyIfLong([i386, "eax", "eax"]),
]) {
  describeWith(target.tools, `tracing on ${target.name}`, () => {
    const testInTurn = testsInTurn(target);
    const folder = () =>
      compileFolder(
        [
          { name: "plugin.so", code: PLUGIN, flags: ["-O1", "-w", "-shared", "-fPIC"] },
          { name: "app", code: PROGRAM, flags: ["-O1", "-w", "-Wl,-z,lazy"] },
        ],
        target,
      );

    /** No option changes what the guest does. */
    function run(line: string) {
      const { status, stdout, stderr } = runElfhost(["run", ...line.split(" ")], { cwd: folder() });
      expect([status, stdout]).toEqual([3, "42 13\n"]);
      return stderr;
    }

    function events(line: string) {
      const all = run(`--json ${line}`)
        .trimEnd()
        .split("\n")
        .map((text) => JSON.parse(text));
      return (kind: string) => all.filter(({ event }) => event === kind);
    }

    test("text shows calls, errors, signals, waits, bindings, dumps and figures", () => {
      const text = run(
        "--deterministic --strace --ld-verbose --stats --break twice --break absent --trace-only twice app more",
      );
      for (const line of [
        /^openat\(AT_FDCWD, "no\\x1bsuch", O_RDONLY\|O_CLOEXEC\) = -1 ENOENT$/m,
        /^syscall_999\(0x1, 0x2, 0x3, 0x4, 0x5, 0x6\) = -1 ENOSYS$/m,
        /^tgkill\(\d+, \d+, SIGUSR1\) = 0\n--- SIGUSR1 \{si_code=SI_TKILL, si_pid=\d+\} ---$/m,
        /^\[pid (\d+)\] read\(3, <unfinished \.\.\.>$.*^\[pid \1\] <\.\.\. read resumed>"hi\\n", 8\) = 3$/ms,
        /^\[pid (\d+)\] exit_group\(7\) = \?\n\[pid \1\] \+\+\+ exited with 7 \+\+\+$/m,
        /^ROM libc\.so\.6 .*^linker area .*^bind fflush for binary: [^\n]*\nwrite\(1, "42 13\\n", 6\) = 6$/ms,
        new RegExp(`break twice, hit 1: 0x\\w+ app!twice\\+0x0\\n.*\\b${argument} +0x0+15\\b`, "s"),
        new RegExp(`^0x\\w+ app!twice\\+0x0 .* ${result}=0x2a`, "m"),
        /^elfhost: --break absent was never found$/m,
        /^ {2}linker: +host$/m,
      ])
        expect(text).toMatch(line);
    });

    testInTurn("a breakpoint and a trace wait for a library, and figures cover a child", () => {
      const of = events("--strace --ld-verbose --stats --break plugged --trace-only plugin.so app more");
      expect(of("break").map(({ registers }) => Number(registers[argument]))).toEqual([5, 6]);
      const steps = of("instruction");
      expect(steps.filter(({ place }) => !place.startsWith("plugin.so"))).toEqual([]);
      const entries = steps.filter(({ place }) => place === "plugin.so!plugged+0x0");
      expect(entries.map(({ changes }) => changes[result])).toEqual(["0x6", "0x7"]);
      expect(of("syscall")).toContainEqual(
        expect.objectContaining({ name: "openat", result: -1, error: "ENOENT" }),
      );

      const [{ instructions, share, relocations }] = of("stats");
      expect(instructions).toBeGreaterThan(4_000_000);
      expect(share).toBeGreaterThan(0.9);
      expect(share).toBeLessThan(1);
      expect(relocations.boundLazily).toBe(
        of("linker").filter(({ message }) => /^bind /.test(message)).length,
      );
    });

    testInTurn(
      "a traced run counts the same instructions as a plain one, and the interpreter translates none",
      () => {
        const [traced, plain] = ["--trace-only main", "--engine interpreter"].map(
          (options) => events(`--deterministic --stats ${options} app`)("stats")[0],
        );
        expect(plain).toMatchObject({ instructions: traced.instructions, translated: 0, linker: "host" });
      },
    );

    testInTurn("an address is hit where nm puts its symbol, under the guest linker too", () => {
      const [, offset] = /^(\w+) T twice$/m.exec(runTool("nm", [join(folder(), "app")], { target }));
      const address = `0x${(0x4000_0000 + parseInt(offset, 16)).toString(16)}`;
      const of = events(
        `--linker guest --base binary=0x40000000 --stats --break ${address} --break plugged app`,
      );
      expect(
        of("break")
          .map(({ name }) => name)
          .sort(),
      ).toEqual([address, "plugged", "plugged"]);
      expect(of("stats")[0].linker).toBe("guest");
    });

    test("a whole trace has a line for each instruction", () => {
      const code = {
        riscv64: "li a0, 5; li a7, 93; ecall",
        "x86-64": "mov $5, %edi; mov $60, %eax; syscall",
        i386: "mov $5, %ebx; mov $1, %eax; int $0x80",
      }[target.name];
      const tiny = { name: "tiny", language: "assembly", code: `.globl _start; _start: ${code}` };
      const cwd = compileFolder([{ ...tiny, flags: ["-static", "-nostdlib"] }], target);
      const { status, stderr } = runElfhost(["run", "--trace", "--stats", "tiny"], { cwd });
      expect(status).toBe(5);
      expect(stderr).toMatch(
        new RegExp(`^0x.* (${argument}|ebx)=0x5\\n0x.*\\n0x.*(call|int 0x80)\\n.*\\n +instructions: 3\\n`),
      );
    });
  });
}

describeWithI386IfLong("tracing a component", ({ build, component }) => {
  test("shows each instruction that it completes, and no fault for a return to the host", () => {
    const cwd = build(component(construct('log("ran");')));
    const options = ["--json", "--trace", "--stats", "--break", "Component::construct"];
    const { status, stdout, stderr } = runElfhost(["run", ...options, "app"], { cwd });
    expect([status, stdout]).toEqual([0, "ran\n"]);
    const events = stderr
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    const steps = events.filter(({ event }) => event === "instruction");
    expect(events.filter(({ event }) => event === "break")).toHaveLength(1);
    expect(steps.filter(({ faulted }) => faulted)).toEqual([]);
    expect(events.at(-1)).toMatchObject({ instructions: steps.length, linker: "host" });
  });
});
