// Files that are not what they were taken for, as the program and as a library, and the limits on files.

import fs from "node:fs";
import { join } from "node:path";
import { RomDataspace } from "../../memory/dataspace.js";
import { architectures } from "../../src/arch/index.js";
import { inspect } from "../../src/debug/link/inspection.js";
import { DT, PT } from "../../src/elf/constants.js";
import { demangle } from "../../src/elf/demangle/index.js";
import { DynamicSection } from "../../src/elf/dynamic.js";
import { ElfFile } from "../../src/elf/file.js";
import { SymbolName } from "../../src/elf/name.js";
import { openLibrary, run } from "../../src/index.js";
import { isLong } from "../support/depth.js";
import {
  compileFolder,
  describeWith,
  projectPath,
  riscv64,
  runCommand,
  runElfhost,
  runTool,
  scratchFolder,
  x86_64,
} from "../support/toolchain.js";

const open = (bytes) => new ElfFile(new RomDataspace(new Uint8Array(bytes)), "file");
const failureOf = (promise) => promise.then(undefined, (error) => `${error.exitStatus} ${error.message}`);
const edited = (bytes, change) => {
  const copy = Buffer.from(bytes);
  change(copy);
  return copy;
};
const segmentAt = (bytes, type) => 64 + 56 * open(bytes).segments.findLastIndex((it) => it.type === type);

describeWith(riscv64.tools, "a mistaken file", () => {
  const shared = ["-shared", "-fPIC", "-nostdlib", "-Wl,--no-as-needed,-rpath-link=.,--hash-style=gnu"];
  const answer = "int answer(void) { return 42; }";
  const folder = () =>
    compileFolder([
      { name: "liba.so", code: answer, flags: [...shared, "-g"] },
      { name: "a.o", code: answer, flags: ["-c"] },
      {
        name: "a.ko",
        code: `__attribute__((section(".modinfo"))) char it[] = "license=GPL";`,
        flags: ["-c"],
      },
      { name: "n00001.so", code: "", flags: shared },
      { name: "chain.so", code: "", flags: [...shared, "n00001.so", "-Wl,-soname,n00000.so"] },
      { name: "app", code: "int answer(void); int main(void) { return answer(); }", flags: ["liba.so"] },
      {
        name: "tries",
        code: `#include <dlfcn.h>
          #include <stdio.h>
          #include <unistd.h>
          int main(int, char **words) {
            if (*words[1] == '/') return execv(words[1], words), printf("%m"), 0;
            return printf("%s", dlopen(words[1], RTLD_NOW) ? "opened" : dlerror()), 0;
          }`,
      },
    ]);
  const built = (name) => fs.readFileSync(join(folder(), name));
  const debugFile = () => {
    const path = join(scratchFolder(), "debug");
    runTool("objcopy", ["--only-keep-debug", join(folder(), "liba.so"), path]);
    return fs.readFileSync(path);
  };
  const library = () => built("liba.so");
  const asText = (change) => Buffer.from(change(built("app").toString("latin1")), "latin1");

  test.each([
    ["is empty", () => Buffer.alloc(0)],
    ["is truncated", () => library().subarray(0, 700)],
    ["is an object file", () => built("a.o")],
    ["is a Linux kernel module", () => built("a.ko")],
    ["is a core dump", () => edited(library(), (bytes) => bytes.writeUInt16LE(4, 16))],
    ["is a separate debug file", debugFile],
    [
      "is not an ELF file: it is a linker script",
      () => fs.readFileSync(join(riscv64.sysroot, "lib/libc.so")),
    ],
    ["is big-endian", () => edited(library(), (bytes) => (bytes[5] = 2))],
    ["is damaged: it was copied as text, and each LF", () => asText((text) => text.replaceAll("\n", "\r\n"))],
    ["is damaged: it was copied as text, and it has been", () => Buffer.from(built("app").toString())],
    [
      "is damaged or too large: p_memsz",
      () => edited(built("app"), (bytes) => bytes.writeUInt32LE(256, segmentAt(bytes, PT.LOAD) + 44)),
    ],
  ])("that %s is refused by name wherever it comes", async (what, make) => {
    const bytes = make();
    const libraries = { "liba.so": bytes };
    expect(await failureOf(run(bytes))).toContain(`126 /binary ${what}`);
    expect(await failureOf(openLibrary(bytes))).toContain(`126 /binary ${what}`);
    expect(await failureOf(run(built("app"), { libraries }))).toContain(`126 liba.so ${what}`);
    const opened = await run(built("tries"), { args: ["liba.so"], libraries });
    expect([opened.status, opened.stdout]).toEqual([0, expect.stringMatching(/^liba\.so[: ]/)]);
  });

  test.each([
    ["ihex", "a flash image (Intel HEX)"],
    ["srec", "a flash image (S-records)"],
    ["binary", "binary data"],
  ])("that objcopy wrote as %s points back to its ELF file", (format, what) => {
    const path = join(scratchFolder(), "image");
    runTool("objcopy", ["-O", format, "-j", ".text", join(folder(), "app"), path]);
    const { status, stderr } = runElfhost(["run", path]);
    expect([status, stderr]).toEqual([126, expect.stringContaining(what)]);
    expect(stderr).toContain("name the ELF file that it was made from");
  });

  test.each([
    ["Exec format error", () => ({ "/app": built("app").subarray(0, 700) })],
    [
      "Accessing a corrupted shared library",
      () => ({
        "/app": asText((text) => text.replace("/lib/ld-", "/bad\0ld-")),
        "/bad": "text\n".repeat(20),
      }),
    ],
  ])("fails execve with Linux's %j", async (words, files) => {
    expect((await run(built("tries"), { args: ["/app"], files: files() })).stdout).toBe(words);
  });

  test("runs if only the size of PT_DYNAMIC in memory is odd, which glibc does not mind", async () => {
    const bytes = edited(library(), (it) => it[segmentAt(it, PT.DYNAMIC) + 40]++);
    expect((await run(built("app"), { libraries: { "liba.so": bytes } })).status).toBe(42);
  });

  test("is not the verdict on a library whose name is not UTF-8", () => {
    const cwd = scratchFolder({ app: asText((text) => text.replace("liba.so", "lib\xe9.so")) });
    fs.writeFileSync(Buffer.from(join(cwd, "lib\xe9.so"), "latin1"), library());
    expect(runElfhost(["link", "--dump", "out", "app"], { cwd }).status).toBe(0);
    expect(fs.readdirSync(join(cwd, "out"))).toContain("lib%E9.so.img");
  });

  test("that is a library with an entry, as older link editors make them, is no program", async () => {
    const bytes = edited(built("chain.so"), (it) => it.writeUInt32LE(0x100, 24));
    expect(await failureOf(run(bytes))).toBe("126 /binary is a shared library, not a program");
  });

  test("has its path shown as it is, and the thing that lies in a library's place", () => {
    const cwd = scratchFolder({ "мои файлы/程序 1": built("app") });
    fs.symlinkSync("liba.so.1", join(cwd, "мои файлы/liba.so"));
    const { status, stderr } = runElfhost(["run", "мои файлы/程序 1"], { cwd });
    expect(status).toBe(127);
    expect(stderr).toContain("hint: мои файлы/liba.so is a broken symbolic link, to liba.so.1");
    fs.writeFileSync(join(cwd, "мои файлы/liba.so.1"), library());
    expect(runElfhost(["run", "мои файлы/程序 1"], { cwd }).status).toBe(42);
  });

  test("that is a FIFO is not waited for", () => {
    const cwd = scratchFolder();
    runCommand("mkfifo", ["fifo"], { cwd });
    const { status, stderr } = runElfhost(["inspect", "fifo"], { cwd });
    expect([status, stderr]).toEqual([126, expect.stringContaining("fifo is a pipe")]);
  });

  test("is inspected if it is a separate debug file", async () => {
    expect((await inspect(open(debugFile()), architectures)).parent.action).toMatch(/separate debug file/);
  });

  test("is refused unread if it is too large", () => {
    const head = library();
    const source = {
      length: 2 ** 40,
      read: (offset, into) => into.set(head.subarray(offset, offset + into.length)),
    };
    expect(() => new ElfFile(new RomDataspace(source), "file")).toThrow("and the limit is 17179869184");
  });

  test("ends a chain of libraries that has no end, and dlopen survives that", async () => {
    const link = built("chain.so").toString("latin1");
    const next = (name) => `n${String(Number(name.slice(1, 6)) + 1).padStart(5, "0")}.so`;
    const roms = [
      (name) =>
        /^n\d/.test(name)
          ? Buffer.from(link.replaceAll("n00001.so", next(name)).replaceAll("n00000.so", name), "latin1")
          : undefined,
    ];
    const message = "cannot load n01025.so: the limit on dependency depth is 1024";
    expect((await run(built("tries"), { args: ["n00000.so"], roms })).stdout).toContain(message);
    expect(
      await failureOf(
        run(built("app"), { preload: ["n00001.so"], libraries: { "liba.so": library() }, roms }),
      ),
    ).toBe(`124 ${message}`);
  });

  test("with one long hash chain costs a bounded number of steps", () => {
    const [original, symbols] = [library(), 10_000];
    const table = Buffer.alloc(28 + 4 * symbols);
    [1, 1, 1, 0, -1, -1, 1].forEach((word, index) => table.writeInt32LE(word, 4 * index));
    table.writeInt32LE(1, table.length - 4);
    const bytes = Buffer.concat([original, table]);
    const { loads, segments } = open(original);
    const { offset, address } = loads.at(-1);
    for (const field of [32, 40])
      bytes.writeUInt32LE(bytes.length - offset, segmentAt(original, PT.LOAD) + field);
    let tag = segments.find(({ type }) => type === PT.DYNAMIC).offset;
    while (bytes.readUInt32LE(tag) !== DT.GNU_HASH) tag += 16;
    bytes.writeUInt32LE(address + original.length - offset, tag + 8);
    const { hashTable } = new DynamicSection(open(bytes));
    const name = SymbolName.of("x".repeat(4000));
    expect(hashTable.first(name)).toBe(0);
    expect(() => Array.from({ length: 100 }, () => hashTable.first(name))).toThrow("DT_GNU_HASH has chains");
  });
});

test("a name whose packs double at each step stays mangled", () => {
  let name = "1fIJEEvv";
  for (let level = 0; level < 60; level++) name = `Z${name}E1fIJT_T_EEvv`;
  expect(demangle(`_Z${name}`)).toBe(`_Z${name}`);
});

test("a big-endian file is inspected, and refused", async () => {
  const bytes = Buffer.alloc(120);
  bytes.write("\x7fELF\x02\x02\x01", "latin1");
  for (const [at, value] of [
    [16, 2],
    [18, 22],
    [22, 1],
    [30, 0x1040],
    [38, 64],
    [54, 56],
    [56, 1],
    [66, PT.LOAD],
    [102, 120],
    [110, 0x200],
  ])
    bytes.writeUInt16BE(value, at);
  expect(await inspect(open(bytes), architectures)).toMatchObject({
    header: { machine: "big-endian s390", type: "EXEC", entry: "0x1040" },
    segments: [{ type: "LOAD", fileSize: "0x78", memorySize: "0x200" }],
    parent: { kind: "refused", action: "file is built for big-endian s390, which is not supported" },
  });
});

// Its fixtures have packed relocations and TLS descriptors too.
describeWith(x86_64.tools, "seeded damage to programs and libraries", () => {
  test("gives only typed errors and guest faults on every road", () => {
    const main = projectPath("scripts/fuzz/frame/main.js");
    const cases = isLong ? 250 : 100;
    const { status, stdout } = runCommand(process.execPath, [
      main,
      "files",
      "--arch",
      "x86-64",
      "--cases",
      String(cases),
    ]);
    expect(stdout).toContain(`${cases} cases, 0 findings`);
    for (const outcome of ["inspect: read", "link: linked", "link: DAMAGED_ELF", "run: SIGSEGV"])
      expect(stdout).toContain(outcome);
    expect(status).toBe(0);
  });
});
