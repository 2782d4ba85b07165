// Our own firmware prints and ends as it does on qemu's virt board.
import { onlyIfLong } from "../support/depth.js";
import { buildFirmware, firmwareTargets, runOnQemu } from "../support/firmware.js";
import { describeWith, runElfhost } from "../support/toolchain.js";

const programs = [
  { source: "traps.c", status: 3 },
  { source: "interrupts.c", status: 0, stdin: "hello, world.", flags: ["-ffixed-t6"] },
];
const settings = [[], ["--deterministic"], ...onlyIfLong(["--engine=jit"], ["--engine=interpreter"])];

for (const target of firmwareTargets) {
  describeWith(target.tools, target.name, () => {
    test.each(programs)("$source", ({ source, status, stdin, flags }) => {
      const image = buildFirmware(source, target, flags);
      const expected = runOnQemu(image, target, { stdin });
      expect(expected).toMatchObject({ status, stdout: expect.stringMatching(/\w/) });
      for (const options of settings)
        expect(runElfhost(["run", ...options, image], { stdin })).toEqual(expected);
    });
  });
}
