import { startProgram } from "../../api/execution.js";
import { type Command, usageError } from "../command-line.js";
import { reportEnding } from "../exit-report.js";
import { readStartFlags, startFlags } from "../options/start.js";
import { OptionValues, port } from "../options/values.js";
import { readWatchFlags, watchFlags } from "../options/watch.js";

export const runCommand: Command = {
  name: "run",
  operands: "ELF [ARG…]",
  describe: "Run a Linux program, a component or firmware",
  options: {
    ...startFlags,
    ...watchFlags,
    gdb: { alias: "g", value: "PORT", describe: "wait for gdb on 127.0.0.1:PORT; 0 picks a port" },
  },

  async execute(invocation) {
    const watch = readWatchFlags(invocation);
    const gdbPort = new OptionValues(invocation.options).last("gdb", port);
    if (gdbPort !== undefined && watch.points) throw usageError("--gdb does not go with --break or --trace");
    const start = readStartFlags(invocation);

    const isTraced = watch.points || watch.systemCalls || watch.statistics || watch.json;
    const traced = isTraced ? await (await import("../traces.js")).startTraced(start, watch) : undefined;
    const execution = traced ?? (await startProgram(start.path, start.options, start.platform));
    try {
      const ending =
        gdbPort === undefined
          ? await execution.run()
          : await (await import("./run-gdb.js")).serveGdb(execution, gdbPort);
      return await reportEnding(ending, { registers: watch.registers, json: watch.json });
    } finally {
      traced?.reportStatistics();
    }
  },
};
