import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { tools } from "../../scripts/tools.js";
import { isLong, someTargets } from "../support/depth.js";
import {
  allTargets,
  compile,
  compileFolder,
  describeWith,
  i386,
  riscv64,
  runCommand,
  runElfhost,
  scratchFolder,
  targets,
  testWith,
  x86_64,
} from "../support/toolchain.js";

const sources = ["linux/processes.c"];
const common = ["-O1", "-w"];
const settings = () => ({ cwd: scratchFolder(), encoding: "latin1" as const });
const run = (...args: string[]) => runElfhost(["run", ...args], settings());

function build(target, linkage = "dynamic", ...more: string[]) {
  if (linkage === "static") return compile({ sources, flags: [...common, "-static"] }, target);
  const plugin = {
    name: "plugin.so",
    sources: ["linux/processes-plugin.c"],
    flags: ["-shared", "-fPIC", ...more],
  };
  const flags = [...common, '-DPLUGIN="plugin.so"', "-Wl,-rpath,$ORIGIN,-z,lazy", ...more];
  return join(compileFolder([plugin, { sources, flags }], target), "processes");
}

// qemu-user cannot execute a foreign program, and its vfork is a fork. So the host's kernel is the reference for both.
const native = Object.values(targets).find(({ nativeOn }) => nativeOn === process.arch) ?? x86_64;
const references = new Map();

function reference(linkage: string) {
  if (!references.has(linkage)) references.set(linkage, runCommand(build(native, linkage), [], settings()));
  return references.get(linkage);
}

const everyTool = allTargets.flatMap((target) => target.tools);

for (const target of allTargets) {
  describeWith(everyTool, `processes on ${target.name}`, () => {
    test.each([
      ...(target !== i386 || isLong ? [["static", "--deterministic"]] : []),
      ["dynamic", "--linker=host"],
    ])("a %s program forks, waits and executes as on Linux, with %s", (linkage, option) => {
      expect(reference(linkage)).toMatchObject({ status: 0, stderr: "" });
      expect(run(option, build(target, linkage))).toEqual(reference(linkage));
    });

    const others = target === x86_64 ? [riscv64, i386] : [x86_64];
    test.each(others)("a program executes one for $name, which finds its own libraries", (other) => {
      const cwd = scratchFolder();
      copyFileSync(build(other), join(cwd, "other"));
      const outcome = runElfhost(["run", build(target), "run", "./other"], { cwd });
      expect(outcome).toEqual({
        status: 8,
        stdout: expect.stringMatching(/^status_of.*: 2048\n$/),
        stderr: "",
      });
    });

    if (!someTargets.includes(target) && !isLong) return;

    testWith(
      [target.debian.tool],
      "busybox sh runs pipelines, substitutions, jobs and Debian's programs",
      () => {
        const script = `
        printf 'b\\na\\n' | /usr/bin/sort | (read first; echo "$first $(/usr/bin/cat)") > file; /usr/bin/cat < file
        printf '#!/usr/bin/busybox sh\\necho $0 $1; exit 3' > script; chmod +x script; ./script one; echo $?
        sleep 100 & kill $!; wait $! 2> /dev/null; echo $?
        yes | head -n 1; ./absent 2> /dev/null; echo $?`;
        const { path } = target.debian;
        expect(run("-L", path, join(path, "usr/bin/busybox"), "sh", "-c", script)).toEqual({
          status: 0,
          stdout: "a b\n./script one\n3\n143\ny\n127\n",
          stderr: "",
        });
      },
    );
  });
}

describeWith([...riscv64.tools, ...native.tools], "processes", () => {
  test("work under the guest's linker", () => {
    expect(run("--linker", "guest", build(riscv64))).toEqual(reference("dynamic"));
  });

  testWith(["x86-64-musl"], "work when the host links musl", () => {
    const specs = `-specs=${tools["x86-64-musl"].file}`;
    const program = build(x86_64, "dynamic", specs);
    const expected = runCommand(program, ["linking"], settings());
    expect(expected.stdout).toContain("function(): 144");
    expect(run("--linker", "host", program, "linking")).toEqual(expected);
  });

  test("a child that lacks a library or a symbol ends with 127, and says so on its own standard error", () => {
    const library = (name: string, code: string) => ({ name, code, flags: ["-shared", "-fPIC"] });
    const code = "int absent(void); int main(void) { return absent(); }";
    const folder = compileFolder([
      library("libgone.so", "int absent(void) { return 0; }"),
      library("libempty.so", ""),
      { name: "needy", code, flags: ["-L.", "-lgone"] },
      { name: "lost", code, flags: ["-L.", "-lgone", "-Wl,-dynamic-linker,/no/loader"] },
    ]);
    const cwd = scratchFolder();
    const script = `mkdir a b; cp $0/needy $0/lost a; cp $0/needy b; cp $0/libempty.so b/libgone.so`;
    runCommand("/bin/sh", ["-c", script, folder], { cwd });
    // This would fail in a later program, which has no object of that name.
    const options = ["--base", "processes=0x20000000"];
    const outcome = runElfhost(["run", ...options, build(riscv64), "run", "a/needy", "b/needy", "a/lost"], {
      cwd,
    });
    expect(outcome.stdout.match(/(?<=: )\w+$/gm)).toEqual([`${127 << 8}`, `${127 << 8}`, "ENOENT", "0"]);
    expect(outcome).toMatchObject({ status: 8, stderr: "" });
    expect(readFileSync(join(cwd, "errors"), "utf8")).toMatch(
      /^elfhost: libgone.so not found .*\nelfhost: .*absent.*\n$/,
    );
  });

  test("a child's fault is reported, and the run ends with the first process while another lives", () => {
    expect(run(build(riscv64), "crash")).toEqual({
      status: 11,
      stdout: "",
      stderr: expect.stringMatching(
        /^elfhost: process \d+ \(processes\) was killed by SIGSEGV at .* main .*0x8\b.*\n$/,
      ),
    });
  });

  test("--max-memory covers all processes, and one that ends gives its share back", () => {
    const hoard = (...args: string[]) =>
      run("--max-memory", "32M", build(riscv64, "static"), "hoard", ...args);
    expect(hoard()).toMatchObject({ status: 0, stderr: "" });
    expect(hoard("and stay")).toMatchObject({ status: 124, stderr: expect.stringContaining("--max-memory") });
  });

  test("the 257th process is refused", () => {
    expect(run(build(riscv64, "static"), "endless").stdout).toBe("255, then EAGAIN\n");
  });
});
