// The guests that the release's tests share, and the command as the package names it.
import fs from "node:fs";
import { join } from "node:path";
import {
  compileFolder,
  projectPath,
  riscv64,
  runCommand,
  scratchFolder,
  testdata,
  x86_64,
} from "../support/toolchain.js";

export const manifest = JSON.parse(fs.readFileSync(projectPath("package.json"), "utf8"));

export const architectures = ["riscv64", "x86-64"];

export const compilers = ["riscv64-gcc", "x86-64-gcc"];

/** The tester's own settings stay out. */
const NO_DEFAULTS = { ELFHOST_SYSROOT: undefined, QEMU_LD_PREFIX: undefined, LD_LIBRARY_PATH: undefined };

/** Runs the package's `bin`. `words` are split at spaces outside single quotes, and `more` are taken as they are. */
export function elfhost(words: string, more: string[] = [], options = {}) {
  const split = [...words.matchAll(/'([^']*)'|\S+/g)].map(([word, quoted]) => quoted ?? word);
  const args = [projectPath(manifest.bin.elfhost), ...split, ...more];
  return runCommand(process.execPath, args, {
    cwd: guests(),
    ...options,
    env: { ...NO_DEFAULTS, ...options.env },
  });
}

/** Runs a program of testdata/release/programs, which imports the package by its name and checks it with node:test. */
export function expectToPass(program: string, args: string[] = []) {
  const path = testdata("release/programs", program);
  const { status, stdout, stderr } = runCommand(process.execPath, ["--test-reporter=spec", path, ...args], {
    cwd: guests(),
    env: NO_DEFAULTS,
  });
  if (status !== 0) throw new Error(stdout + stderr);
  expect(stdout).toMatch(/\bpass [1-9]/);
}

const library = (name: string, code: string, ...flags: string[]) => ({
  name,
  code,
  flags: ["-shared", "-fPIC", "-nostdlib", `-Wl,-soname,${name.replace(/.*\//, "")}`, ...flags],
});

const probeAndApp = [
  {
    name: "libprobe.so",
    sources: ["release/linux/probe.c"],
    flags: [
      "-g",
      "-Wl,-z,lazy",
      "-shared",
      "-fPIC",
      `-Wl,-soname,libprobe.so,--version-script=${testdata("release/linux/probe.map")}`,
    ],
  },
  { name: "app", sources: ["release/linux/app.c"], flags: ["-fPIE", "-pie", "-Wl,-z,lazy", "libprobe.so"] },
];

const EXIT_WITH_9 = ".globl _start\n_start: li a0, 9; li a7, 93; ecall";

const riscvOutputs = [
  ...probeAndApp,
  library("rom/libloud.so", 'const char *greeting(void) { return "HELLO"; }'),
  library("root/lib/libinroot.so", "int in_root;"),
  library("shown/libshown.so", "int shown;"),
  library("old/libprobe.so", "int probe;", "-Wl,--default-symver"),
  library("libneedy.so", "void absent(void); void needy(void) { absent(); }", "-Wl,-z,lazy"),
  library("librpath.so", "int rpath;", "-Wl,--disable-new-dtags,-rpath,/old,--default-symver"),
  library("librunpath.so", "int runpath;", "-Wl,--enable-new-dtags,-rpath,/new,-z,now"),
  { name: "static", code: EXIT_WITH_9, language: "assembly", flags: ["-nostdlib", "-static"] },
  { name: "object.o", code: "int object;", flags: ["-c"] },
  {
    name: "recursive",
    code: "void _start(void) { _start(); }",
    flags: ["-nostdlib", "-static", "-fasynchronous-unwind-tables"],
  },
  // A loader that elfhost cannot know, and a program that names it.
  { name: "root/lib/ld-own.so", code: EXIT_WITH_9, language: "assembly", flags: ["-nostdlib", "-shared"] },
  {
    name: "root/bin/foreign",
    code: EXIT_WITH_9,
    language: "assembly",
    flags: ["-nostdlib", "-pie", "-Wl,--dynamic-linker=/lib/ld-own.so"],
  },
  // A component that is larger than the default linker area.
  {
    name: "huge",
    code: "char huge[400 << 20];",
    flags: ["-nostdlib", "-pie", "-Wl,--dynamic-linker=ld.lib.so,-e,0"],
  },
];

const x86Outputs = [
  ...probeAndApp,
  // It has a relocation of 32 bits.
  library("libnear.so", 'int near; __asm__(".data; .long near; .text");', "-Wl,-z,noreloc-overflow"),
];

let folder: string | undefined;

/**
 * A scratch folder with the riscv64 guests above. `root/` is a sysroot, `x86-64/` has that machine's `app`, and
 * `components/` the frozen components.
 */
export function guests() {
  if (folder) return folder;
  const built = compileFolder(riscvOutputs, riscv64);
  const app = fs.readFileSync(join(built, "app"));
  const fromSysroot = (path: string) => [`root/${path}`, fs.readFileSync(join(riscv64.sysroot, path))];
  folder = scratchFolder({
    ...Object.fromEntries(["lib/libc.so.6", "lib/ld-linux-riscv64-lp64d.so.1"].map(fromSysroot)),
    "root/marker": "in the root",
    "shown/note": "mounted",
    "writable/.keep": "",
    "empty/.keep": "",
    "a:b/.keep": "",
    "lonely/app": app,
    "old/app": app,
    truncated: app.subarray(0, 100),
    text: "no ELF file",
  });
  fs.cpSync(built, folder, { recursive: true });
  fs.cpSync(compileFolder(x86Outputs, x86_64), join(folder, "x86-64"), { recursive: true });
  fs.cpSync(testdata("release/components/23b7930"), join(folder, "components"), { recursive: true });
  return folder;
}
