import fs from "node:fs";
import { join } from "node:path";
import { describeWithI386IfLong } from "../support/component-kit.js";
import { testsInTurn } from "../support/depth.js";
import {
  compile,
  projectPath,
  runCommand,
  runElfhost,
  runTool,
  scratchFolder,
} from "../support/toolchain.js";

/** Runs a shell script in which `elfhost` is the command and `$1` the guest. */
function shell(script: string, program: string, cwd = scratchFolder()) {
  const env = { NODE: process.execPath, MAIN: projectPath("dist/src/cli/elfhost.cjs") };
  return runCommand("/bin/sh", ["-c", `elfhost() { "$NODE" "$MAIN" "$@"; }; ${script}`, "sh", program], {
    cwd,
    env,
  });
}

describe("the command line", () => {
  test("--version prints the package's", () => {
    const { version } = JSON.parse(fs.readFileSync(projectPath("package.json"), "utf8"));
    expect(runElfhost(["--version"])).toEqual({ status: 0, stdout: `${version}\n`, stderr: "" });
  });

  test("--help lists the commands", () => {
    expect(runElfhost(["--help"])).toEqual({
      status: 0,
      stdout: expect.stringContaining("elfhost run"),
      stderr: "",
    });
  });

  test("run --help lists the options that the manual has", () => {
    const options = (text: string) => new Set(text.match(/--[a-z][a-z-]+/g));
    const rows = fs.readFileSync(projectPath("docs/cli.md"), "utf8").match(/^\| `-.*?`/gm) ?? [];
    expect(options(runElfhost(["run", "--help"]).stdout)).toEqual(options(rows.join("\n")));
  });

  test.each([
    ["", "no command given"],
    ["walk", "unknown command walk"],
    ["run", "no ELF file given"],
    ["run --fast x", "unknown option --fast"],
    ["run --timeout", "--timeout needs a value"],
    ["run --timeout soon x", '--timeout: expected a number of seconds above zero, not "soon"'],
    ["run --max-instructions 1.5 x", "--max-instructions: expected a whole number"],
    ["run --max-memory -1 x", "--max-memory: expected a size"],
    ["run --engine warp x", "expected auto, interpreter or jit"],
    ["run --base a=0x1001 x", "page boundary"],
    ["run --regs=1 x", "--regs takes no value"],
    ["run -E NAME x", "expected NAME=VALUE"],
    ["run -L missing x", "--sysroot: expected a folder that exists"],
    ["run --mount .:relative x", "absolute GUEST"],
    ["run --mount missing:/a x", "--mount: missing not found"],
    ["call x", "no signature given"],
    ["run --break 0xg x", "--break: expected a symbol, or an address"],
    ["run --linker both x", "--linker: expected host or guest"],
  ])('"%s" is refused with status 125', (line, message) => {
    const { status, stdout, stderr } = runElfhost(line.split(" ").filter(Boolean), { cwd: scratchFolder() });
    expect([status, stdout]).toEqual([125, ""]);
    expect(stderr).toContain(message);
    expect(stderr).toMatch(/^elfhost: .*\n( {2}hint: .*\n)?$/);
  });

  test.each([
    ["missing", 127, "missing not found"],
    ["text/below", 127, "text/below not found"],
    ["new\nline\x1b", 127, "new\\x0aline\\x1b not found"],
    ["folder", 126, "it is a folder"],
    ["text", 126, "text"],
    ["empty", 126, "empty"],
  ])("the file %j gives status %d", (name, status, message) => {
    const cwd = scratchFolder({ text: "some words\n", empty: "", "folder/file": "" });
    const outcome = runElfhost(["run", name], { cwd });
    expect(outcome).toEqual({ status, stdout: "", stderr: expect.stringContaining(message) });
    expect(outcome.stderr).not.toMatch(/^\s+at /m);
  });
});

/** The first argument's register, and part of what `--regs` shows after `exit_group(2)`. */
const registers = {
  riscv64: { argument: "a0", atExit: / a0 +0x0{15}2.* a7 +0x0{14}5e.* fcsr +0x0{8} \[\]/s },
  "x86-64": {
    argument: "rdi",
    atExit:
      / rax +0x0{14}e7.* rdi +0x0{15}2.* rip .* rflags +\w+ \[[A-Z ]*IF.* st7 .* xmm15 .* mxcsr +0x00001f80 \[IM DM ZM OM UM PM\]/s,
  },
  i386: {
    argument: "e[a-d]x",
    atExit: / eax +0x0{6}fc.* ebx +0x0{7}2.* eip .* eflags +\w+ \[[A-Z ]*IF.* st7 .* xmm7 +\w+\s+mxcsr/s,
  },
};

describeWithI386IfLong("elfhost run", ({ target }) => {
  const testInTurn = testsInTurn(target);
  const guest = (name: string) =>
    compile({ sources: [`linux/${name}.c`], flags: ["-O2", "-static", "-lm"] }, target);
  const end = (ending: string, ...options: string[]) =>
    runElfhost(["run", ...options, guest("endings"), ending]);

  testInTurn("leaves all that follows the ELF file to the guest", () => {
    const words = ["--help", "--", "-E", "0x10", "1.50", ""];
    const { stdout } = runElfhost([
      "run",
      "--timeout=60",
      "--",
      guest("tool"),
      ...words.flatMap((word) => ["echo", word]),
    ]);
    expect(stdout).toBe(`${words.join("\n")}\n`);
  });

  test("reports a fault's cause, region, pc and registers within 100 columns", () => {
    const { status, stdout, stderr } = end("read-only");
    const start = parseInt(/^(\w+) T store_to$/m.exec(runTool("nm", [guest("endings")], { target }))[1], 16);
    const [, pc, offset] = /pc: +(\w+) endings!store_to\+(\w+)/.exec(stderr).map(Number);
    const [, address] = /cause: +cannot write read-only memory at (\w+)/.exec(stderr);
    expect([status, stdout, pc - offset]).toEqual([139, "started\n", start]);
    expect(stderr).toMatch(/^elfhost: the guest was killed by SIGSEGV\n/);
    expect(stderr).toMatch(/region: 0x\w+-0x\w+ r-[x-] /);
    expect(stderr).toMatch(new RegExp(` ${registers[target.name].argument} +0x0*${address.slice(2)}\\b`));
    expect(stderr.split("\n").filter((line) => line.length > 100)).toEqual([]);
  });

  test("places a stack overflow below the stack", () => {
    expect(end("overflow").stderr).toMatch(/region: none; \d+ bytes below .* \[stack\]/);
  });

  test("shows every register at the end with --regs", () => {
    const { status, stderr } = end("none", "--regs");
    expect(status).toBe(2);
    expect(stderr).toMatch(registers[target.name].atExit);
  });

  testInTurn.each([
    ["spin", "--timeout", "0.3"],
    ["sleep", "--timeout", "0.3"],
    ["spin", "--max-instructions", "1e6"],
    ["allocate", "--max-memory", "20M"],
  ])("stops the ending %s at %s with status 124", (ending, option, value) => {
    expect(end(ending, option, value)).toMatchObject({
      status: 124,
      stderr: expect.stringContaining(option),
    });
  });

  testInTurn("times out while waiting for input, or for a reader", () => {
    const run = (ending: string) => `{ elfhost run --timeout 0.5 "$1" ${ending} 2>/dev/null; echo $? >&3; }`;
    // The other end of each pipe stays open and idle until the run has ended.
    const idle = "while [ ! -e done ]; do sleep 0.1; done";
    const script = `exec 3>&1; { ${idle}; } | { ${run("input")} >/dev/null; touch done; }; rm done
      { ${run("flood")}; touch done; } | { ${idle}; }`;
    expect(shell(script, guest("endings")).stdout).toBe("124\n124\n");
  });

  testInTurn("ends quietly as SIGPIPE when the reader has gone", () => {
    const outcome = shell('{ elfhost run "$1" flood; echo $? >&2; } | head -n 2', guest("endings"));
    expect(outcome).toEqual({ status: 0, stdout: "started\ny\n", stderr: "141\n" });
  });

  testInTurn.each(["", "--timeout 90"])(
    "passes binary data whole to a slow reader, with options %j",
    (options) => {
      const data = Buffer.from(Uint8Array.from({ length: 3_000_000 }, (_, i) => (i * i) >> 5));
      const cwd = scratchFolder({ data });
      shell(`cat data | elfhost run ${options} "$1" cat | { sleep 1; cat > copy; }`, guest("tool"), cwd);
      expect(fs.readFileSync(join(cwd, "copy")).equals(data)).toBe(true);
    },
  );

  testInTurn.each(["cat text | { RUN; cat; }", "{ RUN; cat; } < text"])(
    "takes only the input that the guest reads: %s",
    (script) => {
      const cwd = scratchFolder({ text: "abcdef" });
      expect(shell(script.replace("RUN", 'elfhost run "$1" take 2'), guest("tool"), cwd).stdout).toBe(
        "ab\ncdef",
      );
    },
  );

  testInTurn("lets the guest seek in input from a file, and open its streams by name", () => {
    const script =
      'elfhost run "$1" seek-input 4 take 1 read /dev/stdin write /dev/stderr err terminal < text';
    expect(shell(script, guest("tool"), scratchFolder({ text: "abcdef" }))).toEqual({
      status: 0,
      stdout: "ok\ne\nabcdef\nok\n0 0\n",
      stderr: "err",
    });
  });

  test("gives the same time, randomness and ids every time with --deterministic, and sleeps in no time", () => {
    const chance = (...options: string[]) => runElfhost(["run", ...options, guest("tool"), "chance"]).stdout;
    expect(chance("--deterministic")).toBe(chance("--deterministic"));
    expect(chance().split(" ")[1]).not.toBe(chance().split(" ")[1]);
    const { stdout } = runElfhost(["run", "--deterministic", guest("tool"), "sleep", "1000", "chance"]);
    expect(parseInt(stdout.split("\n")[1])).toBe(Date.UTC(2025, 0, 1) / 1000 + 1000);
  });

  test("names a missing system call once, and lets the guest go on", () => {
    const { stdout, stderr } = end("missing");
    expect(stdout).toMatch(/^started\n(.*: ENOSYS\n){3}survived\n$/);
    expect(stderr).toBe(
      "elfhost: system call acct is not implemented\nelfhost: system call 9999 is not implemented\n",
    );
  });

  testInTurn("stops at a deadlock, and says why", () => {
    const stderr = expect.stringMatching(/nothing can wake it/);
    expect(end("deadlock")).toEqual({ status: 125, stdout: "started\n", stderr });
  });
});
