import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { projectPath, runCommand, scratchFolder } from "../tests/support/toolchain.js";

const lockOf = (version) => JSON.stringify({ packages: { "": {}, "node_modules/a": { version } } });
const installed = (version) => ({
  "node_modules/.package-lock.json": lockOf(version),
  "node_modules/a/index.js": "",
});

/** Runs a copy of the script in a project of its own. The PATH holds only `commands`, which record their calls. */
function setUp(files, commands: Record<string, string>, args = [], CI = "") {
  const recorders = Object.entries(commands).map(([name, script]) => [
    `bin/${name}`,
    `#!/bin/sh\necho "${name} $*" >> calls\n${script}\n`,
  ]);
  const root = scratchFolder({
    "package.json": '{ "type": "module" }',
    "package-lock.json": lockOf("2.0.0"),
    "scripts/setup.js": readFileSync(projectPath("scripts/setup.js")),
    "scripts/tools.js": readFileSync(projectPath("scripts/tools.js")),
    calls: "",
    ...Object.fromEntries(recorders),
    ...files,
  });
  for (const [path] of recorders) chmodSync(join(root, path), 0o755);
  const env = { PATH: join(root, "bin"), CI, npm_execpath: undefined };
  const outcome = runCommand(process.execPath, [join(root, "scripts/setup.js"), ...args], { env });
  return { ...outcome, calls: readFileSync(join(root, "calls"), "utf8") };
}

test.each([
  ["missing", {}],
  ["stale", installed("1.0.0")],
  ["partly deleted", { "node_modules/.package-lock.json": lockOf("2.0.0") }],
])("runs npm ci when node_modules is %s, and keeps it off standard output", (_, files) => {
  const outcome = setUp(files, { npm: "echo added" });
  expect(outcome).toMatchObject({ status: 0, stdout: "", calls: expect.stringMatching(/^npm ci /) });
});

test("does nothing when node_modules is current", () => {
  expect(setUp(installed("2.0.0"), { npm: "" })).toEqual({ status: 0, stdout: "", stderr: "", calls: "" });
});

test("fails when npm ci does", () => {
  expect(setUp({}, { npm: "exit 1" })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("npm ci failed"),
  });
});

test("asks apt-get for the missing tools' packages", () => {
  // apt-get is started through env, and through sudo too unless the user is root.
  const { calls } = setUp(installed("2.0.0"), { "apt-get": "", env: "", sudo: "" }, ["--tools"]);
  expect(calls).toMatch(/apt-get .* update\n.*apt-get .* install .*gcc-riscv64-linux-gnu .*qemu-user/);
});

test.each([
  ["", 0],
  ["true", 1],
])("without apt-get it says what to install, and with CI=%p ends with status %i", (CI, status) => {
  const stderr = expect.stringMatching(/apt-get install .*qemu-user/);
  expect(setUp(installed("2.0.0"), {}, ["--tools"], CI)).toMatchObject({ status, stderr });
});
