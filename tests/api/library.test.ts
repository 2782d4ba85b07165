import { readFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync, inflateSync } from "node:zlib";
import { openLibrary as openInBrowser } from "../../src/browser.js";
import { hostFunction, openLibrary } from "../../src/index.js";
import { onMusl } from "../support/dynamic-kit.js";
import { thrownBy } from "../support/errors.js";
import { compile, describeWith, riscv64, allTargets } from "../support/toolchain.js";
import { buildLibrary, open } from "./library-kit.js";

function collector() {
  const output = { text: "", write: (bytes) => void (output.text += Buffer.from(bytes)) };
  return output;
}

for (const target of allTargets) {
  describeWith([...target.tools, target.debian.tool], `Debian's ${target.name} libraries`, () => {
    const debian = { sysroot: target.debian.path };
    const wordBytes = target.name === "i386" ? 4 : 8;

    test("libz gives the CRC's check value, and agrees with Node's zlib", async () => {
      const libz = await open("libz.so.1", debian);
      expect(libz.architecture).toBe(target.name);
      expect(libz.function("ulong crc32(ulong, str, u32)")(0, "123456789", 9)).toBe(0xcbf43926n);
      const text = Buffer.from(Array.from({ length: 5000 }, (_, index) => index * index).join());
      const convert = (name: string, input: Buffer) => {
        const [output, size] = [Buffer.alloc(text.length), BigUint64Array.of(BigInt(text.length))];
        expect(libz.function(`i32 ${name}(ptr, ptr, ptr, ulong)`)(output, size, input, input.length)).toBe(0);
        return output.subarray(0, Number(size[0]));
      };
      expect(inflateSync(convert("compress", text)).equals(text)).toBe(true);
      expect(convert("uncompress", deflateSync(text)).equals(text)).toBe(true);
    });

    test("libm computes, and sets errno", async () => {
      // With no sysroot, its folder has to give the loader as well as libc.
      const libm = await open(join(debian.sysroot, "usr/lib", target.triplet, "libm.so.6"));
      expect(libm.function("f64 pow(f64, f64)")(2, 10)).toBe(1024);
      expect(libm.function("f32 sqrtf(f32)")(2)).toBe(Math.fround(Math.SQRT2));
      const exponent = new Int32Array(1);
      expect([libm.function("f64 frexp(f64, ptr)")(48, exponent), exponent[0]]).toEqual([0.75, 6]);
      expect(libm.function("f64 log(f64)")(-1)).toBeNaN();
      const EDOM = 33;
      expect(libm.memory.get(libm.symbol("errno"), "i32")).toBe(EDOM);
    });

    test("libsqlite3 gives its rows to a callback, and qsort asks a comparator", async () => {
      const sqlite = await open("libsqlite3.so.0", debian);
      const { memory } = sqlite;
      const database = new BigUint64Array(1);
      expect(sqlite.function("i32 sqlite3_open(str, ptr)")(":memory:", database)).toBe(0);
      const rows = [];
      const onRow = hostFunction("i32 (ptr, i32, ptr, ptr)", (_, count, values) => {
        const column = (_, index) => memory.readString(memory.get(values + BigInt(wordBytes * index), "ptr"));
        rows.push(Array.from({ length: count }, column));
        return 0;
      });
      const sql =
        "create table t(a, b); insert into t values (3, 'x'), (1, 'y'); select a * 1.5, b from t order by a";
      const execute = sqlite.function("i32 sqlite3_exec(ptr, str, ptr, ptr, ptr)");
      expect(execute(database[0], sql, onRow, null, null)).toBe(0);
      expect(rows.join(" ")).toBe("1.5,y 4.5,x");

      const numbers = Int32Array.of(5, -2, 9, 0);
      const compare = hostFunction("i32 (ptr, ptr)", (a, b) => memory.get(a, "i32") - memory.get(b, "i32"));
      sqlite.function("void qsort(ptr, size_t, size_t, ptr)")(numbers, numbers.length, 4, compare);
      expect([...numbers]).toEqual([-2, 0, 5, 9]);
    });

    test("a library on musl is started too", async () => {
      const flags = ["-O2", "-fPIC", "-shared"];
      const path = compile(
        onMusl({ name: "libcalls.so", sources: ["library/calls.c"], flags }, target),
        target,
      );
      const stdout = collector();
      const library = await open(path, { ...debian, env: { FAREWELL: "bye" }, stdout: stdout.write });
      expect(library.memory.get(library.symbol("started"), "i32")).toBe(65);
      expect(library.function("i32 count()")()).toBe(42);
      expect(library.memory.get(library.symbol("per_thread"), "i32")).toBe(42);
      expect(library.function("long in_thread(ptr, ptr)")(null, 21)).toBe(42n);
      library.dispose();
      expect(stdout.text).toBe("bye");
    });
  });

  describeWith(target.tools, `the life of a ${target.name} library`, () => {
    const path = () => buildLibrary("calls.c", target);

    test("lines appear at once, and the rest when the destructors have run", async () => {
      const stdout = collector();
      const library = await open(readFileSync(path()), { env: { FAREWELL: "bye" }, stdout: stdout.write });
      const printf = library.function("i32 printf(str, ...)");
      printf("one\ntwo ");
      expect(stdout.text).toBe("one\n");
      library.dispose();
      expect(stdout.text).toBe("one\ntwo bye");
      expect(thrownBy(() => printf("")).code).toBe("DISPOSED");
    });

    test("one without libc needs no sysroot, and so opens in a browser", async () => {
      const bytes = readFileSync(buildLibrary("bare.c", target, "-nostdlib"));
      const library = await openInBrowser(bytes);
      const compute = library.function("i32 compute(i32)");
      expect([compute(10), compute(10)]).toEqual([125, 126]);
      const text = library.allocate("pages");
      expect(library.memory.readString(text)).toBe("pages");
      library.free(text);
      expect(thrownBy(() => library.free(text)).code).toBe("BAD_ADDRESS");
      library.dispose();
    });

    test("C++ catches its exceptions, and one that escapes is a fault", async () => {
      const library = await open(buildLibrary("throwing.cc", target), { stderr: () => {} });
      expect(library.function("i32 deep::caught(i32)")(6)).toBe(7);
      expect(thrownBy(library.function("void uncaught()")).message).toContain("SIGABRT");
    });

    test("a program's constructors run, and its main does not", async () => {
      const code = `int n; __attribute__((constructor)) void c(void) { n = 3; }
        int times(int x) { return n * x; } int main(void) { n = 4; }`;
      const library = await open(compile({ code }, target));
      expect(library.function("i32 times(i32)")(5)).toBe(15);
    });
  });
}

describeWith(riscv64.tools, "a library that fails or waits", () => {
  const target = riscv64;
  const path = () => buildLibrary("calls.c", target);

  test("after exit, only a snapshot brings it back", async () => {
    const library = await open(path());
    const count = library.function("i32 count()");
    const snapshot = library.snapshot();
    expect(count()).toBe(42);
    const error = thrownBy(() => library.function("void exit(i32)")(3));
    expect([error.code, error.message]).toEqual(["GUEST_EXITED", "exit exited with status 3"]);
    expect(thrownBy(count).code).toBe("GUEST_EXITED");
    library.restore(snapshot);
    expect(count()).toBe(42);
  });

  test("limits apply to each call", async () => {
    const spin = (await open(path(), { maxInstructions: 1000 })).function("void spin(i64)");
    for (let round = 0; round < 20; round++) spin(50);
    expect(thrownBy(() => spin(-1)).code).toBe("LIMIT_REACHED");
    expect(spin(1)).toBeUndefined();
  });

  test("a sleep runs out of time", async () => {
    const sleep = (await open(path(), { timeoutSeconds: 0.3 })).function("u32 sleep(u32)");
    expect(thrownBy(() => sleep(100)).code).toBe("LIMIT_REACHED");
    await expect(sleep.async(100)).rejects.toMatchObject({ code: "LIMIT_REACHED" });
    expect(sleep(0)).toBe(0);
  });

  test("async calls wait for input in turn, where a plain call says to use them", async () => {
    async function* stdin() {
      await new Promise((resolve) => setTimeout(resolve, 5));
      yield "ab";
    }
    const read = (await open(path(), { stdin: stdin() })).function("long read(i32, ptr, size_t)");
    const [first, second] = [Buffer.alloc(1), Buffer.alloc(1)];
    expect(thrownBy(() => read(0, first, 1)).details).toContainEqual([
      "hint",
      expect.stringContaining(".async"),
    ]);
    const both = Promise.all([read.async(0, first, 1), read.async(0, second, 1)]);
    expect(thrownBy(() => read(0, first, 1)).message).toContain("an asynchronous call is under way");
    expect([await both, `${first}${second}`]).toEqual([[1n, 1n], "ab"]);
  });

  test("an async call yields, so that an abort or dispose ends it", async () => {
    const controller = new AbortController();
    const library = await open(path(), { signal: controller.signal });
    const spin = library.function("void spin(i64)");
    setTimeout(() => controller.abort());
    await expect(spin.async(-1)).rejects.toMatchObject({ code: "ABORTED" });
    expect(spin(1)).toBeUndefined();

    const other = await open(path());
    setTimeout(() => other.dispose());
    await expect(other.function("u32 sleep(u32)").async(100)).rejects.toMatchObject({ code: "DISPOSED" });
  });

  test.each([
    ["a missing name", () => "libnone.so", "LIBRARY_NOT_FOUND"],
    ["a missing path", () => "./libnone.so", "FILE_NOT_FOUND"],
    ["text", () => Buffer.from("no library"), "NOT_ELF"],
    [
      "a static program",
      () => compile({ code: "void _start() {}", flags: ["-nostdlib", "-static"] }, target),
      "UNSUPPORTED_ELF",
    ],
  ])("%s is refused", async (_, source, code) => {
    await expect(openLibrary(source(), { architecture: target.name })).rejects.toMatchObject({ code });
  });
});
