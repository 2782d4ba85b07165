// The less common dynamic tags and relocation kinds.

import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { construct, describeWithI386IfLong, FIXED_ADDRESS, runFrom } from "../support/component-kit.js";
import { runReference, scratchFolder } from "../support/toolchain.js";

/** Data that needs each narrow or relative kind, with the psABI's formula for it. `target` has 24 bytes. */
const wordKinds = {
  riscv64: { flags: [], words: [["R_RISCV_32", ".long target + 4", 4, (S) => S + 4]] },
  "x86-64": {
    flags: ["-Wl,-z,noreloc-overflow"],
    words: [
      ["R_X86_64_32", ".long target + 4", 4, (S) => S + 4],
      ["R_X86_64_PC32", ".long target + 8 - .", 4, (S, P) => S + 8 - P],
      ["R_X86_64_PC64", ".quad target - 8 - .", 8, (S, P) => S - 8 - P],
      ["R_X86_64_SIZE32", ".long target@SIZE + 1", 4, () => 25],
      ["R_X86_64_SIZE64", ".quad target@SIZE - 30", 8, () => -6],
    ],
  },
  i386: {
    flags: [],
    words: [
      ["R_386_32", ".long target + 4", 4, (S) => S + 4],
      ["R_386_PC32", ".long target + 8 - .", 4, (S, P) => S + 8 - P],
      ["R_386_SIZE32", ".long target@SIZE - 30", 4, () => -6],
    ],
  },
};

describeWithI386IfLong("the linker", ({ architecture, build, component, library, readelf, target }) => {
  const { wordBytes } = architecture;
  const cLibrary = (name, code, ...flags) => ({
    name,
    code: `void report(const char *); ${code}`,
    flags: ["-fPIC", "-shared", "-nostdlib", `-Wl,--no-as-needed,-soname,${name}`, ...flags],
  });

  /** A component and a glibc program, each with `code`, that call `ask` in a.so. */
  function buildBoth(libraries, code = "") {
    const flags = ["-rdynamic", "-Wl,--no-as-needed,-rpath-link=.", "a.so"];
    const app = `extern "C" { void ask(); void report(char const *text) { log(text); } ${code} }`;
    return build(
      ...libraries,
      component(app + construct("env.exec_static_constructors(); ask();"), ...flags),
      {
        name: "reference",
        code: `#include <stdio.h>\nvoid ask(void); void report(const char *text) { puts(text); } ${code} int main(void) { ask(); }`,
        flags: [...flags, "-Wl,--disable-new-dtags,-rpath,$ORIGIN"],
      },
    );
  }

  async function expectFromBoth(folder, stdout, fromGlibc = stdout) {
    expect(runReference(join(folder, "reference"), [], { target })).toMatchObject({
      status: 0,
      stdout: fromGlibc,
    });
    expect(await runFrom(folder)).toMatchObject({ status: 0, stdout });
  }

  test("runs DT_PREINIT_ARRAY first, and each DT_INIT before its object's array, as glibc does", async () => {
    const initialisers = (name) => `void init_${name}(void) { report("init ${name}"); }
      __attribute__((constructor)) static void array(void) { report("array ${name}"); }`;
    const early = `static void early(void) { report("preinit"); }
      __attribute__((used, section(".preinit_array"))) static void (*entry)(void) = early;`;
    const folder = buildBoth(
      [
        cLibrary("b.so", initialisers("b"), "-Wl,-init,init_b"),
        cLibrary("a.so", `${initialisers("a")} void ask(void) {}`, "-Wl,-init,init_a", "b.so"),
      ],
      early + initialisers("app"),
    );
    const order = "preinit\ninit b\narray b\ninit a\narray a\narray app\n";
    // glibc has left DT_INIT out of its newer ports.
    await expectFromBoth(folder, order, { riscv64: order.replace(/^init .*\n/gm, "") }[architecture.name]);
  });

  // With -Bsymbolic the link editor would leave nothing to look up, so the tag is put in afterwards.
  test.each([
    ["no DT_SYMBOLIC", 14, 0, "program"],
    ["DT_SYMBOLIC", 16, 0, "library"],
    ["DF_SYMBOLIC in DT_FLAGS", 30, 2, "library"],
  ])("with %s, searches as glibc does", async (_, tag, value, winner) => {
    const who = (name) => `const char *who(void) { return "${name}"; }`;
    const folder = scratchFolder();
    const ask = "void ask(void) { report(who()); }";
    cpSync(buildBoth([cLibrary("a.so", who("library") + ask)], who("program")), folder, { recursive: true });
    const path = join(folder, "a.so");
    const soname = Number(/section at offset (\w+).*\n.*\n.*SONAME/.exec(readelf("-d", path))[1]);
    const bytes = readFileSync(path);
    bytes.writeUInt32LE(tag, soname);
    bytes.writeUInt32LE(value, soname + wordBytes);
    writeFileSync(path, bytes);
    await expectFromBoth(folder, `${winner}\n`);
  });

  test("applies text relocations as glibc does, and leaves the text read-only", async () => {
    const code = String.raw`const char message[] = "through the text"; extern const char *const pointer;
      asm(".text; .balign 8; .globl pointer; pointer: .dc.a message"); void ask(void) { report(pointer); }`;
    const folder = buildBoth([cLibrary("a.so", code, "-Wl,-z,notext")]);
    expect(readelf("-d", join(folder, "a.so"))).toContain("TEXTREL");
    await expectFromBoth(folder, "through the text\n");
    const { program, object } = await runFrom(folder);
    const { bias, file } = object("a.so");
    const pointer = object("a.so").exported("pointer");
    expect(() => program.cpu.memory.writeUint(pointer, 8, 0)).toThrow("protected memory");
    expect(file.readAt(pointer - bias, 8, "the ROM's own word").word(0)).toBe(0);
  });

  describe("with words that are narrow or relative", () => {
    const { flags, words } = wordKinds[architecture.name];
    const data = words.map(([name, text]) => `.globl ${name}_; ${name}_: ${text};`).join(" ");
    const folder = () =>
      build(
        library("target.so", "char target[24];"),
        library("a.so", `asm(".data; ${data} .text");`, "target.so", ...flags),
        component(construct(""), "a.so"),
      );
    const runWith = (base) => runFrom(folder(), { linker: { bases: new Map([["target.so", base]]) } });

    test.each([0x10_0000, 0x7000_0000])("stores the psABI's values for a target at %i", async (base) => {
      const { program, object } = await runWith(base);
      const listing = readelf("-r", join(folder(), "a.so"));
      for (const [name, , bytes, formula] of words) {
        expect(listing).toContain(`${name} `);
        const place = object("a.so").exported(`${name}_`);
        const value = BigInt.asUintN(
          8 * bytes,
          BigInt(formula(object("target.so").exported("target"), place)),
        );
        expect([name, program.cpu.memory.readUint(place, bytes)]).toEqual([name, value]);
      }
    });

    if (wordBytes === 4) return;
    test("refuses a value that does not fit", async () => {
      const { error } = await runWith(2 ** 32);
      expect(error.message).toBe(`a.so: the ${words[0][0]} for target does not fit in 32 bits`);
    });
  });

  test("changes no register in a lazy binding but those that the psABI leaves to the PLT", async () => {
    const scratch = { riscv64: ["t0", "t1", "t2", "t3"], "x86-64": ["r11", "rflags"], i386: ["eflags"] }[
      architecture.name
    ];
    const { program, object } = await runFrom(
      build(
        library("a.so", `extern "C" void callee() { __builtin_trap(); }`, "-fcf-protection=none"),
        component(
          `extern "C" { void callee(); void go() { callee(); } }` + construct(""),
          "a.so",
          "-rdynamic",
          ...(wordBytes === 4 ? FIXED_ADDRESS : []),
        ),
      ),
    );
    const { cpu } = program;
    const { registers, convention } = cpu.isa;
    const kept = registers.filter(({ name }) => !scratch.includes(name));
    const isData = (name, bits) =>
      wordBytes === 4
        ? /^(e[a-d]x|e[sd]i|ebp|xmm\d)$/.test(name)
        : bits >= 64 && name !== convention.stackPointer.name;
    kept.forEach(({ name, bits, write }, index) => {
      const pattern = (0x0123_4567_89ab_cdef_fedc_ba98_7654_3211n * BigInt(index + 1)) % 2n ** BigInt(bits);
      if (isData(name, bits)) write(cpu, pattern);
    });
    const values = () => kept.map(({ name, read }) => [name, read(cpu)]);
    const before = values();
    cpu.pc = BigInt(object("binary").exported("go"));
    // A program that has ended would not run again.
    program.exit = undefined;
    await program.run();
    expect(cpu.pc).toBe(BigInt(object("a.so").exported("callee")));
    expect(values()).toEqual(before);
  });
});
