import fs from "node:fs";
import { dirname, join } from "node:path";
import { describeOnEachArchitecture } from "../support/component-kit.js";
import { testsInTurn } from "../support/depth.js";
import { compile, projectPath, runElfhost, scratchFolder } from "../support/toolchain.js";

/** A command of testdata/linux/tool.c, and the line that it should print. */
type Step = [command: string, line: string];

describeOnEachArchitecture("the sandbox", ({ target }) => {
  const testInTurn = testsInTurn(target);
  let top: string;
  let tool: string;
  const read = (path: string) => fs.readFileSync(join(top, path), "utf8");

  beforeEach(() => {
    tool = compile({ sources: ["linux/tool.c"], flags: ["-O2", "-static"] }, target);
    top = scratchFolder({
      "outside/secret": "secret",
      "work/mine": "mine",
      "work/a/outside/secret": "harmless",
      "data/file": "data",
      "root/etc/name": "sysroot",
    });
  });

  function check(options: string[], steps: Step[], cwd = join(top, "work")) {
    const words = steps.flatMap(([command]) => command.split(" "));
    const { stdout, stderr } = runElfhost(["run", ...options, tool, ...words], { cwd });
    const lines = stdout.split("\n");
    expect(stderr).toBe("");
    expect(steps.map(([command], index) => [command, lines[index]])).toEqual(steps);
    expect(fs.readdirSync(join(top, "outside"))).toEqual(["secret"]);
    expect(read("outside/secret")).toBe("secret");
  }

  testInTurn("shows the working directory read-write at its host path", () => {
    check(
      [],
      [
        ["read mine", "mine"],
        [`write ${top}/work/new text`, "ok"],
        ["list ..", ". .. work"],
      ],
    );
    expect(read("work/new")).toBe("text");
  });

  testInTurn("shows the program's folder and the sysroot read-only", () => {
    fs.symlinkSync("/etc/name", join(top, "root/link"));
    fs.copyFileSync(tool, join(top, "data/tool"));
    tool = join(top, "data/tool");
    check(
      ["-L", join(top, "root")],
      [
        [`read ${dirname(tool)}/file`, "data"],
        [`write ${dirname(tool)}/file x`, "EROFS"],
        ["read /link", "sysroot"],
        ["write /etc/name x", "EROFS"],
      ],
    );
  });

  test("shows the default sysroot's libraries, and no more of the host", () => {
    const libc = target.sysroot === "/" ? `/lib/${target.prefix.slice(0, -1)}/libc.so.6` : "/lib/libc.so.6";
    check(
      [],
      [
        [`hold ${libc}`, "ok"],
        [`hold ${projectPath("package.json")}`, "ENOENT"],
        [`hold ${process.execPath}`, "ENOENT"],
      ],
    );
  });

  testInTurn(
    "shows the host read-only when the working directory is the root, unless a sysroot is given",
    () => {
      // The private /tmp hides a scratch folder, so this needs a folder of the project's.
      const folder = fs.mkdtempSync(projectPath(".cache/root-"));
      try {
        fs.writeFileSync(join(folder, "file"), "host");
        const [reading, writing] = [`read ${folder.slice(1)}/file`, `write ${folder.slice(1)}/file guest`];
        // The project may itself be in /tmp, where only the program's folder shows.
        fs.copyFileSync(tool, join(folder, "tool"));
        tool = join(folder, "tool");
        check(
          [],
          [
            [reading, "host"],
            [writing, "EROFS"],
            ["access-write .", "EROFS"],
            ["hold /proc/self/exe", "ok"],
            [`hold ${fs.realpathSync("/bin/sh")}`, "ok"],
          ],
          "/",
        );
        check(
          ["-L", join(top, "root")],
          [
            ["read etc/name", "sysroot"],
            [writing, "EROFS"],
          ],
          "/",
        );
      } finally {
        fs.rmSync(folder, { recursive: true });
      }
    },
  );

  testInTurn("has a private /tmp", () => {
    const name = `${top.replaceAll("/", "-")}-private`;
    check(
      [],
      [
        [`write /tmp/${name} text`, "ok"],
        [`read /tmp/${name}`, "text"],
      ],
    );
    expect(fs.existsSync(`/tmp/${name}`)).toBe(false);
  });

  testInTurn("lets neither .. nor an absolute path out", () => {
    check(
      ["--mount", `${top}/data:/data:rw`],
      [
        ["read ../outside/secret", "ENOENT"],
        [`read ${top}/outside/secret`, "ENOENT"],
        [`read /../../..${top}/outside/secret`, "ENOENT"],
        ["read /data/../outside/secret", "ENOENT"],
        [`read /proc/self/root${top}/outside/secret`, "ENOENT"],
        ["read /proc/self/cwd/../outside/secret", "ENOENT"],
        ["rename mine ../outside/mine", "ENOENT"],
      ],
    );
  });

  test("lets no symbolic link out, whoever made it", () => {
    fs.symlinkSync(join(top, "outside"), join(top, "work/absolute"));
    fs.symlinkSync("../outside/secret", join(top, "work/relative"));
    check(
      [],
      [
        ["read absolute/secret", "ENOENT"],
        ["write absolute/new x", "ENOENT"],
        ["write relative x", "ENOENT"],
        ["chmod relative 0", "ENOENT"],
        ["link relative hard", "ok"],
        ["read hard", "ENOENT"],
        [`symlink ${top}/outside/secret own`, "ok"],
        ["truncate own", "ENOENT"],
      ],
    );
  });

  testInTurn("follows an open directory when a link takes its place", () => {
    check(
      [],
      [
        ["hold a/outside", "ok"],
        ["rename a b", "ok"],
        [`symlink ${top} a`, "ok"],
        ["read-at secret", "harmless"],
      ],
    );
  });

  testInTurn("drops a mount whose folder is swapped for a link through another mount", () => {
    check(
      ["--mount", `${top}/work/a/outside:/inner:rw`],
      [
        ["hold /inner", "ok"],
        ["rename a b", "ok"],
        [`symlink ${top} a`, "ok"],
        ["read /inner/secret", "ENOENT"],
        ["read-at secret", "ENOENT"],
        ["write /inner/new x", "ENOENT"],
      ],
    );
  });

  test("leaves a read-only mount unchanged", () => {
    const state = () => {
      const { mode, mtimeMs, ctimeMs } = fs.statSync(join(top, "data/file"));
      return [fs.readdirSync(join(top, "data")), read("data/file"), mode, mtimeMs, ctimeMs];
    };
    const before = state();
    const refused = [
      "write file x",
      "write new x",
      "truncate file",
      "remove file",
      "mkdir new",
      "chmod file 0",
      "touch file",
      "rename file new",
      "symlink file new",
      "link file new",
      "chmod-held",
      "map file x",
      "map /proc/self/fd/3 x",
      "mkfifo new",
      "chmod /proc/self/fd/3 0",
      "touch /dev/fd/3",
      "write /proc/self/fd/3 x",
    ];
    check(
      ["--mount", `${top}/data:/mnt/data`],
      [
        ["chdir /mnt/data", "ok"],
        ["hold file", "ok"],
        ...refused.map((command): Step => [command, "EROFS"]),
        ["map-held", "EACCES"],
        [`link file ${top}/work/alias`, "EXDEV"],
        [`rename file ${top}/work/taken`, "EXDEV"],
      ],
    );
    expect(state()).toEqual(before);
  });

  testInTurn("writes through a :rw mount, but never a set-user-id bit, and keeps the mount in place", () => {
    check(
      ["--mount", `${top}/data:/tmp/x/data:rw`],
      [
        ["write /tmp/x/data/file new", "ok"],
        ["chmod /tmp/x/data/file 4755", "ok"],
        ["remove /tmp/x/data", "EBUSY"],
        ["rename /tmp/x /tmp/y", "EBUSY"],
      ],
    );
    expect([read("data/file"), fs.statSync(join(top, "data/file")).mode & 0o7777]).toEqual(["new", 0o755]);
  });

  testInTurn.each([
    ["abort", 134],
    ["kill", 137],
    ["spin", 124],
  ])("has on disk what a guest wrote, and stored in a mapping, before %s ended it", (ending, expected) => {
    const steps = ["write", "mine", "last words", "map", "mine", "LAST", ending];
    const { status } = runElfhost(["run", "--max-instructions", "5000000", tool, ...steps], {
      cwd: join(top, "work"),
    });
    expect([status, read("work/mine")]).toEqual([expected, "LAST words"]);
  });

  test("lets no link of /proc, hard link, moved working directory, device or socket out", () => {
    check(
      [],
      [
        [`read /proc/self/root${top}/outside/secret`, "ENOENT"],
        ["read /proc/self/cwd/../outside/secret", "ENOENT"],
        [`list /proc/${process.pid}`, "ENOENT"],
        ["link ../outside/secret hard", "ENOENT"],
        [`symlink ${top}/outside/secret soft`, "ok"],
        ["link soft hard", "ok"],
        ["read hard", "ENOENT"],
        ["mknod device", "EPERM"],
        ["socket", "EAFNOSUPPORT"],
        ["chdir a/outside", "ok"],
        ["hold .", "ok"],
        [`rename ${top}/work/a/outside ${top}/work/moved`, "ok"],
        [`symlink ${top}/outside ${top}/work/a/outside`, "ok"],
        ["read secret", "harmless"],
        ["read /proc/self/fd/3/secret", "harmless"],
        ["read ../../outside/secret", "ENOENT"],
        ["remove secret", "ok"],
        [`remove ${top}/work/moved`, "ok"],
        [`symlink ${top}/outside ${top}/work/moved`, "ok"],
        ["read secret", "ENOENT"],
        ["read /proc/self/cwd/secret", "ENOENT"],
        ["read /proc/self/fd/3/secret", "ENOENT"],
      ],
    );
  });

  testInTurn("is lifted by --no-sandbox", () => {
    check(
      ["--no-sandbox"],
      [
        ["read ../outside/secret", "secret"],
        ["write ../data/file x", "ok"],
      ],
    );
    expect(read("data/file")).toBe("x");
  });

  testInTurn("passes on only the usual variables and those of -E, unless it is lifted", () => {
    const variables = (...options: string[]) =>
      runElfhost(
        ["run", ...options, tool, ...["PRIVATE", "TZ", "LC_TIME", "A"].flatMap((name) => ["getenv", name])],
        {
          env: { PRIVATE: "p", TZ: "UTC", LC_TIME: "C" },
        },
      ).stdout;
    expect(variables("-E", "A=1", "-EA=b=c")).toBe("unset\nUTC\nC\nb=c\n");
    expect(variables("--no-sandbox", "-E", "TZ=")).toBe("p\n\nC\nunset\n");
  });
});
