import fs from "node:fs";
import { join } from "node:path";
import { mostTargets, testsInTurn } from "../support/depth.js";
import * as readelf from "../support/readelf.js";
import {
  compile,
  compileFolder,
  describeWith,
  projectPath,
  riscv64,
  runCommand,
  runElfhost,
  scratchFolder,
  x86_64,
} from "../support/toolchain.js";

const hex = (value: number) => `0x${value.toString(16)}`;
const library = (name, code, ...flags) => ({
  name,
  code,
  flags: ["-fPIC", "-shared", "-Wl,--no-as-needed", ...flags],
});
const program = (code, ...flags) => ({ name: "app", code, flags: ["-Wl,--no-as-needed", "-L.", ...flags] });
const versions = (script) => `-Wl,--version-script=${join(scratchFolder({ script }), "script")}`;
const valueOf = (path, symbol) => readelf.readDefinitions(path).find(({ name }) => name === symbol).value;

function link(cwd, ...args) {
  const { status, stdout, stderr } = runElfhost(["link", "--json", ...args], { cwd });
  expect([status, stderr]).toEqual([0, ""]);
  const report = JSON.parse(stdout);
  return { ...report, object: (name) => report.objects.find((object) => object.name === name) };
}

const sample = [
  library(
    "libb.so",
    "int shared(void) { return 2; } int unused = 5; __thread int mine; int (*pointer)(void) = shared;",
  ),
  library("liba.so", "__attribute__((weak)) int shared(void) { return 1; }"),
  program(
    `#include <stdio.h>
    int shared(void), absent(void) __attribute__((weak));
    __attribute__((constructor)) void early(void) { puts("ran"); fflush(0); }
    int main(void) { return shared() + (absent != 0); }`,
    "-la",
    "-lb",
  ),
];

for (const target of mostTargets) {
  describeWith(target.tools, `link on ${target.name}`, () => {
    const testInTurn = testsInTurn(target);
    let cwd: string;
    beforeAll(() => void (cwd = compileFolder(sample, target)));
    const [base, wordBytes] = target.name === "i386" ? [0x9123_0000, 4] : [0x7123_4560_0000, 8];

    test("maps each object's segments at its base, and counts its relocations as readelf does", () => {
      const report = link(cwd, "--base", `libb.so=${hex(base)}`, "app");
      expect(report.objects.slice(0, 4).map(({ name }) => name)).toEqual([
        "binary",
        "liba.so",
        "libb.so",
        "libc.so.6",
      ]);
      const path = join(cwd, "libb.so");
      const loads = readelf.readSegments(path).filter(({ type }) => type === "LOAD");
      expect(report.object("libb.so")).toMatchObject({
        base: hex(base),
        segments: loads.map(({ address, memorySize, permissions }) => ({
          start: hex(base + address),
          end: hex(base + address + memorySize),
          permissions,
          dataspace: permissions.includes("w") ? "RAM" : "ROM",
        })),
        tls: { module: 1, size: 4 },
      });
      expect(report.object("libb.so").relocations.kinds).toEqual(
        readelf.countKinds(readelf.readRelocations(path)),
      );
    });

    testInTurn("prints the map as text, and runs no constructor", () => {
      const { status, stdout, stderr } = runElfhost(["link", "--base", `libb.so=${hex(base)}`, "app"], {
        cwd,
      });
      expect([status, stderr]).toEqual([0, ""]);
      expect(stdout).toMatch(
        /^linker area 0x\w+-0x\w+ \(\d+ MiB\)\n {2}0x\w+-0x\w+ binary \(app\)\n {4}0x\w+-0x\w+ r.. ROM\n/,
      );
      expect(stdout).toMatch(new RegExp(`\\n {2}${hex(base)}-0x\\w+ libb.so \\(.*\\), outside the area\\n`));
      expect(stdout).toMatch(/\n +\d+ {2}R_\w+_JUMP_SLOT\n/);
      expect(stdout).toMatch(/\n5 objects, \d+ relocations\n$/);
      expect(stdout).not.toMatch(/^ran$/m);
    });

    test("--relocations lists each one, with the value that --dump shows at its place", () => {
      const folder = scratchFolder();
      const report = link(cwd, "--relocations", "--dump", folder, "app");
      const own = report.relocations.filter(({ object }) => object === "binary");
      const bias = Number(report.object("binary").base);
      const image = fs.readFileSync(join(folder, "binary.img"));
      const rows = own.map(({ place, kind, symbol }) => `${Number(place) - bias} ${kind} ${symbol}`);
      const expected = readelf.readRelocations(join(cwd, "app"));
      expect(rows.sort()).toEqual(
        expected.map(({ place, kind, symbol }) => `${place} ${kind} ${symbol ?? null}`).sort(),
      );
      for (const { place, value } of own)
        expect(BigInt(value)).toBe(
          BigInt.asUintN(
            8 * wordBytes,
            Buffer.concat([image, Buffer.alloc(4)]).readBigUInt64LE(Number(place) - bias),
          ),
        );

      const address = Number(report.object("liba.so").base) + valueOf(join(cwd, "liba.so"), "shared");
      expect(own.find(({ symbol }) => symbol === "shared")).toMatchObject({
        definer: "liba.so",
        value: hex(address),
      });
      expect(own.find(({ symbol }) => symbol === "absent")).toMatchObject({ definer: null, value: "0x0" });

      const { stdout } = runElfhost(["link", "--relocations", "app"], { cwd });
      expect(stdout.trimEnd().split("\n")).toHaveLength(report.relocations.length);
      expect(stdout).toMatch(
        new RegExp(`^binary +0x\\w+ +R_\\w+ +0x0*${address.toString(16)} +shared in liba.so$`, "m"),
      );
    });

    testInTurn("a library can be the thing to link", () => {
      const report = link(cwd, "--relocations", "libb.so");
      const address = Number(report.object("binary").base) + valueOf(join(cwd, "libb.so"), "shared");
      expect(report.relocations).toContainEqual(
        expect.objectContaining({ symbol: "shared", value: hex(address) }),
      );
    });

    testInTurn("a static program is its segments, with zeros between them", () => {
      const path = compile({ code: "int main(void) { return 0; }", flags: ["-static"] }, target);
      const folder = scratchFolder();
      expect(link(folder, "--dump", "new/folder", path).objects).toMatchObject([
        { name: "binary", base: "0x0" },
      ]);
      const loads = readelf.readSegments(path).filter(({ type }) => type === "LOAD");
      const [start, last] = [loads[0].address, loads.at(-1)];
      const expected = Buffer.alloc(last.address + last.memorySize - start);
      for (const { address, offset, fileSize } of loads) {
        fs.readFileSync(path).copy(expected, address - start, offset, offset + fileSize);
      }
      expect(fs.readFileSync(join(folder, "new/folder/binary.img")).equals(expected)).toBe(true);
    });

    test("a component is linked with ld.lib.so, in an area of 350 MiB", () => {
      const { area, objects, relocations } = link(projectPath("roms", target.name), "--relocations", "demo");
      expect(area.end - area.start).toBe(350 * 2 ** 20);
      const files = ["demo", "greeter.lib.so", "primes.lib.so", "ld.lib.so"];
      expect(objects.map(({ name }) => name)).toEqual(["binary", ...files.slice(1)]);
      expect(relocations).toHaveLength(
        files.flatMap((name) => readelf.readRelocations(projectPath("roms", target.name, name))).length,
      );
    });
  });
}

describeWith([...riscv64.tools, ...x86_64.tools], "link", () => {
  let cwd: string;
  beforeAll(() => void (cwd = compileFolder(sample)));

  test("--why lists the definitions in lookup order, and the first wins though it is weak", () => {
    const definitions = [
      { object: "liba.so", binding: "WEAK", won: true },
      { object: "libb.so", binding: "GLOBAL", won: false },
    ];
    expect(link(cwd, "--why", "shared", "app").why).toMatchObject([
      { referrers: ["libb.so"], definitions, winner: "liba.so" },
      { referrers: ["binary"], definitions, winner: "liba.so" },
    ]);
    expect(runElfhost(["link", "--why", "shared", "app"], { cwd }).stdout).toMatch(
      /shared, used by binary\n {2}\* liba.so .*\n {4}libb.so .*\n {2}liba.so wins: the first match in lookup order\n$/,
    );
  });

  test.each([
    ["--preload", "libb.so"],
    ["-E", "LD_PRELOAD=libb.so"],
  ])("%s %s changes the winner", (...words) => {
    expect(link(cwd, ...words, "--why", "shared", "app").why[0].winner).toBe("libb.so");
  });

  test("--why knows what nothing refers to, what nothing defines, and what is neither", () => {
    expect(link(cwd, "--why", "unused", "--why", "absent", "app").why).toMatchObject([
      { symbol: "unused", referrers: [], winner: "libb.so" },
      { symbol: "absent", referrers: ["binary"], definitions: [], winner: null },
    ]);
    const stderr = "elfhost: no object exports unheard or refers to it\n";
    expect(runElfhost(["link", "--why", "unheard", "app"], { cwd })).toEqual({
      status: 127,
      stdout: "",
      stderr,
    });
  });

  test("--why takes a version, and a C++ name", () => {
    const { why } = link(
      cwd,
      "--why",
      "std::terminate",
      "--why",
      "malloc@GLIBC_2.27",
      join(riscv64.sysroot, "lib/libstdc++.so.6"),
    );
    expect(why[0]).toMatchObject({ symbol: "_ZSt9terminatev", winner: "binary" });
    expect(why.at(-1)).toMatchObject({ symbol: "malloc", version: "GLIBC_2.27", winner: "libc.so.6" });
  });

  test("every missing library, version and symbol is listed, and nothing is dumped", () => {
    const built = compileFolder([
      library("libgone.so", ""),
      library("libforeign.so", ""),
      library("libold.so", "void one(void) {} void two(void) {}", versions("NEW { one; two; };")),
      program("void one(void), two(void); int main(void) { one(); two(); }", "-lgone", "-lforeign", "-lold"),
    ]);
    const folder = scratchFolder({
      app: fs.readFileSync(join(built, "app")),
      "libforeign.so": fs.readFileSync(compile(library("libforeign.so", ""), x86_64)),
      "libold.so": fs.readFileSync(
        compile(library("libold.so", "void one(void) {}", versions("OLD { one; };"))),
      ),
    });
    const { status, stdout, stderr } = runElfhost(["link", "--json", "--dump", "out", "./app"], {
      cwd: folder,
    });
    expect(status).toBe(127);
    expect(stderr).toMatch(
      /^elfhost: libgone.so not found \(needed by .\/app\)\n {2}searched: .*\n {2}hint: /,
    );
    expect(stderr).toMatch(/skipped: .*libforeign.so is x86-64, the program is riscv64\n/);
    expect(stderr).toMatch(/version NEW not found in .*libold.so \(needed by .\/app\)\n/);
    expect(stderr).toContain("symbol one@NEW not found");
    expect(stderr).toContain("symbol two@NEW not found");
    expect(stderr).toContain("missing in all: libgone.so, libforeign.so, NEW, 2 symbols\n");
    expect(
      JSON.parse(stdout)
        .missing.map(({ kind, name }) => `${kind} ${name}`)
        .sort(),
    ).toEqual(["library libforeign.so", "library libgone.so", "symbol one", "symbol two", "version NEW"]);
    expect(fs.existsSync(join(folder, "out"))).toBe(false);
  });

  test("--dump stays in its folder whatever the names, and honours the umask", () => {
    const built = compileFolder([
      library("up.so", "", "-Wl,-soname,../up.so"),
      library("odd.so", "", "-Wl,-soname,odd\x1b[2J.so"),
      program("int main(void) { return 0; }", "up.so", "odd.so"),
    ]);
    const read = (name) => fs.readFileSync(join(built, name));
    const root = scratchFolder({
      "up.so": read("up.so"),
      "in/odd\x1b[2J.so": read("odd.so"),
      "in/app": read("app"),
      kept: "kept",
    });
    fs.mkdirSync(join(root, "out"));
    fs.symlinkSync("../kept", join(root, "out/binary.img"));

    const { status, stdout } = runElfhost(["link", "--no-sandbox", "--dump", "../out", "app"], {
      cwd: join(root, "in"),
    });
    expect(status).toBe(0);
    expect(stdout).toContain(" odd\\x1b[2J.so ");
    expect(stdout).not.toContain("\x1b");
    expect(fs.readdirSync(root).sort()).toEqual(["in", "kept", "out", "up.so"]);
    expect(fs.readdirSync(join(root, "out"))).toEqual(
      expect.arrayContaining(["..%2Fup.so.img", "odd%1B[2J.so.img"]),
    );
    expect(fs.readFileSync(join(root, "kept"), "utf8")).toBe("kept");
    expect(fs.lstatSync(join(root, "out/binary.img")).mode).toBe(fs.statSync(join(root, "kept")).mode);
  });

  test("a long listing waits for a slow reader, and ends quietly when the reader goes", () => {
    const words = [process.execPath, projectPath("dist/src/cli/elfhost.cjs"), "link", "--relocations"];
    const path = join(riscv64.sysroot, "lib/libstdc++.so.6");
    const piped = (reader) => runCommand("sh", ["-c", `"$@" | ${reader}`, "sh", ...words, path]);
    const { stdout } = runElfhost(["link", "--relocations", path]);
    expect(stdout.length).toBeGreaterThan(2 ** 19);
    expect(piped("(sleep 3; cat)")).toEqual({ status: 0, stdout, stderr: "" });
    expect(piped("head -n 1")).toEqual({
      status: 0,
      stdout: stdout.slice(0, stdout.indexOf("\n") + 1),
      stderr: "",
    });
  });

  test.each([
    ["", "no ELF file given\n  hint: see elfhost link --help"],
    ["app --json", "options go before the ELF file"],
    ["--linker guest app", "cannot use --linker guest"],
    ["--why= app", "--why: expected a name"],
    ["--base libz.so=0x1000 app", "libz.so, which is not loaded"],
    ["--dump app app", "--dump: expected a folder"],
  ])('"link %s" is refused with status 125', (words, message) => {
    const outcome = runElfhost(["link", ...words.split(" ").filter(Boolean)], { cwd });
    expect(outcome).toEqual({ status: 125, stdout: "", stderr: expect.stringContaining(message) });
  });
});
