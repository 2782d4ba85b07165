import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { construct, describeOnEachArchitecture } from "./component-kit.js";
import { ELFHOST, runElfhost, runTool, scratchFolder } from "./support/toolchain.js";

/** `answers` has what followed each command. */
function debug(args: string[], commands: string[]) {
  const outcome = runElfhost(["debug", ...args], { stdin: commands.join("\n") });
  const [opening, ...answers] = outcome.stderr.split(/^\(elfhost\) .*\n/m);
  return { ...outcome, opening, answers };
}

/** Each command's answer must match its pattern. */
function converse(args: string[], script: [string, RegExp?][]) {
  const outcome = debug(
    args,
    script.map(([command]) => command),
  );
  const expected = script.map(([command, pattern = /^(?!error)/]) => [
    command,
    expect.stringMatching(pattern),
  ]);
  expect(script.map(([command], index) => [command, outcome.answers[index]])).toEqual(expected);
  return outcome;
}

describeOnEachArchitecture("elfhost debug", ({ target, build, component, library, architecture }) => {
  const isRiscv = architecture.name === "riscv64";
  const [argument, stackPointer] = isRiscv ? ["a0", "sp"] : ["rdi", "rsp"];
  const late = "namespace Later { int twice(int x) { return 2 * x; } }";
  const app = () =>
    join(
      build(
        { name: "liblate.so", language: "c++", code: late, flags: ["-shared", "-fPIC"] },
        { name: "app", sources: ["debug/prompt.c"], flags: ["-g", "-fno-pie", "-no-pie", "-Wl,-z,lazy"] },
      ),
      "app",
    );
  const addressOf = (symbol) =>
    `0x${new RegExp(`^0*(\\w+) . ${symbol}$`, "m").exec(runTool("nm", [app()], { target }))[1]}`;

  test("leads through a Linux program, and a mistake loses nothing", () => {
    const { status, stdout, stderr } = converse(
      [app()],
      [
        ["break main", new RegExp(`^breakpoint 1 at ${addressOf("main")} app!main`)],
        ["b Later::twice", /^breakpoint 2 is pending/],
        ["continue", /^breakpoint 1\n.*app!main/],
        ["got", /puts +not yet/],
        ["step 2"],
        ["regs", new RegExp(`${stackPointer} +0x\\w+\\*`)],
        ["regs", new RegExp(`${argument} +0x0+1(?![*\\w])`)],
        ["b factorial"],
        ["c"],
        ["c"],
        ["c"],
        [`p $${argument}`, /^0x3 \(3\)/],
        ["delete 3 9", /^error: there is no breakpoint or watchpoint 9/],
        ["delete 3", /^deleted 3/],
        ["finish", /returned with \w+ = 0x6 /],
        ["finish", /returned with \w+ = 0x18 /],
        ["watch counter", new RegExp(`4 bytes at ${addressOf("counter")}`)],
        ["c", /^watchpoint 4, write of counter .*: 0x5 -> 0x78\n.*app!main/],
        ["next 6", /^\S+ app!main/],
        ["got", /puts +bound +\S+ libc.so.6!(_IO_)?puts/],
        ["x greeting+1 8", /65 6c 6c 6f 1b 5b 30 6d +ello\.\[0m\n$/],
        ["disassemble factorial 2", new RegExp(`${addressOf("factorial")} +(addi sp, sp|push rbp).*\n.*\n$`)],
        ["disassemble main 100", /app!fflush@plt\+0x0\n[^]*app!dlopen@plt\+0x0\n/],
        ["maps", /r-x .*libc\.so\.6[^]*\[stack\]/],
        ["threads", /^=> \d+ app /],
        ["x 8", /^error: nothing is mapped at 0x8/],
        ["x $nothing", /^error: .* no register \$nothing/],
        ["x 12ab", /^error: 12ab is not an address/],
        ["step 0", /^error: COUNT/],
        ["break counter", /^error: counter is data/],
        ["frobnicate\x1b", /^error: unknown command frobnicate/],
        ["help", /backtrace, bt/],
        ["c", /^breakpoint 2\n.*liblate.so!/],
        ["bt", /#0 .*liblate.so!Later::twice\(int\).*\n +#1 .*app!main/],
        ["break", /^breakpoint 1 .*hit once\nbreakpoint 2 at .*\nwatchpoint 4 /],
        ["c", /^the guest ended with status 3/],
        ["step", /^error: the guest has ended/],
      ],
    );
    expect([status, stdout]).toEqual([3, "halfway\n240\n"]);
    expect(stderr).not.toContain("\x1b");
  });

  test("stops at a fault before it is delivered, also under the guest linker", () => {
    const { status } = converse(
      ["--linker", "guest", app(), "crash"],
      [
        ["got", /puts +not yet/],
        ["c", /^fault, with SIGSEGV [^]*0x8\b[^]*app!main/],
        ["bt", /#0 .*app!main/],
      ],
    );
    expect(status).toBe(139);
  });

  test("leads through a component and its library", () => {
    const folder = build(
      library("triple.lib.so", "int triple(int x) { return 3 * x; }"),
      component(`int triple(int); ${construct('log("got ", triple(14));')}`, "triple.lib.so"),
    );
    const { opening, status, stdout } = converse(
      [join(folder, "app")],
      [
        ["got", /triple\(int\) +not yet/],
        ["break triple(int)", /^breakpoint 1 at \S+ triple.lib.so!/],
        ["c", /^breakpoint 1/],
        ["got", /triple\(int\) +bound +\S+ triple.lib.so!/],
        ["finish", /app!.*construct[^]*\(42\)/],
        ["c", /ended with status 0/],
      ],
    );
    expect(opening).toMatch(/app!.*construct/);
    expect([status, stdout]).toEqual([0, "got 42\n"]);
  });

  if (!isRiscv) return;

  test("the guest reads --stdin, and never the commands", () => {
    const input = join(scratchFolder({ input: "A" }), "input");
    expect(debug(["--stdin", input, app(), "echo"], ["c", "quit"]).status).toBe(65);
    const { status, answers } = debug(["--strace", app(), "echo"], ["c", "quit"]);
    expect([status, answers[0]]).toEqual([255, expect.stringMatching(/read\(0, .* = 0\n/)]);
  });

  test("lists the threads, and follows an exec", () => {
    const program = join(build({ name: "racing", sources: ["debug/racing.c"], flags: ["-O1"] }), "racing");
    const { status } = converse(
      ["--deterministic", program, "exec"],
      [
        ["b again"],
        ["b visit"],
        ["c", /^breakpoint 2 in thread \d+/],
        ["threads", /^ +\d+ racing .*waits in futex\n=> \d+ racing .*!visit.*\n +\d+ racing /],
        ["delete 2"],
        ["finish", /racing!work/],
        ["c", /^the guest executes .*\nbreakpoint 1\n/],
        ["c"],
      ],
    );
    expect(status).toBe(7);
  });

  test("Ctrl-C stops a running guest", async () => {
    const child = spawn(process.execPath, [ELFHOST, "debug", app(), "spin"]);
    let stderr = "";
    child.stderr.on("data", (bytes) => (stderr += bytes));
    child.stdin.end("continue\nquit\n");
    await once(child.stdout, "data");
    child.kill("SIGINT");
    expect(await once(child, "close")).toEqual([0, null]);
    expect(stderr).toMatch(/^interrupted\n[^]*\(elfhost\) quit/m);
  });
});
