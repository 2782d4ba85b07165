import { bootOptions, readBootOptions } from "../options/start.js";
import { type Command, usageError } from "../command-line.js";
import { debugOptions, Watch } from "../options/watch.js";
import { reportExit, reportFailure } from "../exit-report.js";
import { OptionValues, port } from "../options/values.js";

export const runCommand: Command = {
  name: "run",
  operands: "ELF [ARG…]",
  describe: "Run a Linux program or a component",
  options: {
    ...bootOptions,
    ...debugOptions,
    gdb: { alias: "g", value: "PORT", describe: "wait for gdb on 127.0.0.1:PORT; 0 picks a port" },
  },

  async execute(invocation) {
    const watch = new Watch(invocation);
    const gdbPort = new OptionValues(invocation.options).last("gdb", port);
    if (gdbPort !== undefined && watch.stopsGuest)
      throw usageError("--gdb does not go with --break or --trace");
    const program = await watch.boot(await readBootOptions(invocation));
    try {
      const running =
        gdbPort === undefined ? program.run() : (await import("../gdb.js")).runUnderGdb(program, gdbPort);
      const exit = await running.finally(() => watch.stop());
      await reportExit(program, exit, watch.wanted);
      return exit.status;
    } catch (error) {
      return await reportFailure(program, error, watch.wanted);
    } finally {
      watch.reportStatistics();
    }
  },
};
