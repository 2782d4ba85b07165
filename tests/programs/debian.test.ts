// Programs that others have built, each beside a run of the same file under qemu-user. There, a command that the
// guest starts is the host's own.
import fs from "node:fs";
import { join } from "node:path";
import { findCommand, npmPackagePath, tools } from "../../scripts/tools.js";
import { isLong, someTargets, testsInTurn } from "../support/depth.js";
import { contentOf, repeatableFolder } from "../support/folders.js";
import {
  allTargets,
  describeWith,
  Random,
  runCommand,
  runElfhost,
  testdata,
  testWith,
} from "../support/toolchain.js";

const source = (name) => fs.readFileSync(testdata("real", name), "utf8");
const random = new Random(5);
const line = () => `${random.u64().toString(16)} ${random.below(1000)}\n`;
const words = Array.from({ length: 2000 }, line).join("");
const tree = { words, "tree/one": "one\n", "tree/sub/two": words };
const env = { TZ: "UTC", LC_ALL: "C.UTF-8", LANGUAGE: undefined, PATH: "/usr/bin:/bin" };

describe.each(allTargets)("on $name", (target) => {
  const root = target.debian.path;
  const testInTurn = testsInTurn(target);

  /** Expects the real run's `status`, and the same output and files from ours. Returns our output and folder. */
  function compare(program, args, { files = {}, stdin = "", status = 0, normalise = (text) => text } = {}) {
    const observe = (run) => {
      const cwd = repeatableFolder(files, files === tree ? { "tree/link": "sub/two" } : {});
      const outcome = run({ cwd, stdin, env: { ...env, HOME: cwd } });
      return { cwd, seen: { ...outcome, stdout: normalise(outcome.stdout), files: contentOf(cwd) } };
    };
    const qemu = findCommand(target.qemu);
    const real = observe((options) => runCommand(qemu, ["-L", root, program, ...args], options));
    expect(real.seen).toMatchObject({ status });
    const ours = observe((options) =>
      runElfhost(["run", "--linker", "host", "-L", root, program, ...args], options),
    );
    expect(ours.seen).toEqual(real.seen);
    return { ...ours.seen, cwd: ours.cwd };
  }

  const debian = (name, args, options) => compare(join(root, "usr/bin", name), args, options);

  describeWith([target.debian.tool, target.qemu], "Debian 13's", () => {
    testInTurn("busybox sh runs pipelines and redirections", () => {
      const { stdout } = debian("busybox", ["sh", "-c", source("pipelines.sh")], { status: 3 });
      expect(stdout).toContain("lines: 6\nERR\n");
    });

    testInTurn.each([
      ["sort -k2,2n -k1r words", 0],
      ["sha256sum words tree/link missing", 1],
      // A sysroot has no names for users and groups.
      ["ls -lnR tree", 0],
      ["cp -r tree copy", 0],
      ["nice -n 50 nice", 0],
    ])("coreutils run %s", (command, status) => {
      const [name, ...args] = command.split(" ");
      debian(name, args, { files: tree, status });
    });

    testInTurn("lua5.4 runs a script", () => {
      debian("lua5.4", ["language.lua"], {
        files: { "language.lua": source("language.lua") },
        stdin: "typed\n",
        status: 4,
      });
    });

    if (someTargets.includes(target) || isLong)
      testWith(["sqlite3"], "sqlite3 writes a database that the host's sqlite3 finds intact", () => {
        // The log's random salt leaves no trace in the database, so even the files are equal.
        const { cwd } = debian("sqlite3", ["-init", "/dev/null", "numbers.db"], {
          stdin: source("database.sql"),
        });
        const check = "PRAGMA integrity_check; SELECT count(*) FROM numbers";
        expect(runCommand("sqlite3", ["numbers.db", check], { cwd }).stdout).toBe("ok\n1334\n");
      });

    testInTurn("python3 imports modules, runs threads and starts a subprocess", () => {
      // -B keeps the real run from writing bytecode into the sysroot.
      debian("python3", ["-B", "modules.py"], { files: { "modules.py": source("modules.py") }, status: 6 });
    });

    testInTurn("ripgrep, a Rust program, searches with four threads", () => {
      const files = Object.fromEntries(
        Array.from({ length: 24 }, (_, n) => [`d${n % 4}/f${n}`, words.slice(n * 999)]),
      );
      const normalise = (text) => text.split("\n").sort().join("\n");
      const { stdout } = debian("rg", ["--threads=4", "--no-ignore", "-n", "^[a-f]{3}\\w+ 9", "."], {
        files,
        normalise,
      });
      expect(stdout).toContain("./d3/f23:");
    });
  });

  const esbuild = `${target.name}-esbuild`;
  if (!(esbuild in tools)) return;
  testWith([esbuild, target.debian.tool, target.qemu], "esbuild, a Go program, transforms a file", () => {
    const files = {
      "in.ts": "enum Colour { Red, Green }\nexport const pick = (given?: Colour) => given ?? Colour.Green;\n",
    };
    const program = join(npmPackagePath(tools[esbuild].npm), "bin/esbuild");
    const { cwd } = compare(
      program,
      ["in.ts", "--minify", "--target=es2017", "--outfile=out.js", "--log-level=warning"],
      { files },
    );
    expect(fs.readFileSync(join(cwd, "out.js"), "utf8")).toContain("!=null?");
  });
});
