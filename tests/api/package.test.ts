import { buildSync } from "esbuild";
import fs from "node:fs";
import { join } from "node:path";
import { projectPath, scratchFolder } from "../support/paths.js";
import { runCommand } from "../support/run.js";
import { silent, typeCheck } from "./package-kit.js";

let cwd;
beforeAll(() => {
  cwd = scratchFolder();
  fs.mkdirSync(join(cwd, "node_modules"));
  fs.symlinkSync(projectPath(), join(cwd, "node_modules/elfhost"));
});

test.each(["elfhost", "elfhost/browser"])("%s exports seven names", (entry) => {
  const script = `console.log(Object.keys(await import("${entry}")).join())`;
  expect(runCommand(process.execPath, ["--input-type=module", "-e", script], { cwd }).stdout).toBe(
    "ElfhostError,createMachine,hostFunction,inspect,link,openLibrary,run\n",
  );
});

test("Symbol.dispose disposes of a machine", () => {
  const script = `
    const machine = await (await import("elfhost")).createMachine("riscv64");
    machine[Symbol.dispose]();
    machine.step();`;
  expect(runCommand(process.execPath, ["--input-type=module", "-e", script], { cwd }).stderr).toContain(
    "DISPOSED",
  );
});

test("the declarations need neither Node's types nor the DOM's", () => {
  expect(typeCheck(cwd, "consumer.ts")).toEqual(silent);
});

test.each(["browser", "node"])("a bundle for %s is one file that has ld.lib.so in it", (platform) => {
  const contents = `
    import { run } from "elfhost";
    const { readFileSync } = await import(["node", "fs"].join(":"));
    const read = (name) => readFileSync(process.argv[2] + "/" + name);
    console.log((await run(read("demo"), { roms: [read] })).stdout);`;
  const outfile = join(scratchFolder(), "bundle.mjs");
  buildSync({ stdin: { contents, resolveDir: cwd }, outfile, bundle: true, format: "esm", platform });
  const { stdout, stderr } = runCommand(process.execPath, [outfile, projectPath("roms/riscv64")]);
  expect([stdout, stderr]).toEqual([expect.stringContaining("The 1000th prime is 7919"), ""]);
});
