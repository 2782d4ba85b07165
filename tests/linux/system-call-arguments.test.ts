import { RomDataspace } from "../../memory/dataspace.js";
import { makeCalls } from "../../scripts/fuzz/system-calls/harness.js";
import { architectures } from "../../src/arch/index.js";
import { boot } from "../../src/parent/boot.js";
import { systemCalls } from "../../src/linux/calls/index.js";
import { isLong } from "../support/depth.js";
import { Random } from "../support/random.js";

test.each(architectures.names)(
  "hostile arguments give a result, an errno or a signal on %s",
  async (name) => {
    const context = { architecture: await architectures.named(name), boot, RomDataspace, systemCalls };
    const succeeded = new Set();
    for (let seed = 0; seed < (isLong ? 1000 : 20); seed++)
      await makeCalls(context, new Random(`${name} ${seed}`), succeeded);
    // Arguments that were all refused would prove nothing.
    const served = context.architecture.linux.callNames.filter((call) => call in systemCalls);
    expect(succeeded.size).toBeGreaterThan(served.length / 2);
  },
);
