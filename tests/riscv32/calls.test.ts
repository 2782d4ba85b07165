// Calls in both directions under each of RISC-V's named ABIs. gcc says where the values go.
import { readFileSync } from "node:fs";
import { hostFunction } from "../../src/index.js";
import { open } from "../api/library-kit.js";
import { isLong } from "../support/depth.js";
import { thrownBy } from "../support/errors.js";
import { compile, compileFolder, describeWith, Random, riscv64 } from "../support/toolchain.js";

// prettier-ignore
const abis = {
  ilp32: "rv32imac", ilp32f: "rv32imafc", ilp32d: "rv32gc", ilp32e: "rv32emc", lp64: "rv64imac", lp64f: "rv64imafc",
};
const flagsFor = (abi) => [`-march=${abis[abi]}`, `-mabi=${abi}`, "-O1", "-nostdlib", "-fPIC", "-shared"];

/** How a value of each type is drawn, and read from memory. */
const types = {
  int: { short: "i32", draw: (random) => Number(random.bits(32)) | 0 },
  "long long": { short: "i64", draw: (random) => BigInt.asIntN(64, random.u64()) },
  double: { short: "f64", draw: (random) => random.between(-1e6, 1e6) / 7 },
  float: { short: "f32", draw: (random) => Math.fround(random.between(-1e6, 1e6) / 7) },
};
const RESULT = 20;

function prototypeFrom(random) {
  const names = Object.keys(types);
  const count = random.between(1, RESULT);
  const fixed = random.chance(0.4) ? random.between(1, count) : count;
  // C has no variadic float.
  const list = Array.from({ length: count }, (_, at) => random.pick(at < fixed ? names : names.slice(0, -1)));
  return { list, fixed, result: random.pick(names) };
}

/** `takeN` puts its arguments in `slots`, and `giveN` passes them from there to a callback. */
function sourceOf({ list, fixed, result }, n) {
  const slot = (type, at) => `*(volatile ${type} *)&slots[${at}]`;
  const named = list.slice(0, fixed).map((type, at) => `${type} a${at}`);
  const isVariadic = fixed < list.length;
  const parameters = [...named, ...(isVariadic ? ["..."] : [])].join();
  const taken = list.map(
    (type, at) => `${slot(type, at)} = ${at < fixed ? `a${at}` : `va_arg(rest, ${type})`};`,
  );
  return `${result} take${n}(${parameters}) {
      ${isVariadic ? `va_list rest; va_start(rest, a${fixed - 1});` : ""}
      ${taken.join(" ")}
      return ${slot(result, RESULT)};
    }
    void give${n}(${result} (*callback)(${parameters})) { ${slot(result, RESULT)} = callback(${list.map(slot)}); }`;
}

describeWith(riscv64.tools, "calls", () => {
  test.each(Object.keys(abis))("arguments and results are where gcc has them under %s", async (abi) => {
    const random = new Random(abi);
    const prototypes = Array.from({ length: isLong ? 300 : 30 }, () => prototypeFrom(random));
    const code = ["#include <stdarg.h>", `long long slots[${RESULT + 1}];`, ...prototypes.map(sourceOf)];
    const library = await open(compile({ name: "libcalls.so", code: code.join("\n"), flags: flagsFor(abi) }));
    const slots = library.symbol("slots");
    const slot = (type, at) => library.memory.get(slots + BigInt(8 * at), types[type].short);

    prototypes.forEach(({ list, fixed, result }, n) => {
      const parameters = list.toSpliced(fixed, 0, ...(fixed < list.length ? ["..."] : [])).join();
      const values = list.map((type) => types[type].draw(random));
      const answer = types[result].draw(random);
      const take = library.function(`${result} take${n}(${parameters})`);
      take(...values);
      expect([parameters, list.map(slot)]).toEqual([parameters, values]);

      let heard;
      const callback = hostFunction(`${result} (${parameters})`, (...given) => {
        heard = given.slice(0, -1);
        return answer;
      });
      library.function(`void give${n}(ptr)`)(callback);
      expect([parameters, heard]).toEqual([parameters, values]);
      expect([slot(result, RESULT), take(...values)]).toEqual([answer, answer]);
    });
  });

  test("RV32's longs and pointers have 32 bits, and are bigints", async () => {
    const code = "long same(long value) { return value; } long long wide(long long value) { return value; }";
    const library = await open(compile({ name: "libsame.so", code, flags: flagsFor("ilp32") }));
    const same = (type) => library.function(`${type} same(${type})`);
    expect([same("long")(-1), same("size_t")(2 ** 32 - 1), same("ptr")(-1)]).toEqual([
      -1n,
      0xffff_ffffn,
      0xffff_ffffn,
    ]);
    expect(same("str")("text")).toBe("text");
    expect(library.function("time_t wide(off_t)")(2 ** 40)).toBe(2n ** 40n);
    for (const type of ["long", "size_t", "ptr"])
      expect(thrownBy(() => same(type)(2 ** 32)).code).toBe("USAGE");
  });

  describe("a soft-float library that needs another", () => {
    const needed = (abi) => ({
      name: "libhalf.so",
      code: "double second(int first, double value) { return value; }",
      flags: [...flagsFor(abi), "-Wl,-soname,libhalf.so"],
    });
    const code = `double second(int, double), host(float, double);
      double relay(double value) { return host(1.5f, second(0, value)); }`;
    const library = () =>
      `${compileFolder([needed("ilp32"), { name: "lib.so", code, flags: [...flagsFor("ilp32"), "libhalf.so"] }])}/lib.so`;
    const functions = [hostFunction("double host(float, double)", (a, b) => a + b)];

    test("binds it and a host function lazily", async () => {
      expect((await open(library(), { functions })).function("double relay(double)")(0.25)).toBe(1.75);
    });

    test("skips one of another float ABI, as glibc's loader does", async () => {
      const roms = [compileFolder([needed("ilp32d")])];
      await expect(open(readFileSync(library()), { functions, roms })).rejects.toMatchObject({
        code: "LIBRARY_NOT_FOUND",
        details: expect.arrayContaining([["skipped", expect.stringContaining("soft-float ABI")]]),
      });
    });
  });
});
