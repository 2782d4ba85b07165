import { hostFunction } from "../../src/index.js";
import { thrownBy } from "../support/errors.js";
import { describeWith, allTargets } from "../support/toolchain.js";
import { buildLibrary, open } from "./library-kit.js";

for (const target of allTargets) {
  describeWith(target.tools, `calls into a ${target.name} library`, () => {
    let library;
    const call = (signature: string, ...values) => library.function(signature)(...values);
    beforeAll(async () => (library = await open(buildLibrary("calls.c", target))));

    test("twenty mixed arguments arrive where gcc looks for them", () => {
      const types = "i8,f32,u8,f64,i16,f32,u16,f64,i32,f32,u32,f64,i64,f32,u64,f64,str,f32,i8,f64";
      // prettier-ignore
      const values = [
        -128, 1.5, 255, -2.25, -32768, 3.5, 65535, 4.75, -2147483648, 5.5,
        4294967295, 6.125, -(2n ** 63n), 7.5, 2n ** 64n - 1n, 8.25, "héllo", -9.5, -1, 10.75,
      ];
      expect(call(`str mixed(${types})`, ...values)).toBe(values.join(" "));
    });

    test("floats beyond the float registers", () => {
      const signature = "f64 weigh(f32, f64, f32, f64, f32, f64, f32, f64, f32, f64, i32)";
      expect(call(signature, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)).toBe((11 * 12 * 23) / 6);
    });

    test("narrow values are extended, and a result's upper bits are ignored", () => {
      expect(call("i32 is_top_bit(u32)", 0x8000_0000)).toBe(1);
      expect(call("i8 low_signed(i64)", 0x1234_5680)).toBe(-128);
      expect(call("u16 low_unsigned(i64)", -2)).toBe(65534);
      expect(call("u32 low_word(i64)", -2)).toBe(2 ** 32 - 2);
      expect(call("f32 half(f32)", 0.1)).toBe(Math.fround(0.1) / 2);
    });

    test("float results that are not taken do not pile up", () => {
      for (let time = 0; time < 9; time++) call("void half(f32)", 1);
      expect(call("f32 half(f32)", 3)).toBe(1.5);
    });

    test("variadic arguments, with floats promoted", () => {
      const buffer = Buffer.alloc(80);
      const floats = [1, 2, 3, 4, 5, 6, 7, 8, 9.5];
      const signature = `i32 snprintf(ptr, size_t, str, ..., i8, f32, ${floats.map(() => "f64")}, str)`;
      const length = call(signature, buffer, 80, `%d${" %g".repeat(10)} %s`, -3, 0.5, ...floats, "end");
      expect(buffer.toString("utf8", 0, length)).toBe("-3 0.5 1 2 3 4 5 6 7 8 9.5 end");
    });

    test("the rounding mode lasts from call to call", async () => {
      const libm = await open("libm.so.6", { architecture: target.name });
      const upward = { riscv64: 3, "x86-64": 0x800, i386: 0x800 }[target.name];
      expect(libm.function("i32 fesetround(i32)")(upward)).toBe(0);
      expect(libm.function("f64 rint(f64)")(1.25)).toBe(2);
    });

    test.each([3, 3_000_000])("arrays of %d bytes go in and come back", (size) => {
      const [from, to] = [new Uint8Array(size).fill(7), new Uint8Array(size + 2)];
      call("void add_one(ptr, ptr, size_t)", from, to.subarray(1, -1), size);
      expect([to[0], to[1], to[size], to[size + 1]]).toEqual([0, 8, 8, 0]);
      expect(library.memory.regions().filter(({ name }) => name === "[arguments]")).toEqual([]);
    });

    test("views of one buffer keep their places", () => {
      const bytes = Uint8Array.of(1, 0, 0, 0);
      call("void add_one(ptr, ptr, size_t)", bytes, bytes.subarray(1), 3);
      expect([...bytes]).toEqual([1, 2, 3, 4]);
      call("void add_one(ptr, ptr, size_t)", bytes, bytes, 4);
      expect([...bytes]).toEqual([2, 3, 4, 5]);
      expect(call("long distance(ptr, ptr)", bytes.subarray(4), bytes)).toBe(-4n);
    });

    test("a returned string may lie in an argument, or be null", () => {
      expect(call("str strchr(str, i32)", "key=value", 61)).toBe("=value");
      expect(call("str strchr(str, i32)", `${"x".repeat(9000)}=far`, 61)).toBe("=far");
      expect(call("str strchr(str, i32)", "key", 61)).toBe(null);
    });

    test.each([
      ["i32 abs(i32)", [], "abs takes 1 argument, not 0"],
      ["i32 abs(i32)", [2 ** 31], "argument 1 of abs must be from -2147483648 to 2147483647 (i32)"],
      ["i32 abs(u8)", [-1], "must be from 0 to 255"],
      ["i32 abs(i32)", [1.5], "must be an integer"],
      ["i32 abs(i32)", ["1"], 'not "1"'],
      ["i64 labs(i64)", [2 ** 60], "must be a bigint to be exact"],
      ["size_t strlen(ptr)", [[1, 0]], "not an array"],
      ["size_t strlen(str)", [undefined], "not undefined"],
      ["i32 (i32)", [1], "names no function"],
    ])("%s refuses %p", (signature, values, message) => {
      const error = thrownBy(() => call(signature, ...values));
      expect([error.code, error.message]).toEqual(["USAGE", expect.stringContaining(message)]);
    });

    test("symbols: data, IFUNCs, TLS, local ones and versions", () => {
      expect(library.memory.get(library.symbol("started"), "i32")).toBe(65);
      expect(call("i32 chosen(void)")).toBe(1);
      expect(call("i32 count()")).toBe(library.memory.get(library.symbol("per_thread"), "i32"));
      expect(call("i32 private_square(i32 x)", 9)).toBe(81);
      const dlvsym = library.function("ptr dlvsym(ptr, str, str)");
      const old = { riscv64: "GLIBC_2.27", "x86-64": "GLIBC_2.2.5", i386: "GLIBC_2.0" }[target.name];
      for (const name of ["memcpy", "pthread_create"]) {
        expect(library.symbol(name)).toBe(call("ptr dlsym(ptr, str)", null, name));
        expect(library.symbol(`${name}@${old}`)).toBe(dlvsym(null, name, old));
      }
      expect(library.function("i32 (i32)", library.symbol("abs"))(-4)).toBe(4);
    });

    test("a missing symbol is told with near names", () => {
      const error = thrownBy(() => library.symbol("add_on"));
      expect(error.code).toBe("SYMBOL_NOT_FOUND");
      expect(error.details).toContainEqual(["similar", "add_one"]);
    });

    test("allocate uses the guest's malloc", () => {
      const address = library.allocate("kept");
      expect(call("size_t malloc_usable_size(ptr)", address)).toBeGreaterThanOrEqual(5n);
      expect(library.memory.readString(address)).toBe("kept");
      library.free(address);
      expect([...library.memory.read(library.allocate(5), 5)]).toEqual([0, 0, 0, 0, 0]);
    });

    test("a plain call sleeps, joins threads and reads their pipes", () => {
      expect(call("long in_thread(ptr, ptr)", null, 21)).toBe(42n);
      expect(call("i32 through_pipe()")).toBe("x".charCodeAt(0));
    });

    test("two threads' calls from host functions may end in either order", () => {
      const work = hostFunction(
        "long (long)",
        (value) => value + BigInt(call("i32 usleep(u32)", 1000n * value)),
      );
      expect(call("long in_both(ptr)", work)).toBe(21n);
    });

    test("a fault says where, and the library goes on", () => {
      const error = thrownBy(() => call("i32 load(ptr)", 8));
      expect(error).toMatchObject({ code: "GUEST_FAULT", fault: { address: 8n, access: "read" } });
      expect(error.message).toMatch(/SIGSEGV at 0x\w+ in load in libcalls.so/);
      expect(library.registers.get("pc")).toBe(error.fault.pc);
      expect(call("i32 load(ptr)", Int32Array.of(5))).toBe(5);
    });

    test("so it does after a fault in a thread, an abort and a deadlock", () => {
      expect(thrownBy(() => call("long in_thread(ptr, ptr)", library.symbol("load"), 8)).code).toBe(
        "GUEST_FAULT",
      );
      expect(thrownBy(() => call("void abort()")).message).toContain("SIGABRT");
      expect(thrownBy(() => call("void wait_for_ever()")).code).toBe("DEADLOCK");
      expect(call("long in_thread(ptr, ptr)", null, 4)).toBe(8n);
    });

    test("a hook sees only the guest's instructions, and may call the guest", () => {
      const half = library.function("f32 half(f32)");
      const abs = library.function("i32 abs(i32)");
      let seen = 0;
      const before = library.instructions;
      const remove = library.hook("code", () => void seen++);
      half(1);
      remove();
      expect(seen).toBe(library.instructions - before);
      const inner = [];
      const range = { start: half.address, end: half.address + 1n };
      const removeCall = library.hook(
        "code",
        () => void inner.push(abs(-7), call("f64 atof(str)", "9")),
        range,
      );
      expect([half(3), inner]).toEqual([1.5, [7, 9]]);
      removeCall();
    });
  });
}
