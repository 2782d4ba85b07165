import { bootOptions, readBootOptions } from "./boot-options.js";
import type { Command } from "./command-line.js";
import { debugOptions, Watch } from "./debug-options.js";
import { reportExit, reportFailure } from "./exit-report.js";

export const runCommand: Command = {
  name: "run",
  operands: "ELF [ARG…]",
  describe: "Run a Linux program or a component",
  options: { ...bootOptions, ...debugOptions },

  async execute(invocation) {
    const watch = new Watch(invocation);
    const program = await watch.boot(await readBootOptions(invocation));
    try {
      const exit = await program.run().finally(() => watch.stop());
      await reportExit(program, exit, watch.wanted);
      return exit.status;
    } catch (error) {
      return await reportFailure(program, error, watch.wanted);
    } finally {
      watch.reportStatistics();
    }
  },
};
