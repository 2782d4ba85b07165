import { link, run } from "../../src/index.js";
import { compile, describeWith, projectPath, riscv64, runTool } from "../support/toolchain.js";

const demo = (name) => projectPath("roms", name, "demo");

test.each(["interpreter", "jit"])("RV32's demo prints what RV64's does, under the %s", async (engine) => {
  const { stdout } = await run(demo("riscv64"));
  expect(stdout).toContain("The 1000th prime is 7919");
  expect(await run(demo("riscv32"), { engine })).toMatchObject({ status: 0, stdout });
});

test("it links without running", async () => {
  const { objects } = await link(demo("riscv32"));
  expect(objects.map(({ name }) => name)).toEqual(["binary", "greeter.lib.so", "primes.lib.so", "ld.lib.so"]);
});

describeWith(riscv64.tools, "a component", () => {
  test("whose DT_INIT is zero has no such function", async () => {
    const code = `#include <component.h>
      extern "C" __attribute__((weak)) void _init();
      void Component::construct(Genode::Env &env) { env.exec_static_constructors(); Genode::log(_init == nullptr); }`;
    const flags = ["-march=rv32gc", "-mabi=ilp32d", "-O1", "-nostdlib", `-I${projectPath("roms/include")}`];
    const linking = ["-Wl,--dynamic-linker=ld.lib.so,-e,0", projectPath("roms/riscv32/ld.lib.so")];
    const program = compile({ language: "c++", code, flags: [...flags, ...linking] });
    expect(runTool("readelf", ["-d", program])).toMatch(/\(INIT\) +0x0$/m);
    expect(await run(program)).toMatchObject({ status: 0, stdout: "1\n" });
  });

  const code = `#include <component.h>
    void Component::construct(Genode::Env &) {
      Genode::log(-1L, " ", ~0ULL, " ", -5000000000LL, " ", Genode::Hex(0x123456789aULL), " ", 2.0 / 3, " ", -2.25f, " ",
                  0x1p40 + 0.5, " ", 0x1p40f, " ", 0x1p70);
    }`;
  const printed = `-1 ${2n ** 64n - 1n} -5000000000 0x123456789a 0.666666 -2.25 ${2 ** 40}.5 ${2 ** 40}.0 ${2n ** 70n}.0\n`;

  test.each([
    ["ilp32", "rv32imac", "riscv32/ilp32"],
    ["ilp32f", "rv32imafc", "riscv32/ilp32f"],
    ["ilp32d", "rv32gc", "riscv32"],
    ["lp64", "rv64imac", "riscv64/lp64"],
    ["lp64f", "rv64imafc", "riscv64/lp64f"],
  ])("that is built for %s prints 64-bit numbers and floats", async (abi, isa, folder) => {
    const flags = [`-march=${isa}`, `-mabi=${abi}`, "-O1", "-nostdlib", `-I${projectPath("roms/include")}`];
    const linking = ["-Wl,--dynamic-linker=ld.lib.so,-e,0", projectPath("roms", folder, "ld.lib.so")];
    const program = compile({ language: "c++", code, flags: [...flags, ...linking] });
    expect(await run(program)).toMatchObject({ status: 0, stdout: printed });
  });
});
