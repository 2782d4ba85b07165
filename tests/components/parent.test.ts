// The seven points of "The parent and the linker" in docs/linker.md, in their order.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { RamDataspace, RomDataspace } from "../../memory/dataspace.js";
import { EXECUTE, READ, WRITE } from "../../memory/page.js";
import { RegionMap } from "../../memory/region-map.js";
import {
  bootFrom,
  construct,
  describeWithI386IfLong,
  FIXED_ADDRESS,
  memoryRoms,
  runFrom,
} from "../support/component-kit.js";
import { projectPath, runCommand, runElfhost, scratchFolder } from "../support/toolchain.js";

describeWithI386IfLong("the parent", ({ architecture, build, component, library, readelf }) => {
  const demo = projectPath("roms", architecture.name);
  const { wordBytes } = architecture;
  const highBase = wordBytes === 8 ? 0x7fff_0000_0000 : 0xd000_0000;
  const runDemo = (options = {}, folder = demo) => runFrom(folder, { name: "demo", ...options });
  const demoOutput = [
    "primes.lib.so is ready",
    "greeter.lib.so is ready",
    "Hello, world! Your lucky number is 7.",
    "The 1000th prime is 7919 (0x1eef), after 85628 divisions.",
    "",
  ].join("\n");
  const linuxProgram = (...flags) => build({ name: "app", code: "int main(void) { return 9; }", flags });
  const copyOf = (folder, ...names) =>
    scratchFolder(Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name))])));
  const areaOf = (program) => program.cpu.memory.regions.regions.find(({ name }) => name === "linker area");

  describe("1. tells static from dynamic by the program headers alone", () => {
    test("a component without section headers is still a component", async () => {
      const folder = copyOf(demo, "demo", "greeter.lib.so", "primes.lib.so");
      for (const name of ["demo", "greeter.lib.so", "primes.lib.so"]) {
        const [E_SHOFF, E_SHNUM] = [24 + 2 * wordBytes, 36 + 3 * wordBytes];
        const bytes = readFileSync(join(folder, name));
        writeFileSync(
          join(folder, name),
          bytes.fill(0, E_SHOFF, E_SHOFF + wordBytes).fill(0, E_SHNUM, E_SHNUM + 4),
        );
      }
      expect((await runDemo({}, folder)).stdout).toBe(demoOutput);
    });

    test("a Linux program is not given the components' linker", () => {
      expect(() => bootFrom(linuxProgram())).toThrow(/not found/);
    });

    test("a library and an object file are no programs", () => {
      expect(() => bootFrom(demo, { name: "primes.lib.so" })).toThrow("is a shared library, not a program");
      expect(() => bootFrom(linuxProgram("-c"))).toThrow("is an object file");
    });
  });

  describe("2. attaches a static program and starts it at its entry", () => {
    const entryOf = (folder) =>
      Number(/Entry point address: +(\w+)/.exec(readelf("-h", join(folder, "app")))[1]);

    test("with no linker and no linker area", async () => {
      const folder = linuxProgram("-static");
      const { program } = bootFrom(folder);
      expect(program.cpu.pc).toBe(BigInt(entryOf(folder)));
      expect(areaOf(program)).toBeUndefined();
      expect(await program.run()).toEqual({ kind: "exit", status: 9 });
    });

    test("a static PIE, which has PT_DYNAMIC but no interpreter, at any base", async () => {
      const code = "void _start(void) { *(volatile char *)8 = 0; }";
      const folder = build({
        name: "app",
        code,
        flags: ["-nostdlib", "-fPIE", "-pie", "-Wl,--no-dynamic-linker"],
      });
      for (const base of [0x40_0000, highBase]) {
        const { program } = bootFrom(folder, { linker: { bases: new Map([["binary", base]]) } });
        expect(program.cpu.pc).toBe(BigInt(base + entryOf(folder)));
        expect((await program.run()).fault.address).toBe(8n);
      }
    });
  });

  describe("3. starts ld.lib.so in a component's place", () => {
    test("at its entry, before anything else is loaded", () => {
      const { program, requests } = bootFrom(demo, { name: "demo" });
      expect(program.objects.map(({ name }) => name)).toEqual(["ld.lib.so"]);
      expect(program.locate(program.cpu.pc).symbol).toEqual({ name: "_start", offset: 0 });
      expect(requests).toEqual([]);
    });

    test.each([0x1000_0000, 0x5000_3000, highBase])("which works at base %i", async (base) => {
      const { stdout, object } = await runDemo({ linker: { bases: new Map([["ld.lib.so", base]]) } });
      expect(object("ld.lib.so").bias).toBe(base);
      expect(stdout).toBe(demoOutput);
    });

    test("which stops if it is run on its own", async () => {
      expect((await runFrom(demo, { name: "ld.lib.so" })).exit.signal).toBe("SIGILL");
    });

    test("which fails if init_rtld is left out", async () => {
      const image = readFileSync(join(demo, "ld.lib.so"));
      const [, address] = /: (\w+) .* init_rtld$/m.exec(readelf("-s", join(demo, "ld.lib.so")));
      // It returns at once. The image's code is at its own offsets in the file.
      image.set(
        { riscv64: [0x82, 0x80], "x86-64": [0xc3], i386: [0xc3] }[architecture.name],
        parseInt(address, 16),
      );
      const out = scratchFolder({ "ld.lib.so": image });
      expect(await runDemo({ image: join(out, "ld.lib.so") })).toMatchObject({ status: 139, stdout: "" });
    });
  });

  describe("4. serves ROM modules by name", () => {
    test("binary from the dataspace that it kept, and each library once from a provider", async () => {
      const lines = [];
      const { requests } = await runDemo({ linker: { verbose: (line) => lines.push(line) } });
      expect(lines.slice(0, 3)).toEqual([
        "ROM binary for ld.lib.so: demo",
        "ROM greeter.lib.so for demo: greeter.lib.so",
        "ROM primes.lib.so for demo: primes.lib.so",
      ]);
      expect(requests).toEqual(["greeter.lib.so", "primes.lib.so"]);
    });

    test("from memory", async () => {
      const modules = new Map(
        ["greeter.lib.so", "primes.lib.so"].map((name) => [
          name,
          new Uint8Array(readFileSync(join(demo, name))),
        ]),
      );
      expect((await runDemo({ roms: () => [memoryRoms(modules)] })).stdout).toBe(demoOutput);
    });

    test("a denied ROM names the module and who needed it", () => {
      const built = build(library("b.so", ""), library("a.so", "", "b.so"), component(construct(""), "a.so"));
      const { status, stderr } = runElfhost(["run", "./app"], { cwd: copyOf(built, "app", "a.so") });
      expect(stderr).toMatch(
        /^elfhost: b\.so not found \(needed by \S*a\.so\)\n {2}searched: .+\n {2}hint: /,
      );
      expect(status).toBe(127);
    });

    test("a library for another machine is skipped, and the error says so", async () => {
      const folder = copyOf(demo, "demo", "greeter.lib.so", "primes.lib.so");
      const bytes = readFileSync(join(folder, "primes.lib.so"));
      const [E_MACHINE, EM_AARCH64] = [18, 183];
      bytes.writeUInt16LE(EM_AARCH64, E_MACHINE);
      writeFileSync(join(folder, "primes.lib.so"), bytes);
      const { error } = await runDemo({}, folder);
      expect(error.details).toContainEqual([
        "skipped",
        `primes.lib.so is ${wordBytes === 4 ? "32-bit " : ""}AArch64, the program is ${architecture.name}`,
      ]);
    });
  });

  describe("5. keeps objects in the linker area", () => {
    test("a managed dataspace of 350 MiB, with one dataspace for each segment", async () => {
      const { program } = await runDemo();
      const area = areaOf(program);
      expect(area.dataspace).toBeInstanceOf(RegionMap);
      expect(area.size).toBe(350 * 2 ** 20);
      expect(program.objects).toHaveLength(4);
      for (const { file, bias, start, end } of program.objects) {
        const loads = [
          ...readelf("-l", join(demo, file.path)).matchAll(/LOAD +\w+ (\w+) \w+ \w+ \w+ (...)/g),
        ];
        // RELRO cuts a writable segment in two, and the first part is read-only.
        const parts = area.dataspace.mappings(start - area.start, end - start);
        const isRelro = ({ dataspace, permissions }) =>
          dataspace instanceof RamDataspace && permissions === READ;
        const mappings = parts
          .filter((part) => !isRelro(part))
          .map((part) => (part.dataspace === file.rom ? part : { ...part, start: part.start - part.offset }));
        expect(mappings).toHaveLength(loads.length);
        loads.forEach(([, address, flags], index) => {
          expect(area.start + mappings[index].start).toBe(bias + (Number(address) & ~0xfff));
          expect(mappings[index].permissions).toBe(
            { "R  ": READ, "R E": READ | EXECUTE, "RW ": READ | WRITE }[flags],
          );
          if (flags === "RW ") expect(mappings[index].dataspace).toBeInstanceOf(RamDataspace);
          else expect(mappings[index].dataspace).toBe(file.rom);
        });
        expect(file.rom).toBeInstanceOf(RomDataspace);
      }
    });

    test("nothing lands in the gap between two segments, and alignment is kept", async () => {
      const wide = library("wide.so", "int data = 1;", "-Wl,-z,max-page-size=0x200000");
      const { object, status } = await runFrom(
        build(wide, library("small.so", ""), component(construct(""), "wide.so", "small.so")),
      );
      const { bias, start, end } = object("wide.so");
      expect(status).toBe(0);
      expect(bias % 0x20_0000).toBe(0);
      expect(end - start).toBeGreaterThan(0x20_0000);
      expect(object("small.so").start >= end || object("small.so").end <= start).toBe(true);
    });

    test("a fixed-address program puts the area at its link address", async () => {
      const flags = [...FIXED_ADDRESS, "-Wl,-Ttext-segment=0x1000000"];
      const { program, stdout } = await runFrom(build(component(construct(`log("here");`), ...flags)));
      expect(areaOf(program).start).toBe(0x100_0000);
      expect(stdout).toBe("here\n");
    });

    test.each([[[]], [FIXED_ADDRESS]])("a full area is a clear error (%j)", async (flags) => {
      const folder = build(
        library("big.so", "char room[8 << 20];"),
        component(construct(""), "big.so", ...flags),
      );
      const { error } = await runFrom(folder, { linker: { areaSize: 8 << 20 } });
      expect(error.code).toBe("LINKER_AREA_FULL");
      expect(error.message).toMatch(/^the linker area is full: no room for big\.so/);
      expect((await runFrom(folder, { linker: { areaSize: 9 << 20 } })).status).toBe(0);
    });
  });

  test("6. looks up and relocates in the host: the guest's instructions do not grow with the relocations", async () => {
    const instructions = async (count) => {
      const table = `int target; int *table[] = { ${"&target,".repeat(count)} };`;
      const { program, status } = await runFrom(
        build(library("a.so", table), component(construct(""), "a.so")),
      );
      expect(status).toBe(0);
      return program.cpu.instructions;
    };
    expect(await instructions(5000)).toBe(await instructions(1));
  });

  describe("7. enters Component::construct of the program", () => {
    const impostor = library("impostor.so", construct(`log("library");`));

    test("and not e_entry, nor that of a library, even a preloaded one", async () => {
      const source = `extern "C" void entry() { log("e_entry"); }` + construct(`log("program");`);
      const folder = build(impostor, component(source, "impostor.so", "-Wl,-e,entry"));
      expect((await runFrom(folder)).stdout).toBe("program\n");
      expect((await runFrom(folder, { linker: { preload: ["impostor.so"] } })).stdout).toBe("program\n");
    });

    test("a program without one is an error, though a library and ld.lib.so define it", async () => {
      const { error, stdout } = await runFrom(build(impostor, component("", "impostor.so")));
      expect(error.message).toBe("app does not export Component::construct(Genode::Env&)");
      expect(stdout).toBe("");
    });
  });

  describe("the committed modules", () => {
    test("behave as modules freshly built from their sources do, and export the same", async () => {
      const out = scratchFolder();
      expect(runCommand("sh", [projectPath("roms/build.sh"), architecture.name, out])).toMatchObject({
        status: 0,
        stderr: "",
      });
      const image = join(out, "ld.lib.so");
      expect((await runDemo({ image }, out)).stdout).toBe(demoOutput);
      for (const source of ["print.cc", "runtime.cc", "abi-table.cc"]) {
        const folder = build(component(source, "-fno-builtin"));
        const { stdout, status } = await runFrom(folder, { image });
        expect(await runFrom(folder)).toMatchObject({ stdout, status });
      }
      const symbols = (path) =>
        [...readelf("--dyn-syms", path).matchAll(/(?:GLOBAL|WEAK) .* (\S+)$/gm)]
          .map(([, name]) => name)
          .sort();
      for (const name of readdirSync(out, { recursive: true }).filter((path) => /\.so$|demo/.test(path))) {
        expect(symbols(join(demo, name))).toEqual(symbols(join(out, name)));
      }
    });

    test.each(["interpreter", "jit"])("run under the %s", async (engine) => {
      expect(await runDemo({ engine })).toMatchObject({ status: 0, stdout: demoOutput });
    });
  });
});

test("the demo script shows the linker area and the component's output", () => {
  const { status, stdout, stderr } = runCommand(process.execPath, [projectPath("scripts/demo.js")]);
  expect(stderr).toMatch(/linker area 0x\w+-0x\w+ \(350 MiB\)/);
  expect(stdout).toMatch(/riscv64.*Hello, world!.*x86-64.*Hello, world!/s);
  expect(status).toBe(0);
});
