import { readFileSync } from "node:fs";
import { join } from "node:path";
import { RomDataspace } from "../../memory/dataspace.js";
import {
  bootFrom,
  construct,
  describeOnEachArchitecture,
  FIXED_ADDRESS,
  runFrom,
} from "../support/component-kit.js";
import { someTargets } from "../support/depth.js";
import { runReference } from "../support/toolchain.js";

describeOnEachArchitecture("the linker", ({ build, component, library, readelf, target }) => {
  const shared = (libraryFlags = [], programFlags = []) =>
    build(
      library("shared.so", "shared.cc", ...libraryFlags),
      component("uses-shared.cc", "shared.so", ...programFlags),
    );
  const sharedOutput = "143 second 30 0 6\n1 1\n123456789.796875\n";

  /** The relocations as readelf sees them. */
  function relocations(path) {
    const rows = readelf("-r", path).matchAll(
      /^(\w{16}) +\w+ R_\w+?_(RELATIVE|64|GLOB_DAT|JUMP_SLOT|COPY) +(?:\w+ (\S+) \+ )?(\w+)$/gm,
    );
    return [...rows].map(([, place, kind, symbol, addend]) => ({
      place: parseInt(place, 16),
      kind,
      symbol,
      addend: BigInt(`0x${addend}`),
    }));
  }

  describe("relocates", () => {
    const sysv = ["-Wl,--hash-style=sysv"];

    test.each([
      ["a position-independent program", [], []],
      ["a fixed-address program", [], FIXED_ADDRESS],
      ["with SysV hash tables", sysv, [...sysv, ...FIXED_ADDRESS]],
      ["objects that ask for immediate binding", ["-Wl,-z,now"], ["-Wl,-z,now"]],
    ])("%s", async (_, libraryFlags, programFlags) => {
      const folder = shared(libraryFlags, programFlags);
      expect((await runFrom(folder)).stdout).toBe(sharedOutput);
      expect((await runFrom(folder, { linker: { bindNow: true } })).stdout).toBe(sharedOutput);
    });

    test("a fixed-address program's copies after the library's own pointers", async () => {
      const folder = shared([], FIXED_ADDRESS);
      expect(relocations(join(folder, "app"))).toContainEqual(
        expect.objectContaining({ kind: "COPY", symbol: "words" }),
      );
      const { object, program } = await runFrom(folder);
      const word = program.cpu.memory.readUint(object("binary").exported("words"), 8);
      expect(program.locate(word).object.name).toBe("shared.so");
    });

    test.each([
      ["in the area", 0x1800_0000],
      ["across the area's start", 0x0fff_f000],
      ["just past the CPU's window", 0xf800_0000],
      ["across 4 GiB", 0xffff_f000],
      ["at the top of 47 bits", 0x7fff_ffff_0000],
    ])("every word as readelf describes it, with a library %s", async (_, base) => {
      const folder = shared();
      const bases = new Map([
        ["shared.so", base],
        ["binary", 0x5555_5555_4000],
      ]);
      const { stdout, object, program } = await runFrom(folder, { linker: { bases, bindNow: true } });
      expect(stdout).toBe(sharedOutput);
      expect(object("shared.so").bias).toBe(base);

      const addresses = new Map([["absent", 0n]]);
      for (const [name, bias] of bases) {
        const symbols = readelf("--dyn-syms", join(folder, object(name).file.path));
        for (const [, value, symbol] of symbols.matchAll(/: (\w+) .* GLOBAL DEFAULT +\d+ (\S+)/g)) {
          addresses.set(symbol, BigInt(bias) + BigInt(`0x${value}`));
        }
      }
      const checked = new Set();
      for (const [name, bias] of bases) {
        for (const { place, kind, symbol, addend } of relocations(join(folder, object(name).file.path))) {
          const origin = kind === "RELATIVE" ? BigInt(bias) : addresses.get(symbol);
          if (origin === undefined || kind === "COPY") continue;
          expect(program.cpu.memory.readUint(bias + place, 8)).toBe(origin + addend);
          checked.add(kind);
        }
      }
      expect([...checked]).toEqual(expect.arrayContaining(["RELATIVE", "64", "JUMP_SLOT"]));
    });

    test("all 64 bits of absolute symbols and addends, and a word that lies across two pages", async () => {
      const data = String.raw`asm(".data; .balign 4096; .skip 4093; .globl values; .size values, 24;"
        "values: .quad huge + 1; .quad huge - 0x100000000; .quad values - 8; .text");`;
      const source =
        "extern unsigned char values[24];" +
        construct(`
        unsigned long v[3]; memcpy(v, values, 24); log(Hex(v[0]), " ", Hex(v[1]), " ", long(v[2] - size_t(values)));`);
      const folder = build(
        library("huge.so", `asm(".globl huge; huge = 0xfedcba98ffffffff");`),
        library("a.so", data, "huge.so"),
        component(source, "-fPIC", "a.so"),
      );
      expect((await runFrom(folder)).stdout).toBe("0xfedcba9900000000 0xfedcba97ffffffff -8\n");
    });
  });

  describe("a jump slot", () => {
    /** The value of the slot for `increment` at each of the component's three lines of output. */
    async function watch(flags, linker) {
      const source = "int increment();" + construct(`log(); increment(); log(); increment(); log();`);
      const folder = build(library("shared.so", "shared.cc"), component(source, "shared.so", ...flags));
      const { place } = relocations(join(folder, "app")).find(({ symbol }) => symbol === "_Z9incrementv");
      const seen = [];
      const lines = [];
      const { program } = bootFrom(folder, {
        linker: { ...linker, verbose: (line) => lines.push(line) },
        stdout: {
          write() {
            const { object, symbol } = program.locate(
              program.cpu.memory.readUint(program.objects[0].bias + place, 8),
            );
            seen.push(object.name === "binary" ? "the PLT" : `${symbol.name}+${symbol.offset}`);
          },
        },
      });
      await program.run();
      return {
        seen,
        bindings: lines.filter((line) => line.startsWith("bind increment() for binary")).length,
      };
    }
    const bound = "_Z9incrementv+0";

    test("changes at its first call and not before", async () => {
      expect(await watch([], {})).toEqual({ seen: ["the PLT", bound, bound], bindings: 1 });
    });

    test("is bound from the start if the object or the settings say so", async () => {
      expect(await watch(["-Wl,-z,now"], {})).toEqual({ seen: [bound, bound, bound], bindings: 0 });
      expect(await watch([], { bindNow: true })).toEqual({ seen: [bound, bound, bound], bindings: 0 });
    });

    test("for a missing function does no harm until it is bound", async () => {
      const folder = build(
        library("a.so", "void gone(int); void unused() { gone(1); }"),
        component(construct(""), "a.so"),
      );
      expect((await runFrom(folder)).status).toBe(0);
      const { error, status } = await runFrom(folder, { linker: { bindNow: true } });
      expect(error.message).toBe("symbol gone(int) not found (needed by a.so)");
      expect(error.details).toEqual([
        ["mangled", "_Z4gonei"],
        ["searched", "app, a.so, ld.lib.so"],
      ]);
      expect(status).toBe(127);
    });
  });

  // The same libraries serve a component and a glibc program, so the real loader says what is right.
  describe("orders objects as glibc's loader does:", () => {
    if (!someTargets.includes(target)) return;

    function libraryOf([name, needs, code = ""]) {
      const constructor = `__attribute__((constructor)) static void announce(void) { report("${name}"); }`;
      return {
        name: `${name}.so`,
        code: `void report(const char *); const char *who(void); ${constructor} ${code}`,
        flags: [
          "-fPIC",
          "-shared",
          "-nostdlib",
          `-Wl,--no-as-needed,-soname,${name}.so`,
          ...needs.map((need) => `${need}.so`),
        ],
      };
    }
    const who = (name, attribute = "") => `${attribute} const char *who(void) { return "who: ${name}"; }`;
    const ask = "void ask(void) { report(who()); }";

    test.each(
      [
        [
          "a diamond",
          [
            ["d", [], who("d")],
            ["b", ["d"], ask],
            ["c", ["d"], who("c")],
          ],
          ["b", "c"],
        ],
        [
          "breadth first",
          [
            ["deep", [], who("deep")],
            ["a", ["deep"], ask],
            ["b", [], who("b")],
          ],
          ["a", "b"],
        ],
        [
          "a need that is listed first",
          [
            ["a", [], who("a") + ask],
            ["b", ["a"]],
            ["c", []],
          ],
          ["a", "b", "c"],
        ],
        [
          "a cycle",
          [
            ["b", []],
            ["a", ["b"], ask],
            ["c", ["a"], who("c")],
            ["b", ["c"]],
          ],
          ["a"],
        ],
        [
          "a weak definition before a strong one",
          [
            ["a", [], who("a", "__attribute__((weak))")],
            ["b", [], who("b") + ask],
          ],
          ["a", "b"],
        ],
        [
          "a protected definition",
          [
            ["a", [], who("a")],
            ["b", [], who("b", `__attribute__((visibility("protected")))`) + ask],
          ],
          ["a", "b"],
        ],
        [
          "a preloaded library",
          [
            ["a", [], who("a") + ask],
            ["q", []],
            ["p", ["q"], who("p")],
          ],
          ["a"],
          ["p.so"],
        ],
      ].map(([title, libraries, needs, preload = []]) => ({ title, libraries, needs, preload })),
    )("$title", async ({ libraries, needs, preload }) => {
      const flags = ["-rdynamic", "-Wl,--no-as-needed,-rpath-link=.", ...needs.map((need) => `${need}.so`)];
      const folder = build(
        ...libraries.map(libraryOf),
        component(
          `extern "C" { void ask(); void report(char const *text) { log(text); } }` +
            construct("env.exec_static_constructors(); ask();"),
          ...flags,
        ),
        {
          name: "reference",
          code: "#include <stdio.h>\nvoid ask(void); void report(const char *text) { puts(text); } int main(void) { ask(); }",
          flags: [...flags, `-Wl,--disable-new-dtags,-rpath,$ORIGIN`],
        },
      );
      const env =
        preload.length > 0 ? { QEMU_SET_ENV: `LD_PRELOAD=${preload}`, LD_PRELOAD: `${preload}` } : {};
      const expected = runReference(join(folder, "reference"), [], { target, env }).stdout;
      expect(expected).toContain("who: ");
      const { stdout, requests } = await runFrom(folder, { linker: { preload } });
      expect(stdout).toBe(expected);
      expect(requests).toEqual([...new Set(requests)]);
    });
  });

  test("reads only the parts of a library that are used", async () => {
    const folder = build(
      library(
        "big.so",
        "extern char const table[4 << 20] = {1}; char data[4 << 20] = {2}; char *pointer = data;",
      ),
      component("extern char *pointer;" + construct("log(*pointer + 0);"), "big.so"),
    );
    const bytes = readFileSync(join(folder, "big.so"));
    let read = 0;
    const dataspace = new RomDataspace({
      length: bytes.length,
      read: (offset, into) => void (read += bytes.copy(into, 0, offset, offset + into.length)),
    });
    const { stdout } = await runFrom(folder, {
      roms: () => [{ location: "", open: (path) => ({ path, dataspace }) }],
    });
    expect(stdout).toBe("2\n");
    expect(read).toBeLessThan(bytes.length / 20);
  });

  test.each([
    ["thread-local storage", "__thread int variable; int get() { return variable; }"],
    [
      "the IFUNC symbol chosen()",
      `extern "C" void *pick() { return 0; } void chosen() __attribute__((ifunc("pick"))); auto pointer = chosen;`,
    ],
  ])("refuses %s by name", async (feature, source) => {
    const { error } = await runFrom(build(library("a.so", source), component(construct(""), "a.so")));
    expect(error).toMatchObject({
      code: "NOT_IMPLEMENTED",
      message: expect.stringContaining(`a.so uses ${feature}`),
    });
  });

  test.each([
    [[["shared.so", 0x123]], "cannot load shared.so at base 0x123"],
    [[["shared.so", 2 ** 47]], "cannot load shared.so at base 0x800000000000"],
    [[["shard.so", 0x4000_0000]], "a base is given for shard.so, which is not loaded"],
    [
      [
        ["binary", 0x4000_0000],
        ["shared.so", 0x4000_1000],
      ],
      "cannot load shared.so at 0x40001000: app is in the way",
    ],
  ])("refuses the bases %j", async (bases, message) => {
    expect((await runFrom(shared(), { linker: { bases: new Map(bases) } })).error.message).toBe(message);
  });
});
