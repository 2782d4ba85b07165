import { chmodSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { projectPath, runCommand, scratchFolder } from "../tests/support/toolchain.js";
import { stampOf } from "./sysroots.js";

const scripts = ["setup", "tools", "sysroots", "unpack-sysroot"].map((name) => `scripts/${name}.js`);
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
    ...Object.fromEntries(scripts.map((path) => [path, readFileSync(projectPath(path))])),
    calls: "",
    ...Object.fromEntries(recorders),
    ...files,
  });
  for (const [path] of recorders) chmodSync(join(root, path), 0o755);
  const env = { PATH: join(root, "bin"), CI, npm_execpath: undefined };
  const outcome = runCommand(process.execPath, [join(root, "scripts/setup.js"), ...args], { env, cwd: root });
  return { ...outcome, root, calls: readFileSync(join(root, "calls"), "utf8") };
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
  expect(setUp(installed("2.0.0"), { npm: "" })).toMatchObject({
    status: 0,
    stdout: "",
    stderr: "",
    calls: "",
  });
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

describe("the Debian sysroots", () => {
  const commands = {
    "apt-get": `for word; do case $word in
        indextargets) echo file:/mirror/ ;;
        *Dir::Cache::Archives=*) archives=\${word##*=} ;;
        --download-only) : > "$archives/libc6.deb" ;;
      esac; done`,
    "dpkg-deb": "",
    tar: 'for folder; do :; done; echo new > "$folder/lib/libc.so.6"',
  };
  const sysroots = ".cache/sysroots";
  const contents = (root) => readdirSync(join(root, sysroots)).sort();
  const libcOf = (root) => readFileSync(join(root, sysroots, "riscv64/usr/lib/libc.so.6"), "utf8");
  const earlier = (stamp) => ({
    ...installed("2.0.0"),
    [`${sysroots}/riscv64/.unpacked`]: stamp,
    [`${sysroots}/riscv64/usr/lib/libc.so.6`]: "old\n",
  });

  test("are downloaded for each architecture, and unpacked with /lib leading to /usr/lib", () => {
    const { root, calls } = setUp(installed("2.0.0"), commands, ["--tools"]);
    expect(calls).toMatch(/Architecture=riscv64 .*--download-only install .*sqlite3/);
    expect(calls).toMatch(/Architecture=amd64 .*--download-only install .*sqlite3/);
    expect(contents(root)).toEqual(["i386", "riscv64", "x86-64"]);
    expect(readlinkSync(join(root, sysroots, "riscv64/lib"))).toBe("usr/lib");
    expect(libcOf(root)).toBe("new\n");
  });

  test("are kept while the list of packages is the same, and replaced when it changes", () => {
    expect(libcOf(setUp(earlier(stampOf("riscv64")), commands, ["--tools"]).root)).toBe("old\n");
    expect(libcOf(setUp(earlier("another list"), commands, ["--tools"]).root)).toBe("new\n");
  });

  test("stay as they were when unpacking fails", () => {
    const { root, stderr } = setUp(earlier("another list"), { ...commands, tar: "exit 1" }, ["--tools"]);
    expect(stderr).toMatch(/cannot install .*riscv64-debian/);
    expect(contents(root)).toEqual(["riscv64"]);
    expect(libcOf(root)).toBe("old\n");
  });

  test("lose what an interrupted set-up left behind", () => {
    const endedPid = runCommand("sh", ["-c", "printf $$"]).stdout;
    const files = { ...installed("2.0.0"), [`${sysroots}/unpacking-${endedPid}/root/half`]: "" };
    expect(contents(setUp(files, commands, ["--tools"]).root)).toEqual(["i386", "riscv64", "x86-64"]);
  });
});

describe("the npm packages of other platforms", () => {
  const commands = {
    npm: 'while [ "$1" != --pack-destination ]; do shift; done; : > "$2/a.tgz"',
    tar: 'for folder; do :; done; /bin/mkdir "$folder/package"',
  };
  const contents = (root) => readdirSync(join(root, ".cache/npm")).sort();

  test("are fetched by name and unpacked", () => {
    const { root, calls } = setUp(installed("2.0.0"), commands, ["--tools"]);
    expect(calls).toMatch(/npm pack .* @esbuild\/linux-riscv64@/);
    expect(contents(root).join(" ")).toMatch(/^@esbuild\+linux-riscv64@\S+ @esbuild\+linux-x64@\S+$/);
  });

  test("are absent when unpacking fails", () => {
    const { root, stderr } = setUp(installed("2.0.0"), { ...commands, tar: "exit 1" }, ["--tools"]);
    expect(stderr).toMatch(/cannot install .*riscv64-esbuild/);
    expect(contents(root)).toEqual([]);
  });
});
