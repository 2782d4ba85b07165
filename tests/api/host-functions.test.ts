import { join } from "node:path";
import { hostFunction, run } from "../../src/index.js";
import { construct, describeWithI386IfLong } from "../support/component-kit.js";
import { runUnderRealLoader } from "../support/dynamic-kit.js";
import { errorWith } from "../support/errors.js";
import { compileFolder, testdata } from "../support/toolchain.js";

const source = (name) => [`host-functions/${name}`];
const SHARED = ["-fPIC", "-shared"];
const PLAIN = ["-O1", "-w", "-fno-builtin", "-fno-inline", "-fno-optimize-sibling-calls"];
const SCENES = [...PLAIN, "-L.", "-luser", "-lversions", "-Wl,-rpath,$ORIGIN"];

const outputs = [
  { name: "libcounter.so", sources: source("counter.c"), flags: [...PLAIN, ...SHARED] },
  { name: "allocates", sources: source("allocates.c"), flags: PLAIN },
  { name: "static", code: "void _start(void) {}", flags: ["-static", "-nostdlib"] },
  {
    name: "libversions.so",
    sources: source("versions.c"),
    flags: [...SHARED, `-Wl,--version-script=${testdata("host-functions/versions.map")}`],
  },
  { name: "libuser.so", sources: source("user.c"), flags: [...PLAIN, ...SHARED, "-L.", "-lversions"] },
  {
    name: "libplugin.so",
    code: 'int atoi(const char *); int own(void) { return 30; } int plugin(void) { return own() + atoi("4"); }',
    flags: [...PLAIN, ...SHARED],
  },
  { name: "scenes", sources: source("scenes.c"), flags: SCENES },
  {
    name: "scenes-fixed",
    sources: source("scenes.c"),
    flags: [...SCENES, "-fno-pie", "-no-pie", "-Wl,-z,now"],
  },
  {
    name: "throws",
    language: "c++",
    code: "#include <cstdlib>\nint main() { int a[2]; try { qsort(a, 2, 4, [](auto, auto) -> int { throw 1; }); } catch (int) {} }",
    flags: ["-static-libstdc++", "-static-libgcc"],
  },
];

/** It adds 100 to what the original gives. */
const raised = (signature) =>
  hostFunction(signature, (...values) => 100 + Number(values.pop().original(...values)));
const passing = (signature) => hostFunction(signature, (...values) => values.pop().original(...values));
const QSORT = "void qsort(ptr, size_t, size_t, ptr)";

describeWithI386IfLong("host functions", (kit) => {
  const { target } = kit;
  let folder;
  beforeAll(() => void (folder = compileFolder(outputs, target)), 60_000);
  const play = (scene, functions, { program = "scenes", ...options } = {}) =>
    run(join(folder, program), { args: [scene], functions, ...options });
  const printed = async (...values) => (await play(...values)).stdout;

  test("a wrapper sees the mallocs that LD_PRELOAD sees under the real loader", async () => {
    const expected = runUnderRealLoader(["./allocates"], {
      target,
      cwd: folder,
      env: { LD_PRELOAD: "./libcounter.so" },
    });
    let [calls, bytes, report] = [0, 0n, ""];
    const functions = [
      hostFunction("ptr malloc(size_t)", (size, { original }) => (calls++, (bytes += size), original(size))),
      hostFunction("void report()", () => (report = `${calls} calls, ${bytes} bytes\n`)),
    ];
    const { stdout } = await run(join(folder, "allocates"), { functions });
    expect(calls).toBeGreaterThan(102);
    expect({ stdout, report }).toEqual({ stdout: expected.stdout, report: expected.stderr });
  });

  test.each(["scenes", "scenes-fixed"])("calls, pointers and dlsym agree in %s", async (program) => {
    expect(await printed("addresses", [raised("i32 atoi(str)")], { program })).toBe("101 102 103, 1 1\n");
  });

  test("dladdr names one", async () => {
    expect(await printed("dladdr", [raised("i32 atoi(str)")])).toBe("atoi in host-functions.so\n");
  });

  test("the original is in the version that its caller imports, or that the signature names", async () => {
    expect(await printed("versions", [raised("i32 answer()")])).toBe("102 101 102\n");
    expect(await printed("versions", [raised("i32 answer@V1()")])).toBe("101 101 101\n");
  });

  test("one defines a weak symbol, and then has no original", async () => {
    expect(await printed("weak", [hostFunction("i32 supplied(i32)", (value) => value + 1)])).toBe("21\n");
    await expect(play("weak", [raised("i32 supplied(i32)")])).rejects.toEqual(
      errorWith("SYMBOL_NOT_FOUND", "supplied"),
    );
  });

  test("the original of an IFUNC is its resolver's choice", async () => {
    expect(await printed("strlen", [raised("size_t strlen(str)")])).toBe("106\n");
  });

  test("a returned string outlives later ones", async () => {
    const getenv = hostFunction("str getenv(str)", (name) => ({ A: "één", B: "two" })[name] ?? null);
    expect(await printed("getenv", [getenv])).toBe("één two 1 1\n");
  });

  test("an opened library uses them, and may hold the original", async () => {
    expect(await printed("dlopen", [raised("i32 atoi(str)"), raised("i32 own()")])).toBe("234\n234\n");
  });

  test("in a forked child, the guest is the child", async () => {
    const seen = [];
    const atoi = hostFunction("i32 atoi(ptr)", (text, { guest, original }) => {
      seen.push(guest.memory.readString(text));
      return original(text) + 1;
    });
    expect(await printed("fork", [atoi])).toBe("21\n11\n");
    expect(seen).toEqual(["20", "10"]);
  });

  test("a child of vfork may be the first to call one", async () => {
    expect(await printed("vfork", [raised("i32 atoi(str)"), passing("void _exit(i32)")])).toBe("101 102\n");
  });

  test("an original may execute a program, which has no host functions", async () => {
    const execl = passing("i32 execl(ptr, ptr, ..., ptr, ptr, ptr)");
    expect(await printed("exec", [raised("i32 atoi(str)"), execl])).toBe("105\n5\n");
  });

  test("threads share them", async () => {
    let calls = 0;
    const malloc = hostFunction("ptr malloc(size_t)", (size, { original }) => {
      if (size === 4000n) calls++;
      return original(size);
    });
    expect(await printed("threads", [malloc])).toBe(`${3 * 599 * 300}\n`);
    expect(calls).toBe(1800);
  });

  test("an original may wait for another thread, which is in a host function too", async () => {
    const functions = ["long read(i32, ptr, size_t)", "long write(i32, ptr, size_t)", "i32 usleep(u32)"].map(
      passing,
    );
    expect(await printed("block", functions)).toBe("late\n");
  });

  test("an original that exits or crashes ends the run as it would have", async () => {
    expect(await play("exit", [passing("void exit(i32)")])).toMatchObject({ status: 9 });
    expect(await play("crash", [passing("i32 atoi(ptr)")])).toMatchObject({ status: 139, signal: "SIGSEGV" });
  });

  test("longjmp passes a host function, and a C++ exception aborts there", async () => {
    expect(await play("longjmp", [passing(QSORT)])).toMatchObject({ status: 0, stdout: "landed\n" });
    const { signal, stderr } = await play("", [passing(QSORT)], { program: "throws" });
    expect([signal, stderr]).toEqual(["SIGABRT", expect.stringContaining("terminate called")]);
  });

  test("fork has no original", async () => {
    await expect(play("fork", [passing("i32 fork()")])).rejects.toEqual(errorWith("NOT_IMPLEMENTED", "fork"));
  });

  test("a promise makes the guest wait", async () => {
    const late = hostFunction(
      "i32 supplied(i32)",
      (value) => new Promise((done) => setTimeout(done, 5, 2 * value)),
    );
    expect(await printed("weak", [late])).toBe("40\n");
  });

  test("an exception or a rejection ends the run, unchanged", async () => {
    const error = new RangeError("mine");
    const throwing = () => {
      throw error;
    };
    for (const implementation of [throwing, async () => throwing()])
      await expect(play("weak", [hostFunction("i32 supplied(i32)", implementation)])).rejects.toBe(error);
  });

  test("an original after an await is refused", async () => {
    const atoi = hostFunction("i32 atoi(str)", async (text, { original }) => original(await text));
    await expect(play("addresses", [atoi])).rejects.toEqual(errorWith("USAGE", "atoi"));
  });

  test.each(["scenes", "scenes-fixed"])("they stand for a library with versions in %s", async (program) => {
    const notices = [];
    const options = {
      program,
      libraries: { "libversions.so": [hostFunction("i32 answer()", () => 7)] },
      onNotice: (text) => notices.push(text),
    };
    expect(await printed("versions", [], options)).toBe("7 7 7\n");
    expect(notices).toEqual([]);
    await expect(play("unused", [], options)).rejects.toEqual(errorWith("SYMBOL_NOT_FOUND", "unused@V1"));
  });

  test("dlopen finds such a library", async () => {
    const libraries = { "libplugin.so": [hostFunction("i32 plugin()", () => 6)] };
    expect(await printed("dlopen", [], { libraries })).toBe("6\n6\n");
  });

  test("a static program and the guest's linker refuse them", async () => {
    const functions = [raised("i32 atoi(str)")];
    await expect(play("", functions, { program: "static" })).rejects.toEqual(errorWith("USAGE", "static"));
    await expect(play("", functions, { linker: "guest" })).rejects.toEqual(errorWith("USAGE", "linker"));
  });

  test("each needs a name of its own", async () => {
    const [one, other, nameless] = ["i32 f()", "i32 f(i32)", "i32 ()"].map(raised);
    await expect(play("", [one, other])).rejects.toEqual(errorWith("USAGE", "named f"));
    await expect(play("", [nameless])).rejects.toEqual(errorWith("USAGE", "needs a name"));
  });

  test("a component has them too", async () => {
    const declarations = 'extern "C" { int first(char const *); int later(); }\n';
    const built = kit.build(
      kit.library("first.lib.so", 'extern "C" int first(char const *text) { return *text; }'),
      kit.library("later.lib.so", 'extern "C" int later() { return 0; }'),
      kit.component(
        declarations + construct('log(first("A"), " ", later());'),
        "first.lib.so",
        "later.lib.so",
      ),
    );
    const { status, stdout } = await run(join(built, "app"), {
      functions: [raised("i32 first(str)")],
      libraries: { "later.lib.so": [hostFunction("i32 later()", async () => 8)] },
    });
    expect([status, stdout]).toEqual([0, expect.stringMatching(/165 8\n$/)]);

    const calling = (action) =>
      run(join(built, "app"), { functions: [hostFunction("i32 first(str)", action)] });
    await expect(calling((_, { original }) => original())).rejects.toEqual(
      errorWith("USAGE", "first takes 1 argument, not 0"),
    );
    const onBrokenStack = (_, { guest }) => {
      guest.registers.set("sp", 0x2000);
      return guest.function(`i32 later(${Array(9).fill("i64")})`)(...Array(9).fill(0));
    };
    await expect(calling(onBrokenStack)).rejects.toEqual(errorWith("BAD_ADDRESS", "stack"));
  });
});
