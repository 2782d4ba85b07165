import { describeWith, riscv64, runElfhost, allTargets } from "../support/toolchain.js";
import { buildLibrary } from "./library-kit.js";

const call = (...words: string[]) => runElfhost(["call", ...words]);

for (const { name, tools, debian } of allTargets) {
  describeWith([...tools, debian.tool], `elfhost call on ${name}`, () => {
    test("prints the result alone", () => {
      const outcome = call(
        "-L",
        debian.path,
        "libz.so.1",
        "ulong crc32(ulong, str, u32)",
        "0",
        "123456789",
        "0x9",
      );
      expect(outcome).toEqual({ status: 0, stdout: `${0xcbf43926}\n`, stderr: "" });
    });
  });
}

describeWith(riscv64.tools, "elfhost call", () => {
  const library = () => buildLibrary("calls.c", riscv64);

  test.each(["host", "guest"])("the result follows the function's output, with the %s linker", (linker) => {
    const words = [
      "i32 printf(str, ..., i64, f64, f64, ptr)",
      "%ld %g %g %p\n",
      "-0x10",
      "-inf",
      "nan",
      "null",
    ];
    const outcome = call("--linker", linker, "-E", "FAREWELL=bye", library(), ...words);
    expect(outcome).toEqual({ status: 0, stdout: "-16 -inf nan (nil)\n19\nbye", stderr: "" });
  });

  test.each([
    [["libm.so.6", "double pow(double x, double y);", "2", "10"], "1024"],
    [["libc.so.6", "char *dirname(char *path);", "/usr/lib"], "/usr"],
    [["libc.so.6", "char *setlocale(int category, const char *_Nullable locale);", "6", "NULL"], "C"],
    [["libc.so.6", "size_t strlen(const char *s);", "null"], "4"],
    [["libc.so.6", "bool abs(bool)", "true"], "true"],
    [["--architecture", "riscv64", "libc.so.6", "char abs(char)", "200"], "200"],
  ])("%j prints %s", (words, result) => {
    expect(call(...words)).toEqual({ status: 0, stdout: `${result}\n`, stderr: "" });
  });

  test.each([
    [["--architecture", "riscv64", "libc.so.6", "char abs(char)", "-1"], 125, "must be from 0 to 255"],
    [["libc.so.6", "int printf(const char *format, ...);", "%d", "1"], 125, "types after the dots"],
    [["libm.so.6", "f64 pow(f64, f64)", "2"], 125, "pow takes 2 arguments, not 1"],
    [["libc.so.6", "i32 abs(i32)", "1.5"], 125, 'argument 1 of abs: expected i32, not "1.5"'],
    [["libm.so.6", "f64 pwo(f64)", "1"], 127, /similar: +pow/],
    [["libc.so.6", "void exit(i32)", "7"], 7, /^$/],
    [["libc.so.6", "size_t strlen(ptr)", "0x10"], 139, /SIGSEGV[^]*libc.so.6!strlen[^]*registers/],
    [["--timeout", "100ms", "libc.so.6", "u32 sleep(u32)", "60"], 124, "sleep is out of time"],
  ])("%j gives status %d", (words, status, message) => {
    expect(call(...words)).toEqual({ status, stdout: "", stderr: expect.stringMatching(message) });
  });
});
