import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inflateSync } from "node:zlib";
import { hostFunction, openLibrary } from "../../src/index.js";
import { errorWith, thrownBy } from "../support/errors.js";
import { compile, describeWith, allTargets } from "../support/toolchain.js";

for (const target of allTargets) {
  describeWith(target.tools, `callbacks on ${target.name}`, () => {
    let library, apply;
    beforeAll(async () => {
      const flags = ["-O1", "-fPIC", "-shared", "-Wl,--no-as-needed", "-lc"];
      library = await openLibrary(
        compile({ name: "libcallers.so", sources: ["host-functions/callers.c"], flags }, target),
      );
      apply = library.function("i32 apply(ptr, i32)");
    }, 60_000);
    afterAll(() => library.dispose());
    const callback = (implementation) => hostFunction("i32 step(i32)", implementation);
    /** The guest gives one more than `implementation` does. */
    const inCallback = (implementation) => apply(callback(implementation), 0);

    test("qsort takes a comparator", () => {
      const compare = hostFunction("i32 (ptr, ptr)", (a, b, { guest: { memory } }) =>
        Math.sign(memory.get(a, "f64") - memory.get(b, "f64")),
      );
      const numbers = Float64Array.from({ length: 200 }, (_, index) => Math.sin(index));
      const sorted = numbers.toSorted();
      library.function("void qsort(ptr, size_t, size_t, ptr)")(numbers, numbers.length, 8, compare);
      expect(numbers).toEqual(sorted);
    });

    test("arguments come from registers and from the stack", () => {
      let seen;
      const types = `i8, u8, i16, u16, i32, u32, i64, u64, ptr, f32, ${"f64, ".repeat(7)}f32, f64, i32`;
      const spread = hostFunction(`f32 (${types})`, (...values) => ((seen = values.slice(0, -1)), 0.25));
      expect(library.function("f64 spread(ptr)")(spread)).toBe(0.25);
      // prettier-ignore
      expect(seen).toEqual([-1, 255, -3, 65535, -5, 4e9, -7n, 2n ** 64n - 1n, 9n, 0.5, 1, 2, 3, 4, 5, 6, 7, 8.5, 9.5, -10]);
      const rest = hostFunction(
        "long (i32, ..., f64, long, str)",
        (...values) => ((seen = values.slice(0, -1)), -2),
      );
      expect(library.function("long variadic(ptr)")(rest)).toBe(-2n);
      expect(seen).toEqual([1, 2.5, 3n, "four"]);
    });

    test("a result may be a string, an array or a callback, also after a restore", () => {
      const relay = library.function("str relay(ptr)");
      const factory = hostFunction("ptr ()", () => callback((value) => value * value));
      const shout = hostFunction("str (str)", (text) => `${text}!`);
      const before = library.snapshot();
      for (let round = 0; round < 2; round++) {
        expect([relay(shout), library.function("i32 via(ptr)")(factory)]).toEqual(["grüß!", 16]);
        expect(relay(hostFunction("ptr (ptr)", () => Uint8Array.of(0x68, 0x69, 0)))).toBe("hi");
        library.restore(before);
      }
      before.dispose();
    });

    test("a callback keeps its address, and fresh ones do not run out", () => {
      const addressOf = (it) => library.function("ptr memmove(ptr, ptr, size_t)")(it, null, 0);
      const [one, other] = [callback(() => 0), callback(() => 0)];
      expect(addressOf(one)).toBe(addressOf(one));
      expect(addressOf(one)).not.toBe(addressOf(other));
      let sum = 0;
      for (let index = 0; index < 1500; index++) sum += inCallback(() => index);
      expect(sum).toBe((1500 * 1501) / 2);
    });

    test("calls nest 100 deep, and no deeper", () => {
      const down = callback((left) => (left === 1 ? 0 : apply(down, left - 1)));
      expect(apply(down, 100)).toBe(100);
      expect(thrownBy(() => apply(down, 101))).toEqual(errorWith("LIMIT_REACHED", "step"));
      expect(apply(down, 3)).toBe(3);
    });

    test("an exception passes through, or is caught on the way, and the library goes on", () => {
      const error = new Error("mine");
      const throwing = callback(() => {
        throw error;
      });
      expect(thrownBy(() => inCallback(() => apply(throwing, 0)))).toBe(error);
      expect(inCallback(() => Number(thrownBy(() => apply(throwing, 0)) === error))).toBe(2);
    });

    test.each([undefined, "1", 1.5, 2 ** 31, true])("a result of %p is refused", (result) => {
      expect(thrownBy(() => inCallback(() => result))).toEqual(errorWith("USAGE", "host function step"));
    });

    test("only an asynchronous call waits for a promise", async () => {
      const late = callback(async (value) => 2 * value);
      expect(thrownBy(() => apply(late, 4))).toEqual(errorWith("USAGE", "host function step"));
      expect(await apply.async(late, 4)).toBe(9);
    });

    test("a host function may await an asynchronous call", async () => {
      const abs = library.function("i32 abs(i32)");
      expect(
        await apply.async(
          callback((value) => abs.async(value)),
          -4,
        ),
      ).toBe(5);
    });

    test("a callback that the guest has kept outlives a thousand later ones", () => {
      const memmove = library.function("ptr memmove(ptr, ptr, size_t)");
      const same = (pointer) => memmove(pointer, null, 0);
      const kept = same(callback((value) => 3 * value));
      expect(apply(kept, 2)).toBe(7);
      for (let n = 0; n < 1100; n++) same(callback(() => n));
      expect([apply(kept, 3), inCallback(() => 20)]).toEqual([10, 21]);
    });

    test("a failed call's error holds plain data, also inside a host function", () => {
      const strlen = library.function("size_t strlen(str)");
      const error = thrownBy(() => inCallback(() => strlen(8n)));
      expect({ ...error }).toEqual({
        name: "ElfhostError",
        code: "GUEST_FAULT",
        details: [],
        status: 139,
        signal: "SIGSEGV",
        fault: { kind: "unmapped", access: "read", address: expect.any(BigInt), pc: expect.any(BigInt) },
      });
    });

    test("a call on a broken stack is a typed error", () => {
      const strlen = library.function("size_t strlen(str)");
      const breaking = callback(() => (library.registers.set("sp", 0x2000), strlen("text")));
      expect(thrownBy(() => apply(breaking, 0))).toEqual(errorWith("BAD_ADDRESS", "stack"));
    });

    test("a hook that calls its own function meets a limit", () => {
      const abs = library.function("i32 abs(i32)");
      const remove = library.hook("code", () => abs(1), { start: abs.address, end: abs.address + 1n });
      expect(thrownBy(() => abs(1))).toEqual(errorWith("LIMIT_REACHED", "under way"));
      remove();
      expect(abs(-2)).toBe(2);
    });

    test("allocate takes a size as a wrapper of malloc gets it", () => {
      expect([...library.memory.read(library.allocate(3n), 3)]).toEqual([0, 0, 0]);
      expect(thrownBy(() => library.allocate(2 ** 33))).toEqual(errorWith("USAGE", "size"));
    });

    test("a callback has no original", () => {
      const asking = callback((value, { original }) => original(value));
      expect(thrownBy(() => apply(asking, 0))).toEqual(errorWith("SYMBOL_NOT_FOUND", "step"));
    });
  });

  describeWith([target.debian.tool], `Debian's libz on ${target.name}`, () => {
    const text = new TextEncoder().encode("to and fro, ".repeat(100));
    function compress(library) {
      const [packed, length] = [new Uint8Array(200), BigUint64Array.of(200n)];
      expect(library.function("i32 compress(ptr, ptr, ptr, ulong)")(packed, length, text, text.length)).toBe(
        0,
      );
      return inflateSync(packed.subarray(0, Number(length[0])));
    }

    test("runs on a libc of four host functions, with no files", async () => {
      const libc = [
        hostFunction("ptr malloc(size_t)", (size, { guest }) => guest.allocate(Number(size))),
        hostFunction("void free(ptr)", (block, { guest }) => guest.free(block)),
        hostFunction("ptr memcpy(ptr, ptr, size_t)", (to, from, size, { guest: { memory } }) => {
          memory.write(to, memory.read(from, size));
          return to;
        }),
        hostFunction("ptr memset(ptr, i32, size_t)", (to, byte, size, { guest }) => {
          guest.memory.write(to, new Uint8Array(Number(size)).fill(byte));
          return to;
        }),
      ];
      const bytes = readFileSync(join(target.debian.path, "usr/lib", target.triplet, "libz.so.1"));
      const library = await openLibrary(bytes, { libraries: { "libc.so.6": libc } });
      expect(compress(library).equals(text)).toBe(true);
      const gzopen = library.function("ptr gzopen(str, str)");
      expect(thrownBy(() => gzopen("/file", "r"))).toEqual(errorWith("SYMBOL_NOT_FOUND", "strlen"));
      library.dispose();
    });

    test("has its calls to itself wrapped", async () => {
      const levels = [];
      const wrapper = hostFunction("i32 deflateInit_(ptr, i32, str, i32)", (...values) => {
        levels.push(values[1]);
        return values.pop().original(...values);
      });
      const options = { sysroot: target.debian.path, architecture: target.name, functions: [wrapper] };
      const library = await openLibrary("libz.so.1", options);
      expect(compress(library).equals(text)).toBe(true);
      const Z_DEFAULT_COMPRESSION = -1;
      expect(levels).toEqual([Z_DEFAULT_COMPRESSION]);
      library.dispose();
    });
  });
}
