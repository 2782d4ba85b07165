// The values are those of spike's front-end server.
import { run } from "../../src/index.js";
import { buildFirmware, firmwareTargets } from "../support/firmware.js";
import { describeWith } from "../support/toolchain.js";

const SOURCE = "../host-calls/htif.c";
const OUTPUT = `written
open 3
write 6
seek 4
read 2
ef size 6
unlink 0
again -2
no room -12
argument 2
key 1
`;

for (const target of firmwareTargets) {
  describeWith(target.tools, target.name, () => {
    const start = (stdin, flags = []) =>
      run(buildFirmware(SOURCE, target, flags), { args: ["argument"], stdin });

    test.each([
      ["a pass", "p", 0],
      ["the failure of test 256", "f", 1],
      ["a write of the low half alone", "l", 5],
      ["the same before a wfi", "w", 6],
      ["a negative code", "n", 254],
      ["the exit call", "s", 9],
    ])("the console and the system calls work, and %s gives its status", async (_, stdin, status) => {
      expect(await start(stdin)).toMatchObject({ stdout: OUTPUT, status });
    });

    test("a stripped file has its two words in their section", async () => {
      expect(await start("s", ["-s"])).toMatchObject({ stdout: OUTPUT, status: 9 });
    });

    test.each([
      ["a request that is nowhere", "b", "wrote 0x2 to tohost"],
      ["a wait for input that has ended", "", "its input has ended"],
    ])("%s ends the run", async (_, stdin, message) => {
      await expect(start(stdin)).rejects.toThrow(message);
    });
  });
}
