import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { boot } from "../../src/parent/boot.js";
import { architectures, romModule } from "../support/component-kit.js";
import { isLong } from "../support/depth.js";
import {
  compile,
  describeWith,
  ELFHOST,
  i386,
  riscv64,
  runElfhost,
  runReference,
  x86_64,
} from "../support/toolchain.js";

const flags = ["-O2", "-static", "-fasynchronous-unwind-tables", "-lm"];
const build = (name: string, target) => compile({ sources: [`linux/signals/${name}.c`], flags }, target);

/**
 * All but faults.c print the same on every Linux, so the x86-64 build is their reference. qemu-riscv64 7.2 would be
 * none: it drops a handler's `sa_mask`, and cannot execute a RISC-V program.
 */
const programs = [
  { name: "handlers", about: "masks, queues, alternate stacks and frames", portable: true },
  { name: "waits", about: "interrupted calls, signalfd and timers", portable: true },
  { name: "others", about: "threads, children, fork and exec", portable: true },
  { name: "faults", about: "faults that a handler recovers from", portable: false },
];

for (const target of [riscv64, x86_64]) {
  describeWith([...target.tools, ...x86_64.tools], `${target.name} signals`, () => {
    test.each(programs)("$about are as in a real run", ({ name, portable }) => {
      const real = portable ? x86_64 : target;
      const { status, stdout } = runReference(build(name, real), [], { target: real });
      expect(status).toBe(0);
      expect(runElfhost(["run", build(name, target)])).toMatchObject({ status: 0, stdout });
    });
  });
}

describeWith([...i386.tools, ...x86_64.tools], "i386 signals", () => {
  // qemu-i386 tells a handler less than Linux does, and Linux treats both modes alike.
  const share = programs.filter(({ name }) => isLong || name === "handlers" || name === "faults");
  test.each(share)("$about are as in a real run on x86-64", ({ name }) => {
    const { stdout } = runReference(build(name, x86_64), [], { target: x86_64 });
    const program = compile(
      { sources: [`linux/signals/${name}.c`], flags: [...flags, "-msse2", "-mfpmath=sse"] },
      i386,
    );
    expect(runElfhost(["run", program])).toMatchObject({
      status: 0,
      stdout: stdout.replace(/^.*0x8000000000000000.*\n/m, ""),
    });
  });
});

describeWith(riscv64.tools, "under --deterministic", () => {
  test("a timer's signals arrive at the same instruction under every engine", () => {
    const rounds = (engine: string) =>
      runElfhost(["run", "--deterministic", "--engine", engine, build("host", riscv64), "count"]).stdout;
    const interpreted = rounds("interpreter");
    // Five milliseconds are five million instructions, and a round takes a few.
    expect(Number(interpreted)).toBeGreaterThan(500_000);
    expect(Number(interpreted)).toBeLessThan(2_500_000);
    expect(rounds("auto")).toBe(interpreted);
  });
});

describeWith(riscv64.tools, "a terminal out of canonical mode", () => {
  test("turns Ctrl-C into SIGINT, and passes other keys on", async () => {
    // Each key is typed once the guest waits for one: Ctrl-C also drops the keys that have not been read.
    const keys = [Buffer.from("a"), Buffer.from("\x03")];
    let output = "";
    const isWanted = () => program.kernel.first.thread.wait && (keys.length === 2 || output.includes("97"));
    const typed = () => (isWanted() ? keys.shift() : undefined);
    const program = boot({
      program: romModule(build("host", riscv64)),
      architecture: architectures.find(({ name }) => name === riscv64.name),
      stdout: { isTerminal: true, write: (bytes) => void (output += Buffer.from(bytes)) },
      linux: {
        arguments: ["host", "keys", "2"],
        stdin: { isTerminal: true, read: typed, wait: () => sleep(1) },
      },
    });
    expect((await program.run()).status).toBe(0);
    expect(output).toBe("ready\ngetchar(): 97\ngot 2\ngetchar(): EINTR\n");
  });
});

describeWith(riscv64.tools, "a signal sent to elfhost", () => {
  /** Starts host.c, which handles the signals in `handled`, and waits until it is ready. */
  async function start(activity: string, handled: string[] = []) {
    const numbers = handled.map((name) => String(constants.signals[name]));
    const args = [ELFHOST, "run", build("host", riscv64), activity, ...numbers];
    const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
    const child = spawn(process.execPath, args, { env, timeout: 60_000, killSignal: "SIGKILL" });
    const ended = once(child, "exit").then(([status]) => status);
    const next = async () => {
      await once(child.stdout, "readable");
      return String(child.stdout.read());
    };
    expect(await next()).toMatch(/^ready\n/);
    return { child, ended, next };
  }

  test("runs the handler of a guest that computes", async () => {
    const signals = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGWINCH", "SIGUSR1"];
    const { child, ended, next } = await start("spin", signals);
    for (const signal of signals) {
      child.kill(signal);
      expect(await next()).toBe(`got ${constants.signals[signal]}\n`);
    }
    expect(await ended).toBe(0);
  });

  test("interrupts a wait for input", async () => {
    const { child, next, ended } = await start("read", ["SIGINT"]);
    await sleep(100);
    child.kill("SIGINT");
    let output = await next();
    if (!output.includes("getchar")) output += await next();
    expect(output).toBe("got 2\ngetchar(): EINTR\n");
    expect(await ended).toBe(0);
  });

  test("ends the wait of an event loop, which is no deadlock", async () => {
    const { child, next, ended } = await start("poll", ["SIGTERM"]);
    await sleep(100);
    child.kill("SIGTERM");
    expect(await next()).toBe("got 15\n");
    expect(await ended).toBe(0);
  });

  test.each([
    ["spin", "SIGINT", 130],
    ["read", "SIGHUP", 129],
    ["flood", "SIGTERM", 143],
  ])("kills a guest in a %s with %s, and the status is %i", async (activity, signal, status) => {
    const { child, ended } = await start(activity);
    // Time for the flood to fill the pipe, which nobody reads.
    await sleep(200);
    child.kill(signal);
    expect(await ended).toBe(status);
    child.stdout.destroy();
  });
});
