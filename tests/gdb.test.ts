import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { frame, PacketReader } from "../src/debug/gdb/packets.js";
import { construct, describeOnEachArchitecture } from "./component-kit.js";
import {
  compile,
  compileFolder,
  describeWith,
  ELFHOST,
  Random,
  riscv64,
  runElfhost,
  targets,
  testWith,
} from "./support/toolchain.js";

const TIMEOUT = 100_000;
const children = [];
afterEach(() => children.splice(0).forEach((child) => child.kill("SIGKILL")));

/** Both streams go into `text`. */
function start(command: string, args: string[]) {
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, DEBUGINFOD_URLS: "", LC_ALL: "C" };
  const child = spawn(command, args, { env, stdio: ["ignore", "pipe", "pipe"] });
  children.push(child);
  let text = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk) => {
      text += chunk;
      child.emit("output");
    });
  }
  const ended = once(child, "close").then(([status]) => ({ status, text }));
  async function until(pattern: RegExp) {
    while (!pattern.test(text)) {
      if ((await Promise.race([once(child, "output"), ended])).text !== undefined) throw new Error(text);
    }
    return pattern.exec(text);
  }
  return { child, ended, until };
}

async function serve(...args: string[]) {
  const guest = start(process.execPath, [ELFHOST, "run", "-g", "0", ...args]);
  const [, port] = await guest.until(/target remote 127\.0\.0\.1:(\d+)'/);
  return { ...guest, port: Number(port) };
}

/** gdb is given no file: it gets the program and its libraries from us. */
function startGdb(port: number, commands: string[]) {
  const all = ["set breakpoint pending on", `target remote 127.0.0.1:${port}`, ...commands];
  const args = all.flatMap((command) => ["-ex", command]);
  // One stream keeps an error beside its command.
  return start("sh", ["-c", 'exec gdb-multiarch -nx -batch "$@" 2>&1', "sh", ...args]);
}

/** Runs each command, and expects what stands beside it in gdb's output, in this order. */
async function debug(args: string[], script: [command: string, expected?: RegExp][]) {
  const guest = await serve(...args);
  const commands = script.flatMap(([command]) => ["echo @@", command]);
  const { text } = await startGdb(guest.port, commands).ended;
  const answers = text.split("@@").slice(1);
  expect(script.map(([command], n) => [command, answers[n]])).toEqual(
    script.map(([command, expected]) => [command, expect.stringMatching(expected ?? /^/)]),
  );
  return guest.ended;
}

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

for (const target of Object.values(targets)) {
  describeWith([...target.tools, "gdb-multiarch"], `gdb and a Linux program on ${target.name}`, () => {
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
            [`set $${target.name === "riscv64" ? "a0" : "rax"} += 1`],
            ["continue", /exited with code 052/],
          ],
        );
        expect(status).toBe(42);
      },
      TIMEOUT,
    );
  });
}

describeOnEachArchitecture("gdb and a component", ({ build, component, library }) => {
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
          ["delete"],
          ["continue", /exited with code 07/],
        ],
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
    "answers every bad packet, and the guest runs on when the connection drops",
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

      const random = new Random(6);
      const names = [
        "m",
        "p",
        "H",
        "T",
        "z",
        "qGetTLSAddr:",
        "qXfer:auxv:read:",
        "vFile:open:",
        "vFile:pread:",
        "",
      ];
      const pieces = ["0", "1", "00", "2f", "ffffffffffffffff", "-1", ",", ",", ":", ";", "p", ".", "\xff"];
      for (let n = 0; n < 300; n++) {
        const rest = Array.from({ length: n % 7 }, () => random.pick(pieces)).join("");
        expect(typeof (await ask(random.pick(names) + rest))).toBe("string");
      }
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
