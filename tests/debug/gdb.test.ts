import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { frame, PacketReader } from "../../src/debug/gdb/packets.js";
import { construct, describeWithI386IfLong } from "../support/component-kit.js";
import { shareOf, mostTargets, testsInTurn } from "../support/depth.js";
import { askGdb, askGdbOffline, debug, serve, startGdb, TIMEOUT } from "./gdb-kit.js";
import {
  compile,
  compileFolder,
  describeWith,
  riscv64,
  runElfhost,
  scratchFolder,
  testWith,
} from "../support/toolchain.js";

const debuggable = (name: string, target, ...flags: string[]) =>
  compile({ sources: [`gdb/${name}.c`], flags: ["-g", ...flags] }, target);

function linuxProgram(target) {
  const shared = ["-g", "-fPIC", "-shared"];
  const outputs = [
    { name: "libsort.so", sources: ["gdb/library.c"], flags: shared },
    { name: "libplugin.so", sources: ["gdb/plugin.c"], flags: shared },
    { sources: ["gdb/program.c"], flags: ["-g", "-L.", "-lsort", "-Wl,-rpath,$ORIGIN"] },
  ];
  return join(compileFolder(outputs, target), "program");
}

/** `gcore` gives the memory. On RISC-V gdb cannot write the registers, so they come from the stub's own core. */
const saveCores = (target, folder: string): [string, RegExp?][] => [
  [`gcore ${folder}/gcore`, /Saved corefile/],
  ...(target.name === "riscv64" ? [[`remote get /proc/self/core ${folder}/own`, /^(?!Remote)/]] : []),
];

const readCores = (target, program: string, folder: string, variable: string) =>
  askGdbOffline([
    `set solib-search-path ${target.sysroot === "/" ? "/" : join(target.sysroot, "lib")}`,
    `file ${program}`,
    `core ${folder}/gcore`,
    `print ${variable}`,
    ...(target.name === "riscv64" ? [`core ${folder}/own`] : []),
    "backtrace",
  ]);

for (const target of mostTargets) {
  describeWith([...target.tools, "gdb-multiarch"], `gdb and a Linux program on ${target.name}`, () => {
    const testInTurn = testsInTurn(target);
    test(
      "stops in libraries, unwinds through libc, watches, steps, writes and sees the exit",
      async () => {
        const { status } = await debug(
          ["--linker", "host", linuxProgram(target)],
          [
            ["break compare"],
            ["break plugged", /pending/],
            ["continue", /Breakpoint 1, compare .*library\.c:6/],
            ["backtrace", /#0 +compare [^]*qsort[^\n]*\n#\d+ [^\n]* main \(\) at .*program\.c:11/],
            ["step", /^7\s+comparisons\+\+/],
            ["print difference", /= 20\n/],
            ["print per_thread", /= 77\n/],
            ["watch total", /Hardware watchpoint 3/],
            ["continue", /Old value = 1\nNew value = 10\nmain [^]*\n13\t/],
            ["delete 3"],
            ["awatch total"],
            ["continue", /Value = 10\n/],
            ["continue", /Old value = 10\nNew value = 15\nmain [^]*\n14\t/],
            ["delete 4"],
            ["rwatch total"],
            ["continue", /Value = 15\n[^]*\n15\t/],
            ["continue", /Breakpoint 2, plugged \(value=15\)/],
            ["delete"],
            ["print plugged(2) * ratio", /= 4\.5\n/],
            ["set variable value = 40"],
            ["finish", /Value returned is \$\d+ = 41/],
            [`set $${{ riscv64: "a0", "x86-64": "rax", i386: "eax" }[target.name]} += 1`],
            ["continue", /exited with code 052/],
          ],
        );
        expect(status).toBe(42);
      },
      TIMEOUT,
    );

    test.each(shareOf(target, ["host", "guest"]))(
      "shows /proc, and saves a core that it can read, under the %s linker",
      async (linker) => {
        const program = linuxProgram(target);
        const folder = scratchFolder({});
        await debug(
          ["--linker", linker, program, "one"],
          [
            ["break compare"],
            ["continue"],
            ["info proc", /cmdline = '.*program one'\ncwd = '\/.*'\nexe = '\/.*program'/],
            ["info proc mappings", /r-xp +\/.*program\n[^]*r-xp +\/.*libsort\.so\n[^]*rw-p +\[stack\]/],
            ["info proc status", /^Name:\tprogram$/m],
            ["info proc stat", /Exec file: program/],
            ["info auxv", /AT_PAGESZ .* 4096/],
            [`remote get /proc/self/smaps ${folder}/none`, /No such file/],
            [`remote get /proc ${folder}/none`, /Is a directory/],
            ["remote delete /proc/version", /Read-only/],
            ["set variable total = 1234"],
            ...saveCores(target, folder),
          ],
        );
        const text = await readCores(target, program, folder, "total");
        expect(text).toMatch(/^\$1 = 1234$[^]*^#0 +compare [^]*^#\d+ .* main \(\) at .*program\.c:11/m);
      },
      TIMEOUT,
    );

    testInTurn(
      "is told of a file for the shim, which lasts as long as the run",
      async () => {
        const check = "pipe info sharedlibrary | grep -o '/.*shim.so' | xargs ls";
        const { answers, ended } = await askGdb(["--linker", "host", linuxProgram(target)], [check]);
        expect(answers[0]).toMatch(/^\/.*\/glibc-shim\.so\n/);
        await ended;
        expect(existsSync(answers[0].split("\n")[0])).toBe(false);
      },
      TIMEOUT,
    );
  });
}

describeWithI386IfLong("gdb and a component", ({ target, build, component, library }) => {
  testWith(
    ["gdb-multiarch"],
    "stops in a library, unwinds, watches, steps and sees the exit",
    async () => {
      const twice = "int twice(int value) {\nint result = 2 * value;\nreturn result;\n}";
      const body = "\ntotal = twice(3);\ntotal += 1;\nenv.parent().exit(total);\n";
      const folder = build(
        library("twice.lib.so", twice, "-g", "-O0"),
        component(`int twice(int);\nint total;\n${construct(body)}`, "-g", "-O0", "twice.lib.so"),
      );
      const cores = scratchFolder({});
      const { status } = await debug(
        [join(folder, "app")],
        [
          ["hbreak twice.lib.so.cc:twice"],
          ["continue", /Breakpoint 1, twice \(value=3\)/],
          ["backtrace", /#1 .* Component::construct /],
          ["step", /^5\t/],
          ["print result", /= 6\n/],
          ["watch total"],
          ["continue", /Old value = 0\nNew value = 6\nComponent::construct .*:7\n/],
          ["info proc mappings", /r-xp +\/.*app\n[^]*r-xp +\/.*twice\.lib\.so\n[^]*\[stack\]/],
          ["info proc exe", /exe = '\/.*app'/],
          ["pipe info sharedlibrary | grep -o '/.*ld.lib.so' | xargs ls", /^\/.*ld\.lib\.so\n$/],
          ...saveCores(target, cores),
          ["delete"],
          ["continue", /exited with code 07/],
        ],
      );
      expect(await readCores(target, join(folder, "app"), cores, "total")).toMatch(
        /^\$1 = 6$[^]*^#0 .*Component::construct/m,
      );
      expect(status).toBe(7);
    },
    TIMEOUT,
  );
});

describeWith([...riscv64.tools, "gdb-multiarch"], "gdb's run control", () => {
  test(
    "follows the guest's own linker, and the guest runs on after a detach",
    async () => {
      const { status } = await debug(
        ["--linker", "guest", linuxProgram(riscv64)],
        [
          ["break plugged", /pending/],
          ["continue", /Breakpoint 1, plugged \(value=15\)/],
          ["detach", /detached/],
        ],
      );
      expect(status).toBe(16);
    },
    TIMEOUT,
  );

  test(
    "misses no thread's hit, and interrupts a busy guest",
    async () => {
      const guest = await serve(debuggable("threads", riscv64), "spin");
      const commands = ["break visit", "ignore 1 99", "continue", "info breakpoints", "info threads"];
      const more = ["thread 4", "backtrace", "set variable spinning = 0", "continue"];
      const gdb = startGdb(guest.port, [...commands, ...more]);
      await guest.until(/spinning/);
      gdb.child.kill("SIGINT");
      const { text } = await gdb.ended;
      expect(text).toMatch(/received signal SIGINT[^]*already hit 6 times/);
      expect(text).toMatch(/ 1 +Thread .*waits in futex.*\n. 4 +Thread /);
      expect(text).toMatch(/Switching to thread 4[^]*exited with code 011/);
      expect((await guest.ended).status).toBe(9);
    },
    TIMEOUT,
  );

  test(
    "reports signals and faults, and passes or suppresses them",
    async () => {
      const { status, text } = await debug(
        [debuggable("signals", riscv64, "-static")],
        [
          ["continue", /received signal SIGUSR1/],
          ["signal 0", /received signal SIGUSR1/],
          ["continue", /received signal SIGSEGV[^]*return \*arguments/],
          ["print $_siginfo._sifields._sigfault.si_addr", /= \(void \*\) 0x0/],
          ["signal 0", /received signal SIGSEGV/],
          ["continue", /terminated with signal SIGSEGV/],
        ],
      );
      expect(text).toContain("handled 1");
      expect(status).toBe(139);
    },
    TIMEOUT,
  );

  test(
    "stops before a fatal signal acts, and kills",
    async () => {
      const { status } = await debug(
        [debuggable("signals", riscv64, "-static"), "abort"],
        [
          ["handle SIGUSR1 nostop noprint"],
          ["continue", /received signal SIGABRT/],
          ["print handled", /= 2\n/],
          ["kill", /killed/],
        ],
      );
      expect(status).toBe(137);
    },
    TIMEOUT,
  );
});

describeWith(riscv64.tools, "gdb's port", () => {
  test(
    "refuses bad packets, and the guest runs on when the connection drops",
    async () => {
      const guest = await serve(debuggable("threads", riscv64));
      const socket = connect({ port: guest.port, host: "127.0.0.1", noDelay: true });
      const reader = new PacketReader();
      const replies = [];
      socket.on("data", (chunk) => replies.push(...reader.read(chunk)));
      async function ask(packet: string) {
        socket.write(frame(packet));
        while (replies.length === 0) await once(socket, "data");
        return replies.shift().payload;
      }
      const bad = [
        "m",
        "m0,1",
        "mffffffffffffffff,8",
        "M0,2:00",
        "X0,1:}",
        "p999",
        "P0=1",
        "G00",
        "Hg7fffffff",
      ];
      for (const packet of [...bad, "Z0", "vCont;x", "vCont;", "qXfer:auxv:read", "vFile:open:z"])
        expect([packet, await ask(packet)]).toEqual([packet, expect.stringMatching(/^E[\da-f]{2}$/)]);
      expect(await ask("vMustReplyEmpty")).toBe("");
      expect(await ask(`vFile:open:${Buffer.from("/etc/passwd").toString("hex")},0,0`)).toBe("F-1,02");
      socket.destroy();
      expect((await guest.ended).status).toBe(9);
    },
    TIMEOUT,
  );

  test("one that is taken, or is no port, is wrong usage", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const program = debuggable("threads", riscv64);
    const taken = runElfhost(["run", "--gdb", String(server.address().port), program]);
    server.close();
    expect(taken).toMatchObject({ status: 125, stderr: expect.stringContaining("EADDRINUSE") });
    expect(runElfhost(["run", "--gdb", "65536", program])).toMatchObject({ status: 125 });
  });
});
