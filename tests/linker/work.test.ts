// How much work a link does, counted and never timed.
import fs from "node:fs";
import { join } from "node:path";
import { bootOptionsFor } from "../../src/api/load/boot-options.js";
import { withClosing } from "../../src/api/load/module-files.js";
import { GnuHashTable } from "../../src/elf/hash-tables.js";
import { nodePlatform } from "../../src/node/platform.js";
import { link } from "../../src/parent/boot.js";
import * as readelf from "../support/readelf.js";
import { compileFolder, describeWith, riscv64, runElfhost } from "../support/toolchain.js";

const KiB = 1024;
const library = (name, code, ...flags) => ({ name, code, flags: ["-fPIC", "-shared", ...flags] });
const program = (code, ...flags) => ({ name: "app", code, flags: ["-Wl,--no-as-needed", "-L.", ...flags] });
const range = (length) => Array.from({ length }, (_, index) => index);

async function linkInProcess(path, observer?) {
  const { options, closeFiles } = withClosing(await bootOptionsFor(path, {}, nodePlatform));
  link({ ...options, linker: { observer } }).memory.release();
  closeFiles();
}

afterEach(() => jest.restoreAllMocks());

describeWith(riscv64.tools, "a link's work", () => {
  test("the pages of a library that nobody touches are not read, be it libc or a small one", async () => {
    const cwd = compileFolder(
      [
        library("libsmall.so", "const char text[200 << 10] = {1};"),
        library("libdata.so", "struct { char bytes[8 << 20]; void *self; } data = {{1}, &data};"),
        program("int main(void) { return 0; }", "-lsmall", "-ldata"),
      ],
      riscv64,
    );
    const bytesRead = new Map();
    const { readSync } = fs;
    jest.spyOn(fs, "readSync").mockImplementation((descriptor, ...rest) => {
      const count = readSync(descriptor, ...rest);
      const { ino } = fs.fstatSync(descriptor);
      bytesRead.set(ino, (bytesRead.get(ino) ?? 0) + count);
      return count;
    });
    await linkInProcess(join(cwd, "app"));
    for (const [path, most] of [
      [join(cwd, "libsmall.so"), 20 * KiB],
      [join(cwd, "libdata.so"), 150 * KiB],
      [join(riscv64.sysroot, "lib/libc.so.6"), 250 * KiB],
    ]) {
      expect(bytesRead.get(fs.statSync(path).ino)).toBeLessThan(most);
    }
  });

  describe("among many libraries", () => {
    const [LIBRARIES, SYMBOLS, WITH_SYSV_HASH] = [40, 5000, 37];
    const firstDefiner = (n) => n % LIBRARIES;
    let cwd: string;

    // Most symbols are defined again, three libraries later.
    beforeAll(() => {
      const libraries = range(LIBRARIES).map((index) => {
        const own = range(SYMBOLS).filter((n) => [index, index - 3].includes(firstDefiner(n)));
        const style = `-Wl,--hash-style=${index === WITH_SYSV_HASH ? "sysv" : "gnu"}`;
        return library(`lib${index}.so`, own.map((n) => `int s${n} = 1;`).join("\n"), style, "-nostdlib");
      });
      const names = range(SYMBOLS).map((n) => `s${n}`);
      const code = `extern int ${names}; int *all[] = {${names.map((name) => `&${name}`)}}; int main(void) {}`;
      const needs = range(LIBRARIES).map((index) => `-l${index}`);
      cwd = compileFolder([...libraries, program(code, "-Wl,--hash-style=gnu", ...needs)], riscv64);
    });

    test("the first definition wins, and a look-up does not ask each library before it", async () => {
      const asked = jest.spyOn(GnuHashTable.prototype, "mayHold");
      const definers = {};
      await linkInProcess(join(cwd, "app"), {
        relocated({ symbol, definer }) {
          if (/^s\d+$/.test(symbol)) definers[symbol] = definer.name;
        },
      });
      expect(definers).toEqual(
        Object.fromEntries(range(SYMBOLS).map((n) => [`s${n}`, `lib${firstDefiner(n)}.so`])),
      );
      expect(asked.mock.calls.length).toBeLessThan((SYMBOLS * LIBRARIES) / 4);
    });

    test("link --stats counts each kind as readelf does, and its times add up", () => {
      const { status, stdout } = runElfhost(["link", "--stats", "--json", "app"], { cwd });
      expect(status).toBe(0);
      const { objects, stats } = JSON.parse(stdout);
      const paths = objects.map(({ name, path }) => {
        const own = join(cwd, name === "binary" ? "app" : name);
        return fs.existsSync(own) ? own : join(riscv64.sysroot, path);
      });
      const counts = Object.entries(stats.kinds).map(([name, { count }]) => [name, count]);
      expect(Object.fromEntries(counts)).toEqual(
        readelf.countKinds(paths.flatMap((path) => readelf.readRelocations(path))),
      );

      const { total, ...steps } = stats.milliseconds;
      const sum = (times) => times.reduce((a, b) => a + b);
      expect(Object.keys(steps)).toEqual([
        "find",
        "check",
        "place",
        "lay out",
        "set up",
        "relocate",
        "protect",
      ]);
      expect(Math.min(...Object.values(steps))).toBeGreaterThan(0);
      expect(sum(Object.values(steps))).toBeCloseTo(total, 1);
      expect(sum(Object.values(stats.kinds).map(({ milliseconds }) => milliseconds))).toBeCloseTo(
        steps.relocate,
        1,
      );
      const { count, milliseconds, perSecond } = stats.kinds.R_RISCV_64;
      expect((perSecond * milliseconds) / 1000 / count).toBeCloseTo(1, 1);
      expect(stats.lazyBinding.slots).toBe(stats.kinds.R_RISCV_JUMP_SLOT.count);
      expect(stats.lazyBinding.microseconds).toBeGreaterThan(0);
    });

    test("link --stats prints tables in place of the map, and refuses what would slow the link", () => {
      const { stdout } = runElfhost(["link", "--stats", "app"], { cwd });
      expect(stdout).toMatch(/^step +ms\nfind +\d+\.\d\d\n/);
      expect(stdout).toMatch(/\nkind +count +ms +per second\nR_RISCV_64 +\d+ +\d+\.\d\d +\d+\n/);
      expect(stdout).toMatch(/\na lazy binding: \d+\.\d microseconds, the mean of \d+ slots\n$/);
      const refused = runElfhost(["link", "--stats", "--relocations", "app"], { cwd });
      expect(refused.stderr).toContain("--stats cannot go with --relocations");
      expect(refused.status).not.toBe(0);
    });
  });
});
