import { boot } from "../parent/boot.js";
import { bootOptions, readBootOptions } from "./boot-options.js";
import type { Command } from "./command-line.js";
import { reportExit, reportFailure } from "./exit-report.js";

export const runCommand: Command = {
  name: "run",
  operands: "ELF [ARG…]",
  describe: "Run a Linux program or a component",
  options: {
    ...bootOptions,
    regs: { describe: "show every register when the run ends" },
    json: { describe: "print dumps and figures as JSON" },
  },

  async execute(invocation) {
    const wanted = {
      registers: invocation.options.regs !== undefined,
      json: invocation.options.json !== undefined,
    };
    const program = boot(await readBootOptions(invocation));
    try {
      const exit = await program.run();
      await reportExit(program, exit, wanted);
      return exit.status;
    } catch (error) {
      return reportFailure(program, error, wanted);
    }
  },
};
