// Our own firmware prints and ends as it does on qemu's virt board.
import { isLong } from "../support/depth.js";
import { buildFirmware, firmwareTargets, runOnQemu } from "../support/firmware.js";
import { describeWith, runElfhost } from "../support/toolchain.js";

const programs = [
  { source: "traps.c", status: 3 },
  { source: "interrupts.c", status: 0, stdin: "hello, world.", flags: ["-ffixed-t6"] },
  { source: "scheduler.c", status: 0, hasFloats: true },
  { source: "csrs.c", status: 0, hasFloats: true },
  { source: "devices.c", status: 0 },
];
const others = [["--deterministic"], ["--engine=jit"], ["--engine=interpreter"]];
/** In `npm test` RV32 runs with no option, and RV64 deterministically. */
const settingsFor = ({ xlen }) => (isLong ? [[], ...others] : [xlen === 32 ? [] : others[0]]);

for (const target of firmwareTargets) {
  describeWith(target.tools, target.name, () => {
    test.each(programs)("$source", ({ source, status, stdin, flags, hasFloats }) => {
      const image = buildFirmware(source, target, hasFloats ? [`-march=rv${target.xlen}imafdc`] : flags);
      const expected = runOnQemu(image, target, { stdin });
      expect(expected).toMatchObject({ status, stdout: expect.stringMatching(/\w/) });
      for (const options of settingsFor(target))
        expect(runElfhost(["run", ...options, image], { stdin })).toEqual(expected);
    });
  });
}
