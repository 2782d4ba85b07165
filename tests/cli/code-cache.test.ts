import fs from "node:fs";
import { join } from "node:path";
import { projectPath, runCommand, scratchFolder } from "../support/toolchain.js";

const demo = projectPath("roms/x86-64/demo");
const built = projectPath("dist/src/cli");

function runDemo(folder, flags = []) {
  return runCommand(process.execPath, [...flags, join(folder, "elfhost.cjs"), "run", demo]);
}

const cachesIn = (folder) => fs.readdirSync(join(folder, "chunks")).filter((name) => name.endsWith(".cache"));

test("V8 takes the caches that the build has made", () => {
  const { stdout } = runDemo(built, ["--profile-deserialization"]);
  const taken = [...stdout.matchAll(/Deserializing from (\d+) bytes/g)].map(([, size]) => Number(size));
  const sizes = cachesIn(built).map((name) => fs.statSync(join(built, "chunks", name)).size);
  expect(taken).toContain(Math.max(...sizes));
});

test("the command runs the same under other flags, and without caches, and writes none", () => {
  const expected = { status: 0, stdout: runDemo(built).stdout, stderr: "" };
  expect(expected.stdout).not.toBe("");
  expect(runDemo(built, ["--no-flush-bytecode"])).toEqual(expected);

  const copy = scratchFolder();
  for (const name of ["elfhost.cjs", "chunks"])
    fs.cpSync(join(built, name), join(copy, name), {
      recursive: true,
      filter: (it) => !it.endsWith(".cache"),
    });
  expect(runDemo(copy)).toEqual(expected);
  expect(cachesIn(copy)).toEqual([]);
});
