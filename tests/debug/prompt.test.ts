import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { construct, describeWithI386IfLong } from "../support/component-kit.js";
import { testsInTurn } from "../support/depth.js";
import { askGdb, TIMEOUT } from "./gdb-kit.js";
import { converse, debug } from "./prompt-kit.js";
import { ELFHOST, runElfhost, runTool, scratchFolder, testWith } from "../support/toolchain.js";

describeWithI386IfLong("elfhost debug", ({ target, build, component, library, architecture }) => {
  const testInTurn = testsInTurn(target);
  const isRiscv = architecture.name === "riscv64";
  const [argument, lowHalf, stackPointer, pointer, float] = {
    riscv64: ["a0", "a0", "sp", "gp", "ft0"],
    "x86-64": ["rdi", "edi", "rsp", "rbp", "xmm0"],
    i386: ["eax", "eax", "esp", "ebp", "xmm0"],
  }[architecture.name];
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
        ["regs", /(tp|fs_base|gs_base) +0x\w+(?![*\w])/],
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
        [
          "disassemble factorial 2",
          new RegExp(`${addressOf("factorial")} +(addi sp, sp|push [er]bp).*\n.*\n$`),
        ],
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

  testWith(
    ["gdb-multiarch"],
    "gives the values that gdb gives, and refuses what gdb refuses",
    async () => {
      const program = join(
        build({ name: "plain", sources: ["debug/prompt.c"], flags: ["-fno-pie", "-no-pie"] }),
        "plain",
      );
      const counter = `0x${/^(\w+) . counter$/m.exec(runTool("nm", [program], { target }))[1]}`;
      const lines =
        `p/x -1; p/x -1L; p/d 010; p/d 0xffffffff+1; p/d -7/2; p/d -7%3; p/u -1/2u; p/d 1+2*3<<2|1; p/x ~5; p/t 10; p/o 8
      p/z 3; p/c 65; p/c 200; p/c 200u; p/c 10; p/x 2147483648; p/d (char)200; p/d (unsigned char)-1; p/d (short)70000; p/d 0b11^1&3; p/x -8>>1
      p/x $pc; p/x $pc+1; p/x factorial+4; p/x &counter; p/d (int)counter+1; p/d *${counter}; p/x *(long *)&greeting
      p/x (int *)&counter+1; p/x 1+(short **)8; p/c ((char *)&greeting)[1]; p/d (long *)$sp+3-(long *)$sp; p/d $sp+1-$sp
      p/d $${argument}*2; p/d $${lowHalf}; p/x &*(int *)8; p/x *(unsigned short *)factorial
      x/2 &counter; x/2gx &greeting; x/2 &greeting; x/3xb &greeting; x/2dw &counter; x/2uh &greeting; x/3c &greeting; x/2tb &counter
      x/ow &counter; x/s &greeting; x/2s (char *)&greeting+4
      p *$sp; p/x counter; p/x counter+1; p &counter+1; x/s greeting; x/x *$sp; p 1/0; p 09; p *0; p &1; p (1; p 1 2; p/4x 1; p $pc*2`
          .split(/[;\n]/)
          .map((line) => line.trim());
      const opening = ["break *factorial", "continue"];
      const ours = debug([program], [...opening, ...lines]).answers.slice(opening.length);
      const theirs = (await askGdb([program], [...opening, ...lines, "echo"])).answers.slice(opening.length);
      const values = (text) =>
        text
          .replace(/^\$\d+ = |^ *0x\w+( <.*>)?:/gm, "")
          .trim()
          .split(/\s+/)
          .join(" ");
      expect(lines.map((line, n) => [line, /^error: /.test(ours[n]) ? "refused" : values(ours[n])])).toEqual(
        lines.map((line, n) => [line, /^(\$\d+ = |0x)/.test(theirs[n]) ? values(theirs[n]) : "refused"]),
      );
    },
    TIMEOUT,
  );

  testInTurn("does what a gdb user means, or says that it does not", () => {
    const refused = (line, reason): [string, RegExp] => [line, new RegExp(`^error: .*${reason}`)];
    converse(
      [app()],
      [
        ...["b factorial if n==1", "b later if(n)", "b *main if 1", "watch counter if 1"].map((line) =>
          refused(line, "no conditions"),
        ),
        ...["b prompt.c:9", "b prompt.c:main", "b 9", "b +1", "b Makefile:3"].map((line) =>
          refused(line, "no source lines"),
        ),
        refused("b main thread 2", "one thread"),
        refused("b -function main", "option -function"),
        refused("b main now", "unexpected now"),
        refused("b later now", "defines later"),
        refused("watch counter > 5", "comparisons"),
        refused("watch &counter", "not lie in memory"),
        refused("p counter = 3", "assignments"),
        refused("p factorial(3)", "function calls"),
        refused("p *(double *)$sp", "not double"),
        refused("x/4gx $sp 8", "unexpected 8"),
        refused("x/-4x $sp", "count from 1"),
        refused("until 12", "no command until"),
        refused("info locals", "no info locals"),
        refused("info threads 2", "no info threads 2"),
        refused("thread apply all bt", "no thread apply"),
        refused("disassemble main,+8", "no ranges"),
        refused("bt full", "COUNT"),
        refused("run now", "takes nothing"),
        ["info break", /^no breakpoints/],
        ["start", /^breakpoint 1\n.*app!main/],
        refused("run", "cannot start again"),
        ["tb *factorial+0", /^breakpoint 2 at .*app!factorial/],
        ["c", /^breakpoint 2\n/],
        [`i r ${argument}`, /0x5 \(5\)/],
        ["x/2i $pc", /^\S+ app!factorial.*\n=> .*\n.*\n$/],
        ["p counter", /app!counter\+0x0 \(\d+\) holds 4 bytes .* 0x5 \(5\)/],
        ["p &counter", new RegExp(`^${addressOf("counter")} app!counter`)],
        ["p (char *)&greeting", /"hello\\033\[0m"/],
        ["p libc.so.6+0x10-libc.so.6", /^0x10 /],
        [`watch *${addressOf("counter")}`, /^watchpoint 3 .* 4 bytes/],
        ["rwatch *(short *)&greeting", /^watchpoint 4 on read .* 2 bytes/],
        ["b 'Later::twice(int)'", /^breakpoint 5 is pending/],
        ["b std::vector<int, A<int> >::operator[](unsigned long) const", /^breakpoint 6 is pending/],
        ["c", /^watchpoint 3/],
        ["delete 3 4"],
        ["c", /^breakpoint 5\n/],
        ["p liblate.so!Later::twice(int)+2-'Later::twice'", /^0x2 /],
      ],
    );
  });

  test("takes any sum of a name, numbers and registers as an address of the full width", () => {
    const isWide = architecture.wordBytes === 8;
    const counter = Number(addressOf("counter"));
    converse(
      [app()],
      [
        ["p counter+2", new RegExp(`^0x\\w+ app!counter\\+0x2 \\(${counter + 2}\\)\n$`)],
        ["p app!counter - 1 + 0x2", /^0x\w+ app!counter\+0x1 /],
        ["p 0xffffffff+1", isWide ? /^0x100000000 / : /^0x0 /],
        [`p main+$${pointer}-$${pointer}`, /app!main\+0x0 /],
        ["x counter+$sp-$sp 1", /^ +0x\w+ +05 /],
        [`p $${float}`, /^0x0 \(0\)/],
        [
          "b 1099511627776",
          isWide ? /^breakpoint 1 at 0x10000000000\b/ : /^error: .* does not fit an address/,
        ],
      ],
    );
  });

  testWith(["script"], "says once, and only at a terminal, that a word means something else in gdb", () => {
    const command = `'${process.execPath}' '${ELFHOST}' debug '${app()}'`;
    const input = "r\nr\np counter+1\nquit\n";
    const { stdout } = spawnSync("script", ["-qec", command, "/dev/null"], { input, encoding: "utf8" });
    expect(stdout.match(/note: \S+ is \w+/g)).toEqual(["note: r is regs", "note: NAME+1 is an"]);
    expect(debug([app()], ["r"]).stderr).not.toContain("note:");
  });

  testInTurn("stops at a fault before it is delivered, also under the guest linker", () => {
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

  testInTurn("leads through a component and its library", () => {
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

  const script = "b main\r\nrun # é\r\np/d 6*7\r\n";
  const utf16 = (text) => Buffer.from(text, "utf16le");
  test.each([
    ["UTF-8 with a byte order mark", Buffer.from(`\ufeff${script}`)],
    ["UTF-16LE", utf16(`\ufeff${script}`)],
    ["UTF-16BE", utf16(`\ufeff${script}`).swap16()],
    ["UTF-16LE with no byte order mark", utf16(script)],
  ])("reads a script in %s", (_name, stdin) => {
    const { stderr } = runElfhost(["debug", app()], { stdin });
    expect(stderr).toMatch(/^\(elfhost\) b main\n[^]*^\(elfhost\) run # é\nbreakpoint 1\n[^]*\n42\n$/m);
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
