// Who links a glibc program, and how a run ends when the host linker cannot go on.
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { ElfFile } from "../../src/elf/file.js";
import { openProgram } from "../../src/node/roms.js";
import { guestView } from "../../src/node/sandbox.js";
import { findSysroot } from "../../src/node/sysroot.js";
import { architectures } from "../../src/arch/index.js";
import { link } from "../../src/parent/boot.js";
import { mostTargets, testsInTurn } from "../support/depth.js";
import {
  compile,
  compileFolder,
  describeWith,
  projectPath,
  runElfhost,
  runReference,
  scratchFolder,
  wordBytesOf,
} from "../support/toolchain.js";

const headers = ["dlfcn", "stdio", "stdlib", "unistd"].map((name) => `#include <${name}.h>\n`).join("");
const source = (text: string) => `#define _GNU_SOURCE\n${headers}${text}`;
const hello = source('int main(void) { puts("hello"); return 3; }');

const elfFile = (path: string) => new ElfFile(openProgram(path).dataspace, path);

async function bootOptions(path: string) {
  const architecture = await architectures.of(elfFile(path));
  const sysroot = findSysroot(undefined, architecture);
  return {
    program: openProgram(path),
    architecture,
    linkerImage: (name) => openProgram(projectPath(`roms/${architecture.name}/${name}`)),
    linux: guestView({
      program: path,
      sysroot,
      mounts: [],
      libraryFolders: [],
      libraries: [],
      environment: {},
      sandbox: true,
    }),
  };
}

for (const target of mostTargets) {
  describeWith([...target.tools, target.debian.tool], target.name, () => {
    const testInTurn = testsInTurn(target);
    const run = (code: string, ...flags: string[]) =>
      runElfhost(["run", "--linker", "host", compile({ code: source(code), flags }, target)]);

    /** Debian 13's libc, with a loader that calls itself by another version. */
    function sysrootOfVersion(version: string) {
      const root = scratchFolder();
      const interpreter = elfFile(compile({ code: hello }, target)).interpreter;
      const libraries = join(target.debian.path, "usr/lib", target.triplet);
      const loader = fs.readFileSync(join(libraries, basename(interpreter)));
      loader.write(`release version ${version}`, loader.indexOf("release version 2.41"));
      for (const folder of ["lib", dirname(interpreter)])
        fs.mkdirSync(join(root, folder), { recursive: true });
      fs.writeFileSync(join(root, interpreter), loader);
      fs.copyFileSync(join(libraries, "libc.so.6"), join(root, "lib/libc.so.6"));
      return root;
    }

    testInTurn.each([
      ["2.99", "glibc 2.99"],
      ["2.36", "this build of glibc 2.36"],
    ])("a loader that says %s and has 2.41's structures is unknown", (version, name) => {
      const command = ["-L", sysrootOfVersion(version), compile({ code: hello }, target)];
      expect(runElfhost(["run", ...command])).toEqual({
        status: 3,
        stdout: "hello\n",
        stderr: `elfhost: the host linker does not know ${name}; using --linker guest\n`,
      });
      expect(runElfhost(["run", "--linker", "host", ...command])).toEqual({
        status: 125,
        stdout: "",
        stderr: expect.stringMatching(
          `^elfhost: the host linker does not know ${name}.*\n.*\n.*--linker guest\n$`,
        ),
      });
    });

    test("a function that is missing ends the run at its first call, as with the real loader", () => {
      const code = source('void gone(void); int main(void) { write(1, "before", 6); gone(); }');
      const folder = compileFolder(
        [
          { name: "libgone.so", code: "void gone(void) {}", flags: ["-shared"] },
          { code, flags: ["-L.", "-lgone", "-Wl,-z,lazy,-rpath,$ORIGIN"] },
          { name: "libgone.so", code: "int other;", flags: ["-shared"] },
        ],
        target,
      );
      const program = join(folder, "program");
      const expected = { status: 127, stdout: "before", stderr: expect.stringContaining("gone") };
      expect(runReference(program, [], { target })).toEqual(expected);
      expect(runElfhost(["run", "--linker", "host", program])).toEqual(expected);
    });

    testInTurn("dlmopen opens in the base namespace, and refuses any other by name", () => {
      const code = `int main(void) {
        printf("%d ", dlmopen(LM_ID_BASE, "libm.so.6", RTLD_LAZY) == dlopen("libm.so.6", RTLD_LAZY));
        puts(dlmopen(LM_ID_NEWLM, "libm.so.6", RTLD_LAZY) ? "opened" : dlerror());
      }`;
      expect(run(code)).toEqual({
        status: 0,
        stdout: expect.stringMatching(/^1 libm.so.6: .*dlmopen/),
        stderr: expect.stringMatching(/^elfhost: .*dlmopen.*--linker guest.*\n$/),
      });
    });

    testInTurn("a variable that only the real loader acts on is not ignored silently", () => {
      const { status, stderr } = runElfhost(["run", "-E", "LD_AUDIT=x.so", compile({ code: hello }, target)]);
      expect([status, stderr]).toEqual([3, expect.stringContaining("ignores LD_AUDIT")]);
    });

    const resolving = (body: string) => `static void *choose(void) { ${body}; return abort; }
      static void indirect(void) __attribute__((ifunc("choose")));
      void (*volatile pointer)(void) = indirect;
      int main(void) {}`;

    testInTurn.each([
      ["a resolver that crashes", resolving("*(volatile int *)8 = 0"), 139, /SIGSEGV[^]*choose/],
      ["a resolver that never returns", resolving("for (;;)"), 124, /IFUNC resolver .* has not returned/],
      ["a bad pointer given to dlopen", "int main(void) { dlopen((char *)8, RTLD_NOW); }", 139, /SIGSEGV/],
    ])("%s ends the run with a report", (_, code, status, report) => {
      expect(run(code)).toEqual({ status, stdout: "", stderr: expect.stringMatching(report) });
    });

    testInTurn.each([
      ["--timeout", "1", /the guest is out of time after 1 s, in the IFUNC resolver/],
      ["--max-instructions", "1M", /the guest has used its 1000000 instructions, in the IFUNC resolver/],
    ])("%s ends a resolver", (flag, value, report) => {
      // It would take many seconds to use up what any resolver may.
      const program = compile(
        { code: source(resolving("for (;;) getppid()")), flags: ["-w", "-Wl,-z,now"] },
        target,
      );
      expect(runElfhost(["run", flag, value, program])).toEqual({
        status: 124,
        stdout: "",
        stderr: expect.stringMatching(report),
      });
    });

    test("a program with glibc's loader and no libc runs", () => {
      const exit = {
        riscv64: "li a0, 6; li a7, 93; ecall",
        "x86-64": "mov $6, %edi; mov $60, %eax; syscall",
        i386: "mov $6, %ebx; mov $1, %eax; int $0x80",
      }[target.name];
      expect(run(`asm(".globl _start; _start: ${exit}");`, "-nostdlib", "-pie")).toEqual({
        status: 6,
        stdout: "",
        stderr: "",
      });
    });

    test("link binds a library, with its resolvers' choices, and runs no constructor", async () => {
      const code = `int ran;
        __attribute__((constructor)) static void run(void) { ran = 1; }
        static int chosen(void) { return 0; }
        void *choice = chosen;
        static void *choose(void) { return chosen; }
        int indirect(void) __attribute__((ifunc("choose")));
        void *pointer = indirect;`;
      const path = compile(
        { name: "libx.so", code, flags: ["-fPIC", "-shared", "-Wl,--no-as-needed", "-lm"] },
        target,
      );
      const { program, memory, objects } = link(await bootOptions(path));
      const [pointer, choice] = ["pointer", "choice"].map((name) =>
        memory.readUint(program.exported(name), wordBytesOf(target)),
      );
      expect(program.symbolAt(Number(pointer)).name).toBe("chosen");
      expect(pointer).toBe(choice);
      expect(memory.readUint(program.exported("ran"), 4)).toBe(0n);
      expect(objects.map(({ name }) => name)).toEqual([
        "binary",
        "libm.so.6",
        "libc.so.6",
        expect.stringMatching(/^ld-linux/),
      ]);
    });
  });
}
