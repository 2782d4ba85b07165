import fs from "node:fs";
import { join } from "node:path";
import * as browser from "../../src/browser.js";
import { inspect, link } from "../../src/index.js";
import { mostTargets } from "../support/depth.js";
import * as readelf from "../support/readelf.js";
import {
  compile,
  describeWith,
  projectPath,
  riscv64,
  runElfhost,
  scratchFolder,
} from "../support/toolchain.js";
import { appFolder } from "./run-kit.js";

const printed = (command: string, ...words: string[]) =>
  JSON.parse(runElfhost([command, "--json", ...words]).stdout);
const namesIn = ({ objects }) => objects.map(({ name }) => name);

describeWith(riscv64.tools, "a program with a library", () => {
  let app: string, library: string;
  beforeAll(() => void ([app, library] = ["app", "libanswer.so"].map((name) => join(appFolder(), name))));

  test("inspect gives what the command prints, of a path and of bytes", async () => {
    const inspection = await inspect(app);
    expect(inspection).toStrictEqual(printed("inspect", app));
    expect(inspection.needs.slice(0, 2)).toEqual(["libanswer.so", "libc.so.6"]);
    expect(inspection.relocations.kinds).toEqual(readelf.countKinds(readelf.readRelocations(app)));
    expect(await browser.inspect(fs.readFileSync(app))).toStrictEqual({ ...inspection, path: "/binary" });
  });

  test.each([
    [{ binary: 2 ** 47 }, "at base 0x800000000000"],
    [{ binary: 2n ** 63n }, "expected a page boundary in user space"],
    [{ misspelt: 0x10000 }, "misspelt, which is not loaded"],
  ])("a base that cannot be used concerns `bases`: %#", async (bases, message) => {
    const error = { code: "USAGE", setting: "bases", message: expect.stringContaining(message) };
    await expect(link(app, { bases })).rejects.toMatchObject(error);
  });

  test.each([
    [{}, []],
    [{ bases: { "libanswer.so": 0x7000_0000n } }, ["--base", "libanswer.so=0x70000000"]],
    [{ relocations: true, why: ["answer", "malloc"] }, ["--relocations", "--why=answer", "--why=malloc"]],
  ])("link gives what the command prints (%#)", async (options, flags) => {
    expect(await link(app, options)).toStrictEqual(printed("link", ...flags, app));
  });

  test("stats has the command's steps and counts", async () => {
    const withoutTimes = ({ milliseconds, kinds, lazyBinding }) => ({
      steps: Object.keys(milliseconds),
      counts: Object.entries(kinds).map(([kind, { count }]) => [kind, count]),
      slots: lazyBinding.slots,
    });
    const { stats } = await link(app, { stats: true });
    expect(withoutTimes(stats)).toEqual(withoutTimes(printed("link", "--stats", app).stats));
  });

  test("onImage takes the files of --dump, with each relocation's value at its place", async () => {
    const [folder, images] = [scratchFolder(), new Map()];
    const onImage = (fileName, bytes) => images.set(fileName, Buffer.from(bytes));
    const report = await link(app, { onImage, relocations: true });
    expect(report).toStrictEqual(printed("link", "--relocations", "--dump", folder, app));
    expect([...images.keys()].sort()).toEqual(fs.readdirSync(folder).sort());
    const [{ start, dump }, { base }] = report.objects;
    expect(images.get(dump)).toEqual(fs.readFileSync(join(folder, dump)));
    const { place } = report.relocations.find(({ symbol }) => symbol === "answer");
    const { value } = readelf.readDefinitions(library).find(({ name }) => name === "answer");
    expect(images.get(dump).readBigUInt64LE(place - start)).toBe(BigInt(base) + BigInt(value));
  });

  test("what is missing is in the report and is told to onMissing, and there are no images", async () => {
    const alone = join(scratchFolder({ app: fs.readFileSync(app) }), "app");
    const [errors, images] = [[], []];
    const report = await link(alone, {
      why: ["nowhere"],
      onMissing: (error) => errors.push(error),
      onImage: (fileName) => images.push(fileName),
    });
    expect(report).toStrictEqual(printed("link", "--why", "nowhere", alone));
    expect(report.missing).toMatchObject([
      { kind: "library", name: "libanswer.so", neededBy: "binary" },
      { kind: "symbol", name: "answer", neededBy: "binary" },
    ]);
    expect(errors.map(({ code }) => code)).toEqual([
      "LIBRARY_NOT_FOUND",
      "SYMBOL_NOT_FOUND",
      "SYMBOL_NOT_FOUND",
    ]);
    expect(errors[0].details).toContainEqual(["hint", "pass `sysroot` or `roms`"]);
    expect(images).toEqual([]);
  });

  test("bytes link against the bytes in `libraries`", async () => {
    const libraries = { "libanswer.so": fs.readFileSync(library) };
    const report = await link(fs.readFileSync(app), { libraries });
    expect([namesIn(report).slice(0, 3), report.missing]).toEqual([
      ["binary", "libanswer.so", "libc.so.6"],
      [],
    ]);
  });

  test("what a callback throws comes back unchanged, and no file stays open", async () => {
    const open = () => fs.readdirSync("/proc/self/fd").length;
    const error = new Error("mine");
    const fail = () => {
      throw error;
    };
    await link(app);
    const before = open();
    await expect(link(app, { roms: [fail] })).rejects.toBe(error);
    await expect(link(app, { onImage: fail })).rejects.toBe(error);
    await Promise.all([link(app), inspect(app)]);
    expect(open()).toBe(before);
  });

  test("an image that is larger than maxMemory is refused", async () => {
    const huge = compile({ code: "char zeros[1 << 30];", flags: ["-shared", "-fPIC", "-nostdlib"] });
    await expect(link(huge, { maxMemory: 2 ** 28, onImage() {} })).rejects.toMatchObject({
      code: "LIMIT_REACHED",
      setting: "maxMemory",
    });
  });
});

for (const target of mostTargets) {
  test(`the browser's entry links a component for ${target.name}`, async () => {
    const read = (name: string) => fs.readFileSync(projectPath("roms", target.name, name));
    const options = { roms: [read], relocations: true };
    const report = await browser.link(read("demo"), options);
    const expected = printed("link", "--relocations", projectPath("roms", target.name, "demo"));
    expect([namesIn(report), report.relocations]).toEqual([namesIn(expected), expected.relocations]);
  });

  describeWith(target.tools, `a resolver that never returns, on ${target.name}`, () => {
    const code = `#include <unistd.h>
      static void *resolve(void) { for (;;) getppid(); }
      int chosen(void) __attribute__((ifunc("resolve")));
      int main(void) { return chosen(); }`;

    test.each([
      ["timeoutSeconds", 0.2, "--timeout", /out of time after 0.2 s, in the IFUNC resolver/],
      ["maxInstructions", 100_000, "--max-instructions", /its 100000 instructions, in the IFUNC resolver/],
    ])("ends at %s, and at the command's flag", async (setting, value, flag, report) => {
      const program = compile({ code, flags: ["-w"] }, target);
      const message = expect.stringMatching(report);
      await expect(link(program, { [setting]: value })).rejects.toMatchObject({
        code: "LIMIT_REACHED",
        message,
        setting,
      });
      const outcome = runElfhost(["link", flag, `${value}`, program]);
      expect(outcome).toEqual({ status: 124, stdout: "", stderr: message });
      expect(outcome.stderr).toContain(`hint: raise ${flag}`);
    });
  });
}

test.each([
  [() => inspect(7), { code: "USAGE", message: "the file: expected a path or a Uint8Array, not 7" }],
  [() => inspect("/no/such/file"), { code: "FILE_NOT_FOUND" }],
  [() => inspect(new Uint8Array(100)), { code: "NOT_ELF" }],
  [() => link(new Uint8Array(100)), { code: "NOT_ELF" }],
  [() => link("app", { args: [] }), { code: "USAGE", message: 'options: unknown name "args"' }],
  [() => link("app", { why: "main" }), { code: "USAGE", setting: "why" }],
  [() => link("app", { stats: true, relocations: true }), { code: "USAGE", setting: "stats" }],
  [() => browser.link("app"), { code: "USAGE", message: expect.stringContaining("a browser has none") }],
])("%s rejects", async (call, error) => {
  await expect(call()).rejects.toMatchObject(error);
});
