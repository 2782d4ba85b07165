import fs from "node:fs";
import { join } from "node:path";
import { describeWith, projectPath, runCommand, scratchFolder, testdata } from "../support/toolchain.js";
import { compilers, expectToPass, manifest } from "./guests.js";

/** A project that has the package installed, with only the files that the package ships. */
function project(files = {}) {
  const folder = scratchFolder(files);
  for (const path of ["package.json", ...manifest.files].filter((each) => fs.existsSync(projectPath(each))))
    fs.cpSync(projectPath(path), join(folder, "node_modules/elfhost", path), { recursive: true });
  return folder;
}

const source = (name: string) => fs.readFileSync(testdata("release/programs", name), "utf8");
const silent = { status: 0, stdout: "", stderr: "" };

describe("the package", () => {
  let cwd: string;
  beforeAll(() => {
    cwd = project({
      "node.mts": source("types.ts"),
      "browser.mts": source("types.ts").replace('from "elfhost"', 'from "elfhost/browser"'),
      "dom.mts": source("types-dom.ts"),
    });
  });

  const node = (...args: string[]) => runCommand(process.execPath, args, { cwd });

  function typeCheck(files: string[], options: object) {
    const strict = {
      strict: true,
      exactOptionalPropertyTypes: true,
      skipDefaultLibCheck: true,
      noEmit: true,
    };
    const compilerOptions = { ...strict, module: "NodeNext", target: "ES2022", types: [], ...options };
    fs.writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
    return node(projectPath("node_modules/typescript/bin/tsc"));
  }

  test("is an ES module for Node 20, and ships its command and what components are built with", () => {
    expect(manifest).toMatchObject({ name: "elfhost", type: "module", engines: { node: ">=20" } });
    const paths = [
      manifest.bin.elfhost,
      manifest.types,
      "roms/include/component.h",
      "roms/riscv64/ld.lib.so",
      "roms/x86-64/ld.lib.so",
    ];
    // A page without a bundler imports this one by its path.
    paths.push("dist/lib/browser/browser.js");
    expect(paths.filter((path) => !fs.existsSync(join(cwd, "node_modules/elfhost", path)))).toEqual([]);
  });

  test.each([
    ["Node", [], false],
    ["a browser", ["--conditions=browser"], true],
  ])("has its entries and their exports for %s", (_, flags, isSame) => {
    const script = `
      import { createRequire } from "node:module";
      import * as main from "elfhost";
      import * as browser from "elfhost/browser";
      const kinds = (entry) => Object.fromEntries(Object.entries(entry).map(([name, value]) => [name, typeof value]));
      const { version } = createRequire(import.meta.url)("elfhost/package.json");
      console.log(JSON.stringify({ main: kinds(main), browser: kinds(browser), isSame: main === browser, version }));`;
    const names = ["run", "openLibrary", "createMachine", "hostFunction", "ElfhostError"];
    const functions = Object.fromEntries(names.map((name) => [name, "function"]));
    const { stdout, stderr } = node(...flags, "--input-type=module", "-e", script);
    expect(stderr).toBe("");
    expect(JSON.parse(stdout)).toMatchObject({
      main: functions,
      browser: functions,
      isSame,
      version: manifest.version,
    });
  });

  test("has every type in both entries, for a consumer with neither Node's types nor the DOM's", () => {
    expect(typeCheck(["node.mts", "browser.mts"], { lib: ["ES2022"] })).toEqual(silent);
  });

  test("has the types of signals, web streams and using, under the browser condition", () => {
    const options = { lib: ["ES2022", "DOM", "ESNext.Disposable"], customConditions: ["browser"] };
    expect(typeCheck(["dom.mts"], options)).toEqual(silent);
  });
});

describeWith(compilers, "a program that was written against the API", () => {
  test("drives a bare machine", () => expectToPass("machine.js"));
  test("runs programs and calls libraries", () => expectToPass("linux.js"));
  test("gets the same errors, hints and notices", () => expectToPass("errors.js"));
});
