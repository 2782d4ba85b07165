import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as readelf from "../support/readelf.js";
import {
  compile,
  describeWith,
  projectPath,
  riscv64,
  runElfhost,
  scratchFolder,
  x86_64,
} from "../support/toolchain.js";

const inspect = (path) => JSON.parse(runElfhost(["inspect", "--json", path]).stdout);

const hello = '#include <stdio.h>\nint main(void) { return puts("hello"); }';
const library = (flags, target) =>
  compile(
    {
      name: "lib.so",
      code: "extern int b, f(void); static int a; int *p[] = { &a, &a, &b }; int g(void) { return f(); }",
      flags: ["-fPIC", "-shared", "-nostdlib", ...flags],
    },
    target,
  );
const program = (flags, target) => compile({ code: hello, flags }, target);
const E_MACHINE = 18;
const EM_ARM = 40;
const EM_AARCH64 = 183;

function changed(path, change) {
  const bytes = readFileSync(path);
  change(bytes);
  return join(scratchFolder({ changed: bytes }), "changed");
}

// prettier-ignore
const files = [
  ["a riscv64 PIE", "riscv64", "dynamic Linux", () => program(["-Wl,-rpath,$ORIGIN/lib,-z,now"], riscv64)],
  ["an x86-64 program", "x86-64", "dynamic Linux", () => program(["-no-pie", "-Wl,-rpath,/a:/b,--disable-new-dtags"], x86_64)],
  ["a static program", "riscv64", "static", () => program(["-static"], riscv64)],
  ["a static PIE", "x86-64", "static", () => program(["-static-pie"], x86_64)],
  ["a component", "riscv64", "component", () => projectPath("roms/riscv64/demo")],
  ["libstdc++", "riscv64", "library", () => join(riscv64.sysroot, "lib/libstdc++.so.6")],
  ["packed relocations", "x86-64", "library", () => library(["-Wl,-z,pack-relative-relocs,-z,nodelete"], x86_64)],
  ["an object file", "riscv64", "refused", () => program(["-c"], riscv64)],
  ["an i386 library", "32-bit i386", "library", () => library(["-m32"], x86_64)],
  ["a library for another machine", "32-bit ARM", "refused", () => changed(library(["-m32"], x86_64), (bytes) => bytes.writeUInt16LE(EM_ARM, E_MACHINE))],
  ["an RV32 library", "riscv32", "library", () => library(["-march=rv32imac", "-mabi=ilp32"], riscv64)],
];

describeWith([...riscv64.tools, ...x86_64.tools], "inspect", () => {
  test.each(files)("says what readelf says of %s", (_, machine, kind, make) => {
    const path = make();
    const found = inspect(path);
    const header = readelf.readHeader(path);
    expect(found.header).toMatchObject({
      class: header.Class,
      machine,
      type: header.Type.split(" ")[0],
      entry: header["Entry point address"],
    });
    expect([found.header.flags, ...found.header.flagNames].join(", ")).toBe(header.Flags);

    const segments = found.segments.map(({ type, permissions, ...numbers }) => ({
      // readelf cuts long names short.
      type: type.slice(0, 14),
      permissions,
      ...Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, Number(value)])),
    }));
    expect(segments).toEqual(readelf.readSegments(path));

    const tags = readelf.readTags(path);
    expect(found).toMatchObject({
      interpreter: readelf.readInterpreter(path) ?? null,
      soname: tags("SONAME")[0] ?? null,
      rpath: tags("RPATH")[0] ?? null,
      runpath: tags("RUNPATH")[0] ?? null,
      needs: tags("NEEDED"),
      dynamicFlags: [...tags("FLAGS"), ...tags("FLAGS_1")].flatMap((flags) => flags.split(" ")),
      versions: readelf.readVersions(path),
      parent: { kind },
    });

    const relocations = readelf.readRelocations(path);
    const kinds = readelf.countKinds(relocations);
    expect(found.relocations.total).toBe(relocations.length);
    // The kinds of a foreign machine go by their numbers.
    if (kind === "refused")
      expect(Object.values(found.relocations.kinds).sort()).toEqual(Object.values(kinds).sort());
    else expect(found.relocations.kinds).toEqual(kinds);
  });

  test("prints the same as text", () => {
    const path = program(["-Wl,-rpath,$ORIGIN/lib,-z,now"], riscv64);
    const { status, stdout, stderr } = runElfhost(["inspect", path]);
    expect([status, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(/^.*program: ELF64 riscv64 DYN\n/);
    expect(stdout).toMatch(/\n {2}runpath +\$ORIGIN\/lib\n/);
    expect(stdout).toMatch(/\n {2}LOAD +r-x +0x0 +0x0 /);
    expect(stdout).toMatch(
      /\nneeds\n {2}libc.so.6\n\nversions needed\n {2}libc.so.6 +GLIBC_2.27 GLIBC_2.34\n/,
    );
    expect(stdout).toContain(`\nrelocations: ${readelf.readRelocations(path).length}\n`);
  });

  test("gives the refusal that run gives for another machine's file", () => {
    const path = changed(program([], x86_64), (bytes) => bytes.writeUInt16LE(EM_AARCH64, E_MACHINE));
    const { header, needs, parent } = inspect(path);
    expect([header.machine, needs]).toEqual(["AArch64", ["libc.so.6"]]);
    expect(runElfhost(["run", path]).stderr).toContain(`elfhost: ${parent.action}\n`);
  });

  test("prints no control character of a name, and loses none in JSON", () => {
    const name = "a\x1b[2J\n\x7f\u009b\u202e.so";
    const path = library([`-Wl,-soname,${name}`], riscv64);
    expect(runElfhost(["inspect", path]).stdout).toContain("a\\x1b[2J\\x0a\\x7f\\x9b\\u202e.so");
    const { stdout } = runElfhost(["inspect", "--json", path]);
    expect(stdout).toMatch(/^[\n -~]*$/);
    expect(JSON.parse(stdout).soname).toBe(name);
  });

  test.each([
    ["missing", 127, "missing not found"],
    ["text", 126, "text is not an ELF file"],
    ["short", 126, "short is truncated"],
    ["", 125, "no ELF file given\n  hint: see elfhost inspect --help"],
    ["short --json", 125, "--json follows it\n  hint: options go before the ELF file"],
  ])('"inspect %s" gives status %d', (words, status, message) => {
    const cwd = scratchFolder({
      text: "words\n",
      short: readFileSync(program([], x86_64)).subarray(0, 1000),
    });
    const outcome = runElfhost(["inspect", ...words.split(" ").filter(Boolean)], { cwd });
    expect(outcome).toEqual({ status, stdout: "", stderr: expect.stringContaining(message) });
  });
});
