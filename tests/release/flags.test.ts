// Each flag of each command, by its effect. Flags share a run where their effects can be told apart.
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describeWith, projectPath } from "../support/toolchain.js";
import { compilers, elfhost, guests, manifest } from "./guests.js";

/** Each has libprobe.so act on a line of words. */
const commands = {
  run: (flags: string, line: string, options = {}) => elfhost(`run ${flags} app`, [line], options),
  debug: (flags: string, line: string, options = {}) =>
    elfhost(`debug ${flags} app`, [line], { stdin: "continue\n", ...options }),
  call: (flags: string, line: string, options = {}) =>
    elfhost(`call ${flags} libprobe.so`, ["i32 probe(str)", line], options),
};

const inGuests = (...parts: string[]) => join(guests(), ...parts);

describeWith(compilers, "flags", () => {
  describe.each(Object.keys(commands))("of %s", (name) => {
    const probe = commands[name];
    // A call was released without these hints.
    const hintToRaise = (flag: string) => (name === "call" ? "" : `  hint: raise ${flag}\n`);

    test("hand the guest its files, variables and libraries, and place them", () => {
      const { status, stdout, stderr } = probe(
        "--sysroot root --rom empty --rom rom --preload libloud.so --preload=libinroot.so --env A=b=c --env C=d " +
          "--mount shown:/ro --mount writable:/rw:rw --base libprobe.so=0x50000000 --linker host --linker-area 100M " +
          "--ld-verbose --engine interpreter",
        `greet env A env C env OF_HOST cat /marker cat /ro/note write /ro/new write /rw/${name} where`,
        { env: { OF_HOST: "seen" } },
      );
      expect(stdout).toMatch(/^HELLO\nb=c\nd\nunset\nin the root\nmounted\nrefused\nwritten\n0x5000....\n/);
      expect(fs.readFileSync(inGuests("writable", name), "utf8")).toBe("data");
      expect(stderr).toMatch(/^ROM libinroot\.so for .*: \/lib\/libinroot\.so$/m);
      expect(stderr).toMatch(/^linker area \S+ \(100 MiB\)$/m);
      expect(stderr).toMatch(/^bind greeting for libprobe\.so: \S+ in libloud\.so$/m);
      expect(status).toBe(0);
    });

    test("choose the guest's linker, bind at once and leave the sandbox; -E sets a variable", () => {
      const flags = "--linker guest --bind-now --no-sandbox -E A=b --engine auto --max-instructions 1e7";
      const line = `env LD_BIND_NOW env OF_HOST env A cat ${projectPath("package.json")}`;
      expect(probe(flags, line, { env: { OF_HOST: "seen" } }).stdout).toMatch(/^1\nseen\nb\n\{/);
    });

    test("repeat a run, and limit its instructions and its memory; -L sets the root", () => {
      const counted = probe("-L root --deterministic --max-instructions 100000", "cat /marker chance hog");
      const measured = probe("-Lroot --deterministic --max-memory 8M", "cat /marker chance hog");
      expect(counted).toMatchObject({
        status: 124,
        stdout: expect.stringMatching(/^in the root\n\d+\.\d+ \w+\n$/),
      });
      expect(counted.stderr).toContain(`100000 instructions\n${hintToRaise("--max-instructions")}`);
      expect(measured).toMatchObject({ status: 124, stdout: counted.stdout });
      expect(measured.stderr).toMatch(/8388608 bytes.*\n {2}hint: raise --max-memory\n/);
    });

    test("limit its time, and the last value holds", () => {
      const { status, stderr } = probe("--timeout 1000 --timeout 0.05", "spin");
      expect(stderr).toContain(`0.05 s\n${hintToRaise("--timeout")}`);
      expect(status).toBe(124);
    });
  });

  test.each(["run", "debug"])("%s --no-check-ctors lets a component return", (name) => {
    const outcome = elfhost(`${name} --no-check-ctors -- components/x86-64/pending`, [], {
      stdin: "continue\n",
    });
    expect(outcome).toMatchObject({ status: 0, stdout: "returning 1\n" });
  });

  test("run shows registers, breaks, one function's trace, system calls and figures as text", () => {
    const { status, stdout, stderr } = commands.run(
      "--regs --break twice --trace-only bump --strace --stats --bind-now --ld-verbose",
      "bump return 3",
    );
    expect([status, stdout]).toEqual([3, "18\n"]);
    expect(stderr).toMatch(/break twice, hit 1: .*libprobe\.so!twice\+0x0\n[^]*? a0 +0x0+9\b/);
    expect(stderr).toMatch(/^0x\w+ libprobe\.so!bump\+0x0 +addi sp, /m);
    expect(stderr).not.toMatch(/^0x\w+ libprobe\.so!twice/m);
    expect(stderr).toContain('write(1, "18\\n", 3) = 3\n');
    expect(stderr).toMatch(/ended with status 3\n[^]* a7 +0x0+5e\b/);
    expect(stderr).toMatch(/instructions[^]*relocations/);
    expect(stderr).not.toMatch(/^bind greeting|^bind twice/m);
  });

  test("run --trace shows every instruction, and options end at the ELF file", () => {
    const { status, stderr } = elfhost("run --trace static --no-such-flag");
    expect(stderr).toMatch(/^.*li a0, 9 +a0=0x9\n.*li a7, 93 +a7=0x5d\n.*ecall/);
    expect(status).toBe(9);
  });

  test.each(["--gdb", "-g"])("run %s 0 waits for gdb on a free port of the loopback", async (flag) => {
    const args = [projectPath(manifest.bin.elfhost), "run", flag, "0", "static"];
    const child = spawn(process.execPath, args, { cwd: guests(), timeout: 60_000, killSignal: "SIGKILL" });
    const ended = once(child, "exit");
    const [announcement] = await once(child.stderr, "data");
    const socket = connect(Number(/127\.0\.0\.1:(\d+)/.exec(announcement)[1]), "127.0.0.1");
    let replies = "";
    // The protocol's packet for "continue", and its reply for an exit with status 9.
    socket.write("+$c#63");
    for await (const bytes of socket) if (/\$W.*#/.test((replies += bytes))) break;
    expect(replies).toContain("$W09");
    expect((await ended)[0]).toBe(9);
  });

  test("debug takes --stdin and --strace", () => {
    const { stdout, stderr } = commands.debug("--stdin shown/note --strace", "stdin");
    expect(stdout).toBe("mounted\n");
    expect(stderr).toContain('read(0, "mounted", 256) = 7');
  });

  test("call takes --architecture and --regs, and each spelling of a value", () => {
    const signature = "i32 printf(str, ..., i32, i64, u8, u32, f64, f64, f64, ptr, ptr)";
    const values = "-12 0x1f 0o17 0b101 -1.5e3 inf nan null 0x10".split(" ");
    const { status, stdout, stderr } = elfhost("call --architecture x86-64 --regs libc.so.6", [
      signature,
      "%d %ld %d %d %g %g %g %p %p\n",
      ...values,
    ]);
    const printed = "-12 31 15 5 -1500 inf nan (nil) 0x10\n";
    expect([status, stdout]).toEqual([0, `${printed}${printed.length}\n`]);
    expect(stderr).toMatch(/\brax +0x0+25\b/);
  });

  test.each([
    ["f64 pow(f64, f64)", "2 -1", "0.5\n"],
    ["ptr labs(i64)", "-255", "0xff\n"],
    ["str strchr(str, i32)", "abc 98", "bc\n"],
    ["str getenv(str)", "ABSENT", "(null)\n"],
  ])("call prints the result of %s", (signature, values, stdout) => {
    expect(elfhost("call --architecture riscv64 libm.so.6", [signature, ...values.split(" ")])).toEqual({
      status: 0,
      stdout,
      stderr: "",
    });
  });

  test("link finds and places libraries as run does, and prints its map", () => {
    const { status, stdout, stderr } = elfhost(
      "link --sysroot root --rom rom --mount shown:/shown --env LD_LIBRARY_PATH=/shown --preload libloud.so " +
        "--preload libinroot.so --preload libshown.so --base binary=0x50000000 --linker-area 100M --linker host " +
        "--ld-verbose --bind-now --deterministic --engine jit app",
    );
    expect(stdout).toMatch(/^linker area \S+ \(100 MiB\)$/m);
    expect(stdout).toMatch(/^ +0x50000000-\S+ binary \(app\)/m);
    for (const path of ["rom/libloud.so", "/lib/libinroot.so", "/shown/libshown.so"])
      expect(stdout).toContain(`${path})`);
    expect(stderr).toMatch(/^ROM libloud\.so /m);
    expect(status).toBe(0);
  });

  test("link takes -L and -E, and prints --relocations and --why as text", () => {
    const { status, stdout } = elfhost(
      "link -L root --mount shown:/shown -E LD_LIBRARY_PATH=/shown --preload libshown.so --preload libinroot.so " +
        "--relocations --why probe --why in_root app",
    );
    expect(stdout).toMatch(/^binary +0x\w+ +R_RISCV_JUMP_SLOT +0x\w{16} +probe@PROBE_1 in libprobe\.so$/m);
    expect(stdout).toMatch(/libprobe\.so wins[^]*libinroot\.so wins/);
    expect(status).toBe(0);
  });

  test("link --no-sandbox sees the host's folders, and --stats is text", () => {
    const { status, stdout } = elfhost(
      `link --no-sandbox -E 'LD_LIBRARY_PATH=${guests()}' --stats ../lonely/app`,
      [],
      { cwd: inGuests("empty") },
    );
    expect(stdout).toMatch(/^relocate +[\d.]+$[^]*^total +[\d.]+$[^]*^R_RISCV_RELATIVE +\d+/m);
    expect(status).toBe(0);
  });

  test("link takes --max-memory", () => {
    expect(elfhost("link --max-memory 8K app").status).toBe(124);
  });

  test("inspect prints text", () => {
    expect(elfhost("inspect app")).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^app: ELF64 riscv64 DYN\n[^]*libprobe\.so/),
    });
  });

  test("--help names the commands, -h a command's flags, and --version the version", () => {
    const help = elfhost("--help");
    for (const name of ["run", "debug", "link", "call", "inspect"])
      expect(help.stdout).toContain(`elfhost ${name} `);
    expect(help.status).toBe(0);
    expect(elfhost("inspect -h")).toMatchObject({ status: 0, stdout: expect.stringContaining("--json") });
    expect(elfhost("--version")).toEqual({ status: 0, stdout: `${manifest.version}\n`, stderr: "" });
  });
});
