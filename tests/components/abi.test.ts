import { construct, describeWithI386, FIXED_ADDRESS, runFrom } from "../support/component-kit.js";
import { someTargets, testsInTurn } from "../support/depth.js";
import { runElfhost } from "../support/toolchain.js";

describeWithI386("the component ABI", ({ architecture, build, component, library, image, target }) => {
  const run = (source, ...flags) => runFrom(build(component(source, ...flags)));

  test.each([
    ["linked against ld.lib.so", [image]],
    ["at a fixed address", [...FIXED_ADDRESS, image]],
    ["linked against nothing", ["-fPIC", "-rdynamic", "-Wl,--unresolved-symbols=ignore-all,-z,undefs"]],
  ])("a component written from the table alone runs, %s", (_, flags) => {
    const folder = build({
      sources: ["components/abi-table.cc"],
      flags: ["-nostdlib", "-Wl,--dynamic-linker=ld.lib.so", ...flags],
    });
    expect(runElfhost(["run", `${folder}/abi-table`])).toEqual({
      status: 7,
      stdout: "0 42 cut\nWarning: 0xcdef 0000ab\n",
      stderr: "",
    });
  });

  test("print formats each type", async () => {
    const { stdout, status } = await run("print.cc");
    const longs = 2n ** BigInt(8 * architecture.wordBytes);
    expect(stdout.split("\n")).toEqual([
      `0 -1 ${-longs / 2n} ${longs - 1n} -5 18446744073709551615 1 x`,
      "0x0 0xbeef <null-string>",
      `0xff 0xffffffff 0xfffe 0x${(longs - 1n).toString(16)} 0000000a`,
      "0.0 1.5 -2.25 0.666666 0.666 0.000000 1024.0",
      `${2n ** 70n}.0 -inf nan`,
      "QUIET 0XFE PLE",
      "Warning: low",
      "Error: out",
      "",
    ]);
    expect(status).toBe(0);
  });

  test("warnings and errors have colour on a terminal", async () => {
    const { stdout } = await runFrom(build(component("print.cc")), { isTerminal: true });
    expect(stdout).toContain("PLE\n\x1b[34mWarning: low\x1b[0m\n\x1b[31mError: out\x1b[0m\n");
  });

  test("a line longer than the log's buffer comes out whole", async () => {
    const { stdout } = await run(construct("char text[3001] = {}; memset(text, 'x', 3000); log(text);"));
    expect(stdout).toBe(`${"x".repeat(3000)}\n`);
  });

  test("the runtime has the string functions and guards, and runs no destructor", async () => {
    expect((await run("runtime.cc", "-fno-builtin")).stdout.split("\n")).toEqual([
      "constructed global",
      "constructed local",
      "abcdefghijklmnopqrs............",
      "abcdefghabcdefghijklmnopq......",
      "a---efghijklmnopq.klmnopq......",
      "31 0 110",
      "",
    ]);
  });

  test.each([
    [3, 3],
    [-1, 255],
    [256, 0],
  ])("Parent::exit(%i) gives status %i at once", async (value, status) => {
    expect(await run(construct(`env.parent().exit(${value}); log("late");`))).toMatchObject({
      status,
      stdout: "",
    });
  });

  describe("the stack", () => {
    const use = (KiB) => construct(`volatile char frame[${KiB} * 1024]; frame[0] = 1; log(frame[0] + 0);`);

    test("is 64 KiB, and an overflow faults", async () => {
      expect(await run(use(60))).toMatchObject({ status: 0, stdout: "1\n" });
      expect(await run(use(65))).toMatchObject({ status: 139, stdout: "" });
    });

    test("has the size that Component::stack_size gives", async () => {
      const size = "Genode::size_t Component::stack_size() { return 512 * 1024; }";
      expect(await run(size + use(500))).toMatchObject({ status: 0, stdout: "1\n" });
      expect(await run(size + use(513))).toMatchObject({ status: 139 });
    });
  });

  describe("static constructors", () => {
    const announce = (name) => `__attribute__((constructor)) static void announce() { log("${name}"); }`;
    const withBody = (body) =>
      build(library("a.so", announce("a")), component(announce("app") + construct(body), "a.so"));

    test("wait for exec_static_constructors, and the program's come last", async () => {
      const { stdout } = await runFrom(
        withBody(`log("before"); env.exec_static_constructors(); log("after");`),
      );
      expect(stdout).toBe("before\na\napp\nafter\n");
    });

    test("that are left pending are an error, unless the check is off", async () => {
      const folder = withBody(`log("alone");`);
      const { error, stdout } = await runFrom(folder);
      expect(stdout).toBe("alone\n");
      expect(error.code).toBe("CONSTRUCTORS_PENDING");
      expect(error.details).toContainEqual(["pending in", "a.so, app"]);
      expect(await runFrom(folder, { linker: { checkCtors: false } })).toMatchObject({
        status: 0,
        stdout: "alone\n",
      });
    });
  });

  describe("what lies outside the subset stops the run", () => {
    if (!someTargets.includes(target)) return;

    test.each([
      ["&env", 0, "Genode::Env::~Env()"],
      ["&env", 3, "Genode::Env::cpu()"],
      ["&env", 7, "Genode::Env::ep()"],
      ["&env", 13, "Genode::Env::close()"],
      ["&env", 16, "Genode::Env::runtime()"],
      ["&env.parent()", 3, "Genode::Parent::announce()"],
      ["&env.parent()", 18, "Genode::Parent::heartbeat_response()"],
    ])("slot of %s number %i, as %s", async (object, slot, name) => {
      const { error } = await run(construct(`void *it = ${object}; (*(void (***)(void *))it)[${slot}](it);`));
      expect(error).toMatchObject({ code: "NOT_IMPLEMENTED", message: expect.stringContaining(name) });
    });

    test("a function, by its demangled name, when it is called", async () => {
      const declaration = "namespace Genode { struct Heap { void alloc(size_t, void **); }; }";
      const source = declaration + construct(`log("before"); Heap().alloc(1, nullptr);`);
      const { error, stdout } = await run(source, "-rdynamic", "-Wl,--unresolved-symbols=ignore-all");
      expect(stdout).toBe("before\n");
      expect(error.message).toBe(
        "symbol Genode::Heap::alloc(unsigned long, void**) not found (needed by app)",
      );
    });

    test("a pure virtual function", async () => {
      const { error } = await run(
        `extern "C" void __cxa_pure_virtual();` + construct("__cxa_pure_virtual();"),
      );
      expect(error.message).toContain("__cxa_pure_virtual");
    });
  });

  test("a crash keeps the line that was begun, and is located by object and symbol", async () => {
    const crash = "struct Crash { void print(Output &) const; }; ";
    const { stdout, exit, program } = await runFrom(
      build(
        library("a.so", `${crash} void Crash::print(Output &) const { *(volatile int *)16 = 1; }`),
        component(crash + construct(`log("so far", Crash());`), "a.so"),
      ),
    );
    expect(stdout).toBe("so far");
    expect(exit).toMatchObject({ signal: "SIGSEGV", status: 139 });
    const { object, symbol } = program.locate(program.cpu.pc);
    expect([object.name, symbol.name]).toEqual(["a.so", "_ZNK5Crash5printERN6Genode6OutputE"]);
  });

  test("an illegal instruction is SIGILL, as under Linux", async () => {
    // 0xffffffff is no instruction on either RISC-V or x86.
    const { exit } = await run(construct(`asm volatile(".long 0xffffffff");`));
    expect(exit).toMatchObject({ signal: "SIGILL", status: 132 });
  });

  describe("an endless component", () => {
    const testInTurn = testsInTurn(target);
    const spin = () => build(component(construct(`for (;;) asm volatile("");`)));

    test("stops at exactly its instruction limit", async () => {
      const { error, program } = await runFrom(spin(), { limits: { maxInstructions: 123_456 } });
      expect(error.code).toBe("LIMIT_REACHED");
      expect(program.cpu.instructions).toBe(123_456);
    });

    testInTurn("stops at its timeout, and lets timers fire meanwhile", async () => {
      let fired = false;
      setTimeout(() => (fired = true), 10);
      const { error } = await runFrom(spin(), { limits: { maxInstructions: Infinity, timeoutSeconds: 1.5 } });
      expect(error.message).toContain("out of time");
      expect(fired).toBe(true);
    });
  });
});
