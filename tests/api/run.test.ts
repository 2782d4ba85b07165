import fs from "node:fs";
import { join } from "node:path";
import { i386, targets } from "../../scripts/targets.js";
import { run as runInBrowser } from "../../src/browser.js";
import { ElfhostError, run } from "../../src/index.js";
import { rejectionOf } from "../support/errors.js";
import { describeWith } from "../support/needs.js";
import { projectPath, scratchFolder } from "../support/paths.js";
import { appFolder, text, tool } from "./run-kit.js";

const words = (line: string) => line.split(" ");
const staticTool = () => tool(targets.riscv64, ["-static"]);
const inSysroot = (name: string) => fs.readFileSync(join(targets.riscv64.sysroot, name));

describe.each([...Object.values(targets), i386])("on $name", (target) => {
  const { name } = target;
  describeWith([`${name}-gcc`], "a dynamic program", () => {
    test("has its arguments, streams and status, from a path and from bytes", async () => {
      const path = tool(target);
      for (const source of [path, fs.readFileSync(path)]) {
        const args = ["echo", "a b ü", ...words("cat warn oops exit 7")];
        const result = await run(source, { args, stdin: "input" });
        expect(result).toMatchObject({ status: 7, stdout: "a b ü\ninput", stderr: "oops" });
        expect(result.instructions).toBeGreaterThan(1000);
      }
    });

    test("crashes with a signal and a report", async () => {
      const result = await run(tool(target), { args: ["crash"] });
      expect(result).toMatchObject({ status: 139, signal: "SIGSEGV" });
      expect(result.report).toMatch(/0x8\b[^]*main/);
    });

    test("meets onStart linked, but before its constructors", async () => {
      let kept, seen;
      const onStart = (guest) => {
        kept = guest;
        seen = [
          guest.memory.get(guest.symbol("constructed"), "i32"),
          guest.function("size_t strlen(str)")("four"),
        ];
        guest.memory.set(guest.symbol("knob"), "i32", 5);
      };
      const result = await run(tool(target), { args: ["knob"], onStart });
      expect([seen, result.stdout]).toEqual([[0, 4n], "5\n"]);
      expect(() => kept.memory.read(0x10000, 1)).toThrow(expect.objectContaining({ code: "DISPOSED" }));
    });
  });

  test("a component runs from bytes, and can be hooked", async () => {
    const read = (file) => fs.readFileSync(projectPath("roms", name, file));
    let entries = 0;
    const { stdout } = await runInBrowser(read("demo"), {
      roms: [(file) => (file.endsWith(".lib.so") ? read(file) : undefined)],
      onStart(guest) {
        const start = guest.symbol("_ZN9Component9constructERN6Genode3EnvE");
        guest.hook("code", () => void entries++, { start, end: start + 1n });
      },
    });
    expect([stdout, entries]).toEqual([expect.stringContaining("The 1000th prime is 7919"), 1]);
  });
});

describeWith(["riscv64-gcc"], "a guest's files", () => {
  test("are its libraries and nothing else of the host, and it has no variable", async () => {
    const folder = scratchFolder({ secret: "x", tool: fs.readFileSync(tool()) });
    const args = words(`env pwd list ${folder} read ${folder}/secret read /etc/passwd`);
    const { stdout } = await run(join(folder, "tool"), { args, env: { A: "b" } });
    expect(stdout).toBe("A=b\n/\ntool\nNo such file or directory\nNo such file or directory\n");
  });

  test("in memory are made with their parents, and can be read afterwards", async () => {
    const result = await run(tool(), {
      args: words("read deep/in.txt read /lib/note read /tmp/t write out.txt pwd"),
      cwd: "/home/here",
      files: { "deep/in.txt": "one ", "/lib/note": Buffer.from("two "), "/tmp/t": "three " },
      stdin: "written",
    });
    expect(result.stdout).toBe("one two three /home/here\n");
    expect(text(result.readFile("out.txt"))).toBe("written");
    expect(text(result.readFile("/home/here/deep/in.txt"))).toBe("one ");
    expect(() => result.readFile("/lib/libc.so.6")).toThrow(
      expect.objectContaining({ code: "FILE_NOT_FOUND" }),
    );
    expect(() => result.readFile("/home")).toThrow(expect.objectContaining({ code: "FILE_UNREADABLE" }));
  });

  test("in memory can be executed if they are ELF files or scripts", async () => {
    const files = { "/bin/tool": fs.readFileSync(tool()), "/script": "#!/bin/tool echo\n", "/data": "echo" };
    const output = async (path) => (await run(staticTool(), { args: ["exec", path], files })).stdout;
    expect([await output("/script"), await output("/data")]).toEqual(["/script\n", "Permission denied\n"]);
  });

  test("in memory hide those of a read-only mount, through its links", async () => {
    const host = scratchFolder({ "real/a": "host ", "real/b": "host " });
    fs.symlinkSync("real", join(host, "link"));
    const { stdout } = await run(staticTool(), {
      args: words("read /m/real/a read /m/real/b list /m/real"),
      mounts: [{ host, guest: "/m" }],
      files: { "/m/link/a": "memory " },
    });
    expect(stdout).toBe("memory host a\nb\n");
    expect(fs.readFileSync(join(host, "real/a"), "utf8")).toBe("host ");
  });

  test("can be made in the root, but not in the sysroot's folders", async () => {
    const { stdout } = await run(tool(), { args: words("mkdir /new mkdir /lib/new write /lib/new") });
    expect(stdout).toBe("Success\nRead-only file system\nRead-only file system\n");
  });

  test("in a mount are read-only unless it is writable", async () => {
    const host = scratchFolder();
    const write = (writable) =>
      run(staticTool(), { args: words("write /m/f"), stdin: "x", mounts: [{ host, guest: "/m", writable }] });
    expect((await write(undefined)).stdout).toBe("Read-only file system\n");
    await write(true);
    expect(fs.readFileSync(join(host, "f"), "utf8")).toBe("x");
  });

  test.each(["host", "guest"])(
    "can be a whole sysroot, in a browser, under the %s linker",
    async (linker) => {
      const names = ["/lib/libc.so.6", "/lib/ld-linux-riscv64-lp64d.so.1"];
      const files = Object.fromEntries(names.map((name) => [name, inSysroot(name)]));
      const result = await runInBrowser(fs.readFileSync(tool()), { args: words("echo hi"), files, linker });
      expect(result).toMatchObject({ status: 0, stdout: "hi\n" });
    },
  );
});

describeWith(["riscv64-gcc"], "a library", () => {
  const bytes = (name) => fs.readFileSync(join(appFolder(), name));

  test.each(["host", "guest"])("comes from any of its places under the %s linker", async (linker) => {
    const provider = (name) => (name === "libanswer.so" ? bytes(name) : undefined);
    const results = [
      await run(join(appFolder(), "app"), { linker }),
      await run(bytes("app"), { linker, roms: [appFolder()] }),
      await run(bytes("app"), { linker, roms: [provider] }),
      await run(bytes("app"), { linker, libraries: { "libanswer.so": bytes("libanswer.so") } }),
    ];
    expect(results.map(({ status }) => status)).toEqual([42, 42, 42, 42]);
  });

  test("that is missing is an error whose hint names options, not flags", async () => {
    const error = await rejectionOf(run(bytes("app")));
    expect(error).toBeInstanceOf(ElfhostError);
    expect(error.code).toBe("LIBRARY_NOT_FOUND");
    expect(error.details).toContainEqual(["hint", "pass `sysroot` or `roms`"]);
  });

  test("cannot come from a provider that is asynchronous", async () => {
    expect((await rejectionOf(run(bytes("app"), { roms: [async () => undefined] }))).code).toBe("USAGE");
  });
});

describeWith(["riscv64-gcc"], "a run", () => {
  test.each([
    ["spin", { maxInstructions: 100_000 }, "`maxInstructions`"],
    ["spin", { timeoutSeconds: 0.05 }, "`timeoutSeconds`"],
    ["sleep", { timeoutSeconds: 0.05 }, "`timeoutSeconds`"],
    ["touch", { maxMemory: 2 ** 23 }, "`maxMemory`"],
    ["flood", {}, "`stdout`"],
  ])("ends %s at the limit %j", async (command, limits, hint) => {
    const { code, details } = await rejectionOf(run(staticTool(), { args: [command], ...limits }));
    expect([code, details]).toEqual(["LIMIT_REACHED", [["hint", expect.stringContaining(hint)]]]);
  });

  const never = () => new Promise(() => {});
  test.each([
    ["spin", {}],
    ["sleep", {}],
    ["cat", { stdin: { [Symbol.asyncIterator]: () => ({ next: never }) } }],
    ["flood", { stdout: never }],
    ["flood", { stdout: never, deterministic: true }],
    ["exit", { onStart: never }],
  ])("is aborted in %s", async (command, options) => {
    const controller = new AbortController();
    const running = run(staticTool(), { args: [command], signal: controller.signal, ...options });
    setTimeout(() => controller.abort("enough"), 100);
    expect(await rejectionOf(running)).toMatchObject({ code: "ABORTED", cause: "enough" });
  });

  test("does not begin if it is aborted already", async () => {
    const onStart = jest.fn();
    const error = await rejectionOf(run(staticTool(), { signal: AbortSignal.abort(1), onStart }));
    expect([error.code, error.cause, onStart.mock.calls]).toEqual(["ABORTED", 1, []]);
  });

  test("lets the event loop turn at least once in four million instructions", async () => {
    let turns = 0;
    let timer = setImmediate(function count() {
      turns++;
      timer = setImmediate(count);
    });
    // A clock on which each look takes a whole time slice.
    let now = performance.now();
    const clock = jest.spyOn(performance, "now").mockImplementation(() => (now += 10));
    await rejectionOf(run(staticTool(), { args: ["spin"], maxInstructions: 40e6, deterministic: true }));
    clock.mockRestore();
    clearImmediate(timer);
    expect(turns).toBeGreaterThanOrEqual(10);
  });

  test("is the same each time if it is deterministic", async () => {
    const once = () => run(tool(), { args: ["time"], deterministic: true });
    const [first, second] = await Promise.all([once(), once()]);
    expect([second.stdout, second.instructions]).toEqual([first.stdout, first.instructions]);
    expect(Math.abs(Number(first.stdout) - Date.now() / 1000)).toBeGreaterThan(3600);
  });

  test("ends with what onStart throws", async () => {
    const error = new Error("mine");
    expect(await rejectionOf(run(tool(), { onStart: () => Promise.reject(error) }))).toBe(error);
  });

  test("leaves no file, timer or signal handler behind, even if it is refused", async () => {
    const [E_MACHINE, EM_AARCH64] = [18, 183];
    const state = () => [
      fs.readdirSync("/dev/fd").length,
      process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length,
      process.listenerCount("SIGINT"),
    ];
    const path = tool();
    const [files, timers, handlers] = state();
    await run(path, { args: ["fork"], timeoutSeconds: 100 });
    await rejectionOf(run(path, { args: ["sleep"], timeoutSeconds: 0.05 }));
    // Its file is large enough to be kept open.
    const large = staticTool();
    const foreign = scratchFolder({
      foreign: fs.readFileSync(large).fill(EM_AARCH64, E_MACHINE, E_MACHINE + 1),
    });
    await rejectionOf(run(join(foreign, "foreign")));
    await rejectionOf(run(large, { files: { "/proc/a": "" } }));
    await rejectionOf(run(large, { sysroot: large }));
    const after = state();
    expect(after[0]).toBeLessThanOrEqual(files);
    expect(after[1]).toBeLessThanOrEqual(timers);
    expect(after[2]).toBe(handlers);
  });
});

describe("wrong usage", () => {
  const demo = projectPath("roms/riscv64/demo");

  test.each([
    [{ arguments: [] }, 'options: unknown name "arguments"'],
    [null, "options: expected a plain object, not null"],
    [{ args: "a b" }, 'options.args: expected an array, not "a b"'],
    [{ args: [1] }, "options.args[0]: expected a string with no NUL, not 1"],
    [{ env: { "A=": "" } }, "a key of options.env"],
    [{ files: new Map() }, "options.files: expected a plain object"],
    [{ timeoutSeconds: NaN }, "options.timeoutSeconds"],
    [{ maxMemory: 0 }, "options.maxMemory"],
    [{ bases: { binary: 1n } }, "a page boundary"],
    [{ engine: "fast" }, '"auto" or "interpreter" or "jit"'],
    [{ cwd: "here" }, "an absolute path"],
    [{ mounts: [{ host: "." }] }, "options.mounts[0].guest"],
    [{ mounts: [{ host: `${demo}.none`, guest: "/m" }] }, "demo.none not found"],
    [{ sysroot: demo }, "is not a folder"],
    [{ roms: [demo] }, "is not a folder"],
    [{ files: { "/a": "", "/a/b": "" } }, "a file is in the way"],
    [{ files: { "/proc/a": "" } }, "cannot make /proc/a"],
    [{ stdout: "file" }, "options.stdout"],
    [{ linker: "guest" }, '`linker: "guest"` cannot run'],
  ])("is told: %#", async (options, message) => {
    expect(await rejectionOf(run(demo, options))).toMatchObject({
      code: "USAGE",
      message: expect.stringContaining(message),
    });
  });

  test("of the source has its own codes", async () => {
    const sources = [7, "", `${demo}.none`, Buffer.from("some text that is no ELF file")];
    const errors = await Promise.all(sources.map((source) => rejectionOf(run(source))));
    expect(errors.map(({ code }) => code)).toEqual(["USAGE", "USAGE", "FILE_NOT_FOUND", "NOT_ELF"]);
  });

  test("in a browser includes every path of the host", async () => {
    const bytes = fs.readFileSync(demo);
    const mounts = [{ host: "/", guest: "/m" }];
    for (const call of [[demo], [bytes, { sysroot: "/" }], [bytes, { roms: ["/"] }], [bytes, { mounts }]])
      expect((await rejectionOf(runInBrowser(...call))).message).toMatch(/a browser has none/);
  });
});
