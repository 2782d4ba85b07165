// Installs the package as users do, so it needs the npm registry. The git URL has what is committed.
import fs from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { describeWith } from "../support/needs.js";
import { projectPath, scratchFolder } from "../support/paths.js";
import { runCommand } from "../support/run.js";
import { silent, typeCheck } from "./package-kit.js";
import { hello } from "./run-kit.js";

const TIMEOUT = 600_000;
/** The oldest that is supported, and the newest LTS. */
const NODE_VERSIONS = [20, 26];

function succeed(command: string, args: string[], cwd: string) {
  const env = { NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS };
  const { status, stdout, stderr } = runCommand(command, args, { cwd, env, timeout: TIMEOUT });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed\n${stdout}${stderr}`);
  return stdout;
}

function install(spec: string, manifest = {}) {
  const folder = scratchFolder({ "package.json": JSON.stringify(manifest) });
  succeed("npm", ["install", "--no-audit", "--no-fund", spec], folder);
  return folder;
}

/** From a clone, as packing builds anew what other tests are running. */
function packed() {
  const folder = scratchFolder();
  succeed("git", ["clone", "--quiet", projectPath(), "."], folder);
  fs.symlinkSync(projectPath("node_modules"), join(folder, "node_modules"));
  return join(folder, succeed("npm", ["pack", "--silent"], folder).trim());
}

function gitUrl() {
  const folder = scratchFolder();
  succeed("git", ["clone", "--quiet", projectPath(), "."], folder);
  return `git+${pathToFileURL(folder)}`;
}

describeWith(["riscv64-gcc", "git"], "the package", () => {
  const nodes = {};
  beforeAll(() => {
    for (const version of NODE_VERSIONS)
      nodes[version] = join(
        install(`node@${version}`, { allowScripts: { node: true } }),
        "node_modules/node/bin/node",
      );
  }, TIMEOUT);

  describe.each([
    ["npm pack", packed],
    ["a git URL", gitUrl],
  ])("from %s", (_, make) => {
    let cwd;
    beforeAll(() => {
      cwd = install(make());
      fs.copyFileSync(hello(), join(cwd, "hello"));
    }, TIMEOUT);

    test.each(NODE_VERSIONS)("runs a dynamic program on Node %s, as a command and by import", (version) => {
      const options = { cwd, env: { PATH: dirname(nodes[version]) + delimiter + process.env.PATH } };
      const greeting = { ...silent, stdout: "Hello, you!\n" };
      const script = `import { run } from "elfhost"; await run("./hello", { args: ["you"], stdout: process.stdout });`;
      const major = parseInt(runCommand("node", ["-p", "process.versions.node"], options).stdout);
      expect(major).toBe(version);
      expect(runCommand("node_modules/.bin/elfhost", ["run", "./hello", "you"], options)).toEqual(greeting);
      expect(runCommand("node", ["--input-type=module", "-e", script], options)).toEqual(greeting);
    });

    test("compiles in a strict consumer, with any mix of Node's types and the DOM's", () => {
      const node = { types: ["node"], typeRoots: [projectPath("node_modules/@types")] };
      expect(typeCheck(cwd, "consumer.ts")).toEqual(silent);
      expect(typeCheck(cwd, "consumer-streams.ts", node)).toEqual(silent);
      expect(typeCheck(cwd, "consumer-streams.ts", { ...node, lib: ["ES2022", "DOM"] })).toEqual(silent);
    });

    test("has ld.lib.so, and neither a native addon nor the compiler's state", () => {
      const files = fs.readdirSync(join(cwd, "node_modules"), { recursive: true });
      expect(files).toContain("elfhost/roms/riscv64/ld.lib.so");
      expect(files.filter((name) => /\.node$|^elfhost\/.*tsbuildinfo$/.test(name))).toEqual([]);
    });
  });
});
