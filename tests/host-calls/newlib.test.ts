// The values are those of newlib's headers and of the proxy kernel.
import { run } from "../../src/index.js";
import { compile } from "../support/compile.js";
import { buildFirmware, firmwareTargets } from "../support/firmware.js";
import { describeWith } from "../support/toolchain.js";

const [rv32, rv64] = firmwareTargets;
const rv32e = { ...rv32, name: "rv32e", flags: ["-march=rv32emac", "-misa-spec=2.2", "-mabi=ilp32e"] };
const OUTPUT = `mkdir 0
write 6
exclusive -17
seek 5
read 3
fgh link 0
size 8
links 2
changed after 2024 1
emptied 0
type 4
unlink 0
access -2
too long -91
time 1
times 1
brk 100000
argument 2
`;

const hosted = (source, target, flags = []) =>
  compile(
    { ...source, flags: [...target.flags, "-O1", "-ffreestanding", "-nostdlib", "-s", ...flags] },
    target,
  );

for (const target of [rv32, rv32e, rv64]) {
  describeWith(target.tools, target.name, () => {
    test("a stripped program with the default layout gets newlib's calls", async () => {
      const program = hosted({ sources: ["host-calls/newlib.c"] }, target, ["-DHOSTED"]);
      const board = target === rv32 ? "none" : undefined;
      expect(await run(program, { args: ["argument"], board })).toMatchObject({
        stdout: `${OUTPUT}unknown -88\n`,
        status: 3,
      });
    });

    test("so does firmware with no handler, where an unknown call is a crash", async () => {
      expect(
        await run(buildFirmware("../host-calls/newlib.c", target), { args: ["argument"] }),
      ).toMatchObject({
        stdout: OUTPUT,
        report: expect.stringContaining("environment call from machine mode, and there is no handler"),
      });
    });
  });
}

describeWith(rv64.tools, "a program in assembly", () => {
  const statusOf = async (calls) => {
    const code = `.globl _start; _start: ${calls}; neg a0, a0; li a7, 93; ecall; name: .string "/none"`;
    return (await run(hosted({ code, language: "assembly" }, rv64, ["-Wl,--no-relax"]))).status;
  };

  test("is newlib's if it makes a call of newlib's", async () => {
    expect(await statusOf("la a0, name; li a1, 0; li a7, 1024; ecall")).toBe(2);
  });

  test("is Linux's otherwise", async () => {
    expect(await statusOf("li a7, 1000; ecall")).toBe(38);
  });
});
