// Which of several files with one name is loaded. Wherever it can, the real loader says what is right.

import fs from "node:fs";
import { dirname, join } from "node:path";
import { findCommand } from "../../scripts/tools.js";
import { mostTargets, shareOf } from "../support/depth.js";
import { onMusl, runpath, runUnderElfhost, runUnderRealLoader } from "../support/dynamic-kit.js";
import {
  compileFolder,
  describeWith,
  i386,
  runCommand,
  runElfhost,
  scratchFolder,
  x86_64,
} from "../support/toolchain.js";

const PLACEHOLDER = "?".repeat(100);
const shared = ["-fPIC", "-shared", "-nostartfiles"];
const needing = (...names) => ["-Wl,--no-as-needed", "-L.", ...names.map((name) => `-l:${name}`)];
const opener = (name, ...flags) => ({ name, sources: ["linker/search.c"], flags });
const marked = (name, ...flags) => ({
  name,
  code: `const char *where(void) { return "${PLACEHOLDER}"; }`,
  flags: [...shared, ...flags],
});
/** A library that every system has, and that no test's program needs otherwise. */
const SYSTEM = "libresolv.so.2";

const outputs = [
  marked("only.so"),
  marked(SYSTEM),
  marked("user.so", ...needing(SYSTEM, "only.so")),
  marked("soname.so", `-Wl,-soname,${SYSTEM}`),
  opener("plain"),
  opener("needy", ...needing("user.so"), "-Wl,-rpath-link,."),
  opener("runpath", runpath("$ORIGIN/run")),
  opener("rpath", "-Wl,--disable-new-dtags,-rpath,$ORIGIN/r"),
  opener("tokens", runpath("$ORIGIN/run:$ORIGIN/$LIB:$ORIGIN/$PLATFORM")),
];

/** A folder with copies of built files, by their new paths. Each library answers `where` with its path. */
function tree(built, files) {
  const folder = scratchFolder();
  for (const [path, source] of Object.entries(files)) {
    const bytes = fs.readFileSync(join(built, source));
    if (bytes.includes(PLACEHOLDER)) bytes.write(`${path}\0`, bytes.indexOf(PLACEHOLDER));
    fs.mkdirSync(dirname(join(folder, path)), { recursive: true });
    fs.writeFileSync(join(folder, path), bytes, { mode: 0o755 });
  }
  return folder;
}

const copies = (...paths) => Object.fromEntries(paths.map((path) => [path, "only.so"]));
const lines = ({ stdout }) => stdout.trimEnd().split("\n");

/** The real loader on a CPU like ours: the host's may have x86-64-v3. */
function onOurCpu(command, { target, cwd, sysroot = target.sysroot, env = {} }) {
  const cpu = target === x86_64 ? ["-cpu", "Nehalem"] : [];
  const variables = Object.entries(env).flatMap((pair) => ["-E", pair.join("=")]);
  const qemu = [findCommand(target.qemu), ...cpu, "-L", sysroot, ...variables];
  return runCommand("env", ["-i", ...qemu, ...command], { cwd });
}

const subfolders = [
  ...["x86-64-v4", "x86-64-v3", "x86-64-v2"].map((level) => `glibc-hwcaps/${level}`),
  ...["tls/haswell", "tls/x86_64/x86_64", "tls/x86_64", "tls/i686/sse2", "tls/i686", "tls/sse2", "tls"],
  ...["haswell", "x86_64/x86_64", "x86_64", "i686/sse2", "i686", "sse2", "."],
];
/** The nth library is in the nth subfolder and in all later ones, so that the winners spell out the order. */
const ladder = subfolders.map((_, rung) => `rung${rung}.so`);
const ladderIn = (folder) =>
  copies(...ladder.flatMap((name, rung) => subfolders.slice(rung).map((it) => join(folder, it, name))));

for (const target of mostTargets) {
  const { triplet } = target;
  const folderWith = (files) => tree(compileFolder(outputs, target), files);

  describeWith([...target.tools, target.debian.tool], `hwcaps subfolders on ${target.name}`, () => {
    describe.each([
      ["the default glibc", undefined],
      ["glibc 2.41", target.debian.path],
    ])("with %s", (_, sysroot) => {
      test("are searched in the real loader's order, folder by folder", () => {
        const cwd = folderWith({
          runpath: "runpath",
          ...ladderIn("run"),
          ...copies("path/first.so", "run/glibc-hwcaps/x86-64-v2/first.so", "run/tls/first.so"),
        });
        const [command, run] = [["./runpath", "first.so", ...ladder], { target, cwd, sysroot }];
        const env = { LD_LIBRARY_PATH: "path" };
        const real = lines(onOurCpu(command, { ...run, env }));
        expect(real).toHaveLength(1 + ladder.length);
        expect(real[1]).toMatch(target === x86_64 ? /^run.glibc-hwcaps.x86-64-v2/ : /^run/);
        expect(lines(runUnderElfhost(command, { ...run, env }))).toEqual(real);
      });
    });

    test("are searched in DT_RPATH, LD_LIBRARY_PATH and --rom folders", () => {
      const cwd = folderWith({ rpath: "rpath", plain: "plain", ...ladderIn("r") });
      const real = lines(onOurCpu(["./rpath", ...ladder], { target, cwd }));
      const ours = (command, options) =>
        lines(runUnderElfhost([...command, ...ladder], { target, ...options }));
      expect(ours(["./rpath"], { cwd })).toEqual(real);
      expect(ours(["../plain"], { cwd: join(cwd, "r"), env: { LD_LIBRARY_PATH: ":" } })).toEqual(real);
      expect(ours(["--rom", join(cwd, "r"), join(cwd, "plain")], { cwd: scratchFolder() })).toEqual(real);
    });
  });

  describeWith(target.tools, `the search on ${target.name}`, () => {
    const beside = { "bin/only.so": "only.so", "bin/user.so": "user.so", [`bin/${SYSTEM}`]: SYSTEM };

    describe.each(shareOf(target, ["guest", "host"]))("with the %s linker", (linker) => {
      const ours = (cwd, ...command) =>
        lines(runUnderElfhost(["--linker", linker, ...command], { target, cwd }));

      test("a stray library beside a program does not replace the system's", () => {
        const cwd = folderWith({ "bin/plain": "plain", [`bin/${SYSTEM}`]: SYSTEM });
        const real = lines(runUnderRealLoader(["bin/plain", SYSTEM], { target, cwd }));
        expect(real).toEqual(["the system's"]);
        expect(ours(cwd, "bin/plain", SYSTEM)).toEqual(real);
      });

      test("what exists only there is found, when it is needed, opened, or needed by a child", () => {
        const cwd = folderWith({ ...beside, "bin/needy": "needy", "bin/plain": "plain", first: "plain" });
        const expected = ["the system's", "bin/only.so"];
        expect(ours(cwd, "bin/needy", SYSTEM, "only.so")).toEqual(expected);
        expect(ours(cwd, "bin/plain", SYSTEM, "only.so")).toEqual(expected);
        expect(ours(cwd, "./first", "--", "bin/needy", SYSTEM, "only.so")).toEqual(expected);
      });

      test("DT_RUNPATH comes before the system and the program's folder", () => {
        const cwd = folderWith({ ...beside, "bin/runpath": "runpath", [`bin/run/${SYSTEM}`]: SYSTEM });
        expect(ours(cwd, "bin/runpath", SYSTEM, "only.so")).toEqual([`bin/run/${SYSTEM}`, "bin/only.so"]);
      });

      test("`call` opens the file that it is given, though the system has its name", () => {
        const cwd = folderWith({ [SYSTEM]: "soname.so" });
        const outcome = runElfhost(["call", "--linker", linker, `./${SYSTEM}`, "str where()"], { cwd });
        expect(outcome).toMatchObject({ status: 0, stdout: expect.stringContaining(SYSTEM) });
      });
    });

    test("`link` and `call` take the system's library before a stray one", () => {
      const cwd = folderWith({ ...beside, "bin/needy": "needy" });
      for (const command of [
        ["link", "bin/needy"],
        ["link", "bin/user.so"],
        ["call", "bin/user.so", "str where()"],
      ]) {
        const { stdout, stderr } = runElfhost([command[0], "--ld-verbose", ...command.slice(1)], { cwd });
        expect(stdout + stderr).toMatch(/ROM libresolv.so.2 for .*: \/lib\//);
        expect(stdout + stderr).toMatch(/ROM only.so for .*bin\/only.so/);
      }
    });

    test("a file of another class, machine or ABI is passed over, and $ORIGIN follows a link to the program", () => {
      const names = ["class.so", "machine.so", "flags.so"];
      const cwd = folderWith({
        "real/runpath": "runpath",
        ...copies(
          ...names.flatMap((name) => [`path/${name}`, `real/run/${name}`, `run/${name}`]),
          "path/lone.so",
        ),
      });
      fs.symlinkSync("real/runpath", join(cwd, "link"));
      const [otherClass, E_FLAGS] = target === i386 ? [2, 36] : [1, 48];
      const [EI_CLASS, E_MACHINE, EM_AARCH64] = [4, 18, 183];
      const changes = {
        class: [EI_CLASS, otherClass],
        lone: [EI_CLASS, otherClass],
        machine: [E_MACHINE, EM_AARCH64],
        flags: [E_FLAGS, 1],
      };
      for (const [name, [at, value]] of Object.entries(changes)) {
        const path = join(cwd, `path/${name}.so`);
        fs.writeFileSync(path, fs.readFileSync(path).fill(value, at, at + 1));
      }
      const [command, run] = [
        ["./link", ...names, "lone.so"],
        { target, cwd, env: { LD_LIBRARY_PATH: "path" } },
      ];
      const real = lines(runUnderRealLoader(command, run));
      expect(real).toContain("real/run/class.so");
      expect(lines(runUnderElfhost(command, run))).toEqual(real);
    });

    test("$LIB and $PLATFORM are the real loader's", () => {
      const cwd = folderWith({
        tokens: "tokens",
        ...copies(`lib/${triplet}/a.so`, "lib/a.so", "x86_64/b.so", "i686/b.so"),
      });
      const command = ["./tokens", "a.so", "b.so"];
      expect(lines(runUnderElfhost(command, { target, cwd }))).toEqual(
        lines(onOurCpu(command, { target, cwd })),
      );
    });
  });

  describeWith([...target.tools, target.debian.tool], `the search of musl on ${target.name}`, () => {
    const sysroot = target.debian.path;
    const musl = outputs.map((output) => onMusl(output, target));
    const machine = triplet.split("-")[0];

    test.each(shareOf(target, ["host", "guest"]))(
      "with the %s linker has the program's folder last, and no hwcaps",
      (linker) => {
        const cwd = tree(compileFolder(musl, target), {
          "bin/needy": "needy",
          "bin/user.so": "user.so",
          ...copies(
            "bin/only.so",
            `bin/${SYSTEM}`,
            `system/${SYSTEM}`,
            `system/glibc-hwcaps/x86-64-v2/${SYSTEM}`,
          ),
        });
        fs.writeFileSync(join(cwd, "path"), join(cwd, "system"));
        const options = ["--linker", linker, "--mount", `path:/etc/ld-musl-${machine}.path`];
        const outcome = runUnderElfhost([...options, "bin/needy", SYSTEM, "only.so"], {
          target,
          cwd,
          sysroot,
        });
        expect(lines(outcome)).toEqual([`system/${SYSTEM}`, "bin/only.so"]);
      },
    );

    test("ignores a whole DT_RUNPATH that has a token other than $ORIGIN", () => {
      const cwd = tree(compileFolder(musl, target), { tokens: "tokens", ...copies("run/a.so") });
      const real = lines(runUnderRealLoader(["./tokens", "a.so"], { target, cwd, sysroot }));
      expect(real[0]).toMatch(/^Error loading/);
      expect(
        lines(runUnderElfhost(["--linker", "host", "./tokens", "a.so"], { target, cwd, sysroot })),
      ).toEqual(real);
    });
  });
}

describeWith([...x86_64.tools, x86_64.debian.tool], "the system's folders", () => {
  const [multiarch, best] = ["lib/x86_64-linux-gnu", "glibc-hwcaps/x86-64-v2"];
  const names = ["a.so", "b.so", "c.so", "d.so"];

  /** Debian 13's libc in a root of its own, with two candidates for each name. */
  function root() {
    const folder = tree(compileFolder(outputs, x86_64), {
      plain: "plain",
      ...copies("opt/a.so", `${multiarch}/a.so`, "lib64/b.so", "usr/lib/b.so"),
      ...copies(
        `${multiarch}/c.so`,
        `usr/lib/${best}/c.so`,
        `${multiarch}/d.so`,
        `${multiarch}/${best}/d.so`,
      ),
    });
    const copy = (name, into) =>
      fs.copyFileSync(join(x86_64.debian.path, multiarch, name), join(folder, into, name));
    copy("libc.so.6", multiarch);
    copy("ld-linux-x86-64.so.2", "lib64");
    fs.mkdirSync(join(folder, "etc"));
    fs.writeFileSync(join(folder, "etc/ld.so.conf"), "/opt\n");
    return folder;
  }

  test.each([
    ["without a cache", () => undefined],
    [
      "with the cache that ldconfig makes",
      (folder) => {
        const ldconfig = join(x86_64.debian.path, "sbin/ldconfig");
        expect(runCommand(findCommand(x86_64.qemu), [ldconfig, "-X", "-r", folder]).status).toBe(0);
      },
    ],
  ])("come in the real loader's order %s", (_, prepare) => {
    const sysroot = root();
    for (const name of fs.readdirSync(sysroot, { recursive: true }).filter((it) => /\/.\.so$/.test(it)))
      fs.renameSync(join(sysroot, name), join(sysroot, name.replace(/.\.so$/, "lib$&")));
    prepare(sysroot);
    const command = [join(sysroot, "plain"), ...names.map((name) => `lib${name}`)];
    const run = { target: x86_64, cwd: scratchFolder(), sysroot };
    const real = lines(onOurCpu(command, run));
    expect(real[3]).toBe(`${multiarch}/${best}/d.so`);
    expect(lines(runUnderElfhost(command, run))).toEqual(real);
  });
});
