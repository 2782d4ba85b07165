// The state and the services that the host gives glibc, against the real loader. dynamic.test.ts has the linking itself.
import fs from "node:fs";
import { join } from "node:path";
import { runUnderElfhost, runUnderRealLoader } from "../support/dynamic-kit.js";
import {
  allTargets,
  compileFolder,
  describeWith,
  i386,
  riscv64,
  scratchFolder,
} from "../support/toolchain.js";

const library = (name: string, source: string, ...flags: string[]) => ({
  name: `lib${name}.so`,
  sources: [`glibc/${source}`],
  flags: ["-O1", "-fPIC", "-shared", ...flags],
});
const partCode = {
  name: "part.o",
  sources: ["glibc/lifetimes.cc"],
  flags: ["-O1", "-fPIC", "-c", "-DLIBRARY"],
};
const part = (name: string, ...flags: string[]) => ({
  name: `lib${name}.so`,
  language: "c++",
  code: `extern const char part[] = "${name}";`,
  flags: ["-fPIC", "-shared", partCode.name, ...flags],
});

function build(target) {
  const built = compileFolder(
    [
      { sources: ["glibc/state.c"], flags: ["-O1", "-fstack-protector-all"] },
      { sources: ["glibc/tls.c"] },
      library("counter0", "counter.c"),
      library(
        "counter1",
        "counter.c",
        "-DPADDING=3000",
        ...(target === riscv64 ? [] : ["-mtls-dialect=gnu2"]),
      ),
      library("initial", "counter.c", "-ftls-model=initial-exec"),
      library("huge", "counter.c", "-ftls-model=initial-exec", "-DPADDING=9000"),
      {
        name: "libreaches.so",
        code: "extern __thread int counter; int get(void) { return counter; }",
        flags: ["-fPIC", "-shared", "-ftls-model=initial-exec", "./libcounter0.so"],
      },
      { sources: ["glibc/lifetimes.cc"], flags: ["-O1"] },
      partCode,
      ...["sleeps", "nests", "throws", "exits", "held", "reopens"].map((name) => part(name)),
      part("outer", "-Wl,--no-as-needed", "./libreopens.so"),
      part("stack", "-Wl,-z,execstack"),
      {
        name: "stack",
        code: "int run_from_stack(void); int main(void) { return run_from_stack(); }",
        flags: ["./libstack.so", "-Wl,-z,noexecstack"],
      },
    ],
    target,
  );
  const folder = scratchFolder();
  fs.cpSync(built, folder, { recursive: true });
  for (let number = 2; number < 40; number++)
    fs.copyFileSync(join(folder, `libcounter${number % 2}.so`), join(folder, `libcounter${number}.so`));
  return folder;
}

const stateVariables = {
  MALLOC_PERTURB_: "0132",
  MALLOC_MMAP_THRESHOLD_: "999999",
  GLIBC_TUNABLES: "glibc.malloc.mmap_threshold=0x10000:glibc.malloc.top_pad=0:glibc.malloc.perturb=256",
  LD_LIBRARY_PATH: "/first:/second",
};

for (const target of allTargets) {
  describeWith([...target.tools, target.debian.tool], target.name, () => {
    let cwd: string;
    beforeAll(() => void (cwd = build(target)));

    describe.each([
      ["the toolchain's glibc", undefined],
      ["Debian 13's glibc", target.debian.path],
    ])("on %s", (_, sysroot) => {
      // No exception can pass the toolchain's own loader, which lacks the unwind tables for it.
      const lifetimeVariables = target === riscv64 && !sysroot ? { NO_UNWINDING: "1" } : {};

      test.each([
        ["libc finds its guards, its main thread and its tunables", "state", 0, stateVariables],
        ["a second thread has its own TLS, also of libraries that come and go", "tls", 0, {}],
        [
          "constructors may wait, open, throw and exit, and a thread_local holds its library",
          "lifetimes",
          9,
          lifetimeVariables,
        ],
        ["a needed library makes the stack executable", "stack", 42, {}],
      ])("%s", (_, name, status, env) => {
        const run = { target, cwd, sysroot, env };
        const expected = runUnderRealLoader([`./${name}`], run);
        expect(expected).toMatchObject({ status, stderr: "" });
        expect(runUnderElfhost(["--linker", "host", `./${name}`], run)).toEqual(expected);
      });
    });
  });
}

describeWith(i386.tools, "an opened i386 library", () => {
  // malloc makes the block, and this program's spoils the vector registers.
  const code = `#include <dlfcn.h>
    #include <stdio.h>
    void *__libc_malloc(size_t);
    void *malloc(size_t size) { asm volatile("pxor %xmm1, %xmm1"); return __libc_malloc(size); }
    int main(void) {
      void *library = dlopen("./libused.so", RTLD_NOW);
      library ? printf("%d", ((int (*)(void))dlsym(library, "use"))()) : puts(dlerror());
    }`;
  const used = (padding: number) => `__thread char padding[${padding}] = { 1 };
    __thread int last;
    int use(void) {
      int kept;
      asm volatile("movd %0, %%xmm1" : : "r"(42) : "memory");
      *(volatile int *)&last = 1;
      asm volatile("movd %%xmm1, %0" : "=r"(kept) : : "memory");
      return kept + last;
    }`;
  function run(dialect: string, padding: number) {
    const flags = ["-fPIC", "-shared", `-mtls-dialect=${dialect}`];
    const cwd = compileFolder([{ code }, { name: "libused.so", code: used(padding), flags }], i386);
    return runUnderElfhost(["./program"], { target: i386, cwd });
  }

  test.each(["gnu", "gnu2"])(
    "keeps its vector registers at its first use of TLS, in the dialect %s",
    (dialect) => {
      expect(run(dialect, 4000)).toEqual({ status: 0, stdout: "43", stderr: "" });
    },
  );

  test("is refused by name if a descriptor has to reach beyond 64 KiB", () => {
    expect(run("gnu2", 70_000).stdout).toContain("a TLS descriptor for an offset of 70000");
  });
});

// Neither glibc has these on RISC-V, so the expected values are the psABI's.
describeWith(riscv64.tools, "a RISC-V TLS descriptor", () => {
  const [R_RISCV_NONE, R_RISCV_TLS_DTPMOD64, R_RISCV_TLS_DTPREL64, R_RISCV_TLSDESC] = [0, 7, 9, 12];
  const [E_SHOFF, SHDR_SIZE, SHT_RELA, RELA_SIZE] = [40, 64, 4, 24];

  function makeDescriptors(bytes: Buffer) {
    const types = { [R_RISCV_TLS_DTPMOD64]: R_RISCV_TLSDESC, [R_RISCV_TLS_DTPREL64]: R_RISCV_NONE };
    for (let header = bytes.readUint32LE(E_SHOFF); header < bytes.length; header += SHDR_SIZE) {
      if (bytes.readUint32LE(header + 4) !== SHT_RELA) continue;
      const [start, size] = [24, 32].map((field) => bytes.readUint32LE(header + field));
      for (let type = start + 8; type < start + size; type += RELA_SIZE)
        bytes[type] = types[bytes[type]] ?? bytes[type];
    }
    return bytes;
  }

  test.each([
    ["in the static block", 8],
    ["that each thread allocates", 4000],
  ])("reaches a variable %s, and changes no other register", (_, padding) => {
    const code = `#include <dlfcn.h>
      #include <stdio.h>
      int main(void) {
        int (*count)(void) = dlsym(dlopen("./libdescribed.so", RTLD_LAZY), "count");
        for (int i = 0; i < 3; i++) printf("%d ", count());
      }`;
    const cwd = scratchFolder();
    fs.cpSync(compileFolder([{ code }, library("described", "descriptor.S", `-DPADDING=${padding}`)]), cwd, {
      recursive: true,
    });
    const path = join(cwd, "libdescribed.so");
    fs.writeFileSync(path, makeDescriptors(fs.readFileSync(path)));
    expect(runUnderElfhost(["--linker", "host", "./program"], { target: riscv64, cwd })).toEqual({
      status: 0,
      stdout: "7 8 9 ",
      stderr: "",
    });
  });
});
