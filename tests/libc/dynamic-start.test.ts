// How a dynamic program and its libraries are found, and what each linker does with the command line's settings.
import fs from "node:fs";
import { join } from "node:path";
import { systemCalls } from "../../src/linux/calls/index.js";
import { guestView } from "../../src/node/sandbox.js";
import { findSysroot } from "../../src/node/sysroot.js";
import { boot } from "../../src/parent/boot.js";
import { describeOnEachArchitecture, romModule } from "../support/component-kit.js";
import { shareOf, someTargets } from "../support/depth.js";
import { buildCorpus, CORPUS_STATUS, node, runpath, snippet } from "../support/dynamic-kit.js";
import {
  compileFolder,
  projectPath,
  runElfhost,
  scratchFolder,
  targets,
  testWith,
} from "../support/toolchain.js";

const app = `
  #include <stdio.h>
  #include <sys/auxv.h>
  char *first_in_scope(void);
  int crash(int *), missing(void);
  int main(int argc, char **argv) {
    printf("%s\\n", first_in_scope());
    if (argc > 1 && *argv[1] == 'b') printf("%#lx %#lx\\n", getauxval(AT_PHDR) & -4096, getauxval(AT_BASE));
    if (argc > 1 && *argv[1] == 'c') crash(0);
    return argc > 9 ? missing() : 7;
  }`;
/** GCC puts a trampoline on the stack for a nested function's address. */
const nested = `
  int apply(int (*function)(void)) { return function(); }
  int nested(int value) { int get(void) { return value; } return apply(get); }`;
const opener = `
  #include <dlfcn.h>
  int main(void) { return ((int (*)(int))dlsym(dlopen("lib/libnested.so", RTLD_NOW), "nested"))(7); }`;
const ran = { status: 7, stdout: "start lib/libnode.so\nlib/libnode.so\nend lib/libnode.so\n", stderr: "" };

describeOnEachArchitecture("a dynamic program", ({ target, architecture }) => {
  let built: string;
  beforeAll(() => {
    const flags = ["-Lstand-in", "-Llib", "-lnode", "-lcrash", "-lempty"];
    const outputs = [
      node("lib/libnode.so"),
      node("other/libother.so"),
      snippet("lib/libcrash.so", "int crash(int *place) { return *place; }"),
      snippet("stand-in/libempty.so", "int missing(void) { return 0; }"),
      snippet("lib/libempty.so", ""),
      snippet("lib/libnested.so", nested, "-Wl,-z,execstack"),
      { name: "bin/opener", code: opener },
      { name: "bin/app", code: app, flags },
      { name: "lib/app", code: app, flags },
      { name: "bin/installed", code: app, flags: [...flags, runpath("$ORIGIN/../lib")] },
    ];
    built = compileFolder(outputs, target);
  });

  describe.each(shareOf(target, ["guest", "host"]))("under --linker %s", (linker) => {
    const run = (words: string[], cwd = scratchFolder()) =>
      runElfhost(["run", "--linker", linker, ...words], { cwd });

    test("finds libc from the root, without the sandbox, and its libraries in its own folder", () => {
      expect(run([join(built, "lib/app")], "/")).toEqual(ran);
      expect(run(["--no-sandbox", join(built, "lib/app")])).toEqual(ran);
    });

    test("takes libraries from --rom and --preload, outside of what it sees otherwise", () => {
      const options = ["--rom", join(built, "lib"), "--preload", join(built, "other/libother.so")];
      const { status, stdout } = run([...options, join(built, "bin/app")]);
      expect([status, stdout.split("\n")[2]]).toEqual([7, "other/libother.so"]);
    });

    test("misses a function that it never calls only with --bind-now", () => {
      const { status, stdout, stderr } = run(["--bind-now", join(built, "lib/app")]);
      expect([status, stdout]).toEqual([127, ""]);
      expect(stderr).toMatch(/symbol:? missing/);
    });

    test("has a crash in a library told by object and symbol", () => {
      const { status, stderr } = run([join(built, "lib/app"), "crash"]);
      expect(stderr).toMatch(/pc: +0x\w+ libcrash\.so!crash\+0x/);
      expect(status).toBe(139);
    });

    test("gets an executable stack when it opens a library that needs one", () => {
      expect(run(["bin/opener"], built)).toEqual({ status: 7, stdout: "", stderr: "" });
    });

    test("gives status 127 without its interpreter", () => {
      const { status, stderr } = run(["-L", scratchFolder(), join(built, "lib/app")]);
      expect(stderr).toMatch(
        /^elfhost: \/lib.*ld-linux.* not found \(the interpreter of .*app\)\n {2}hint: .*--sysroot/,
      );
      expect(status).toBe(127);
    });

    test("has $ORIGIN inside the sysroot that it is installed in", () => {
      const root = scratchFolder();
      fs.cpSync(built, join(root, "opt"), { recursive: true });
      const shown = target.sysroot === "/" ? ["lib", "lib64"] : ["lib"];
      const mounts = shown.flatMap((name) => ["--mount", `${join(target.sysroot, name)}:/${name}`]);
      expect(run(["-L", root, ...mounts, join(root, "opt/bin/installed")])).toEqual(ran);
    });
  });

  test("has itself and its interpreter pinned under the guest linker, and no library", () => {
    const run = (...bases: string[]) =>
      runElfhost(
        ["run", "--linker", "guest", ...bases.flatMap((base) => ["--base", base]), "lib/app", "bases"],
        { cwd: built },
      );
    const loader = target === targets.riscv64 ? "ld-linux-riscv64-lp64d.so.1" : "ld-linux-x86-64.so.2";
    expect(run("binary=0x20000000", `${loader}=0x7000000000`).stdout).toContain(
      "\n0x20000000 0x7000000000\n",
    );
    const { status, stderr } = run("libc.so.6=0x30000000");
    expect(stderr).toContain("--base for libc.so.6 does not work with the guest linker");
    expect(status).toBe(125);
  });

  testWith([target.debian.tool], "keeps its sysroot's libraries when it is started in /usr", () => {
    expect(runElfhost(["run", "-L", target.debian.path, join(built, "lib/app")], { cwd: "/usr" })).toEqual(
      ran,
    );
  });

  test("sees the sysroot over the host without the sandbox, and cannot change it", () => {
    const top = scratchFolder({ "host/both": "host", "host/only": "host" });
    const root = scratchFolder({ [`.${top}/host/both`]: "sysroot", [`.${top}/host/more`]: "sysroot" });
    const tool = join(
      compileFolder([{ sources: ["linux/tool.c"], flags: ["-O2", "-static"] }], target),
      "tool",
    );
    const steps = "read both read only write new x write both x remove more list .";
    const { stdout } = runElfhost(["run", "--no-sandbox", "-L", root, tool, ...steps.split(" ")], {
      cwd: join(top, "host"),
    });
    expect(stdout).toBe("sysroot\nhost\nok\nEROFS\nEROFS\n. .. both more new only\n");
    expect(fs.readdirSync(join(top, "host"))).toEqual(["both", "new", "only"]);
  });

  if (!someTargets.includes(target)) return;

  /** The libraries that the guest itself asks Linux for, in a run of the corpus's `loading`. */
  async function openedBy(linkedBy) {
    const folder = buildCorpus(target, "GNU ld");
    const path = join(folder, "loading");
    const sysroot = findSysroot(undefined, architecture);
    const settings = {
      program: path,
      sysroot,
      mounts: [],
      libraryFolders: [],
      libraries: [],
      environment: {},
    };
    const spies = [jest.spyOn(systemCalls.openat, "run"), jest.spyOn(systemCalls.open, "run")];
    const program = boot({
      program: romModule(path),
      architecture,
      linkedBy,
      linkerImage: (name) => romModule(projectPath("roms", architecture.name, name)),
      stdout: { isTerminal: false, write() {} },
      linux: { ...guestView({ ...settings, sandbox: true }), workingDirectory: folder },
    });
    expect((await program.run()).status).toBe(CORPUS_STATUS);
    const values = spies.flatMap((spy) => spy.mock.calls.flat());
    jest.restoreAllMocks();
    return values
      .filter((value) => typeof value === "string" && /\.so\b/.test(value))
      .map((name) => name.split("/").at(-1));
  }

  test("opens no library itself by default, as it does under the guest linker", async () => {
    expect(await openedBy("guest")).toEqual(
      expect.arrayContaining(["libc.so.6", "libplugin.so", "libgcc_s.so.1"]),
    );
    expect(await openedBy(undefined)).toEqual([]);
  });
});
