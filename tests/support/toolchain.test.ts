import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  compile,
  compileFolder,
  describeWith,
  Random,
  riscv64,
  runReference,
  scratchFolder,
} from "./toolchain.js";

describeWith(riscv64.tools, "the tests' toolchain", () => {
  test("builds again when a header changes, and not otherwise", () => {
    const folder = scratchFolder({
      "a b/value.h": "#define VALUE 3",
      "a b/main.c": '#include "value.h"\nint main() { return VALUE; }',
      "other.c": "int other;",
    });
    const recipe = { sources: [join(folder, "a b/main.c"), join(folder, "other.c")] };
    const first = compile(recipe);
    expect(compile(recipe)).toBe(first);
    writeFileSync(join(folder, "a b/value.h"), "#define VALUE 4");
    expect([first, compile(recipe)].map((program) => runReference(program).status)).toEqual([3, 4]);
  });

  test("builds again when a linker input changes", () => {
    const script = join(scratchFolder(), "the value.ld");
    const code = ".globl _start\n_start: lui a0, %hi(value); addi a0, a0, %lo(value); li a7, 93; ecall";
    for (const value of [5, 6]) {
      writeFileSync(script, `value = ${value};`);
      const program = compile({ code, language: "assembly", flags: ["-static", "-nostdlib", script] });
      expect(runReference(program).status).toBe(value);
    }
  });

  test("links a program with a library in the same folder", () => {
    const folder = compileFolder([
      { name: "libseven.so", code: "int seven() { return 7; }", flags: ["-shared", "-fPIC"] },
      {
        name: "main",
        code: 'extern "C" int seven(); int main() { return seven(); }',
        language: "c++",
        flags: ["-L.", "-lseven", "-Wl,-rpath,$ORIGIN"],
      },
    ]);
    expect(runReference(join(folder, "main")).status).toBe(7);
  });

  test("passes the streams and the environment, and gives a kill as 128 + signal", () => {
    const code = `#include <stdio.h>
      #include <stdlib.h>
      int main() { putchar(getchar()); fflush(stdout); fputs(getenv("WORD"), stderr); abort(); }`;
    const outcome = runReference(compile({ code }), [], { stdin: "x", env: { WORD: "y" } });
    expect(outcome).toEqual({ status: 134, stdout: "x", stderr: "y" });
  });

  test("fails with the compiler's message", () => {
    expect(() => compile({ code: "#error broken on purpose" })).toThrow("broken on purpose");
  });
});

test("the generator gives SplitMix64's published sequence", () => {
  const random = new Random(1234567);
  expect([random.u64(), random.u64()]).toEqual([6457827717110365317n, 3203168211198807973n]);
});
