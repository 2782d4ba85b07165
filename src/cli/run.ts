import { ElfhostError } from "../../base/errors.js";
import type { Exit } from "../linux/exit.js";
import { nameUnsupportedInstruction } from "../node/unsupported-instruction.js";
import { boot, type Program } from "../parent/boot.js";
import { bootOptions, readBootOptions } from "./boot-options.js";
import type { Command } from "./command-line.js";
import { printLines, reportError, say } from "./messages.js";

async function reportRegisters(program: Program, all: boolean): Promise<void> {
  const { registerReport } = await import("../debug/report.js");
  printLines(2, registerReport(program, all));
}

async function reportExit(program: Program, exit: Exit, wantsRegisters: boolean): Promise<void> {
  const fault = exit.kind === "signal" ? exit.fault : undefined;
  // As in a shell, a reader that has gone away is no news, nor is Ctrl-C.
  if (exit.kind === "signal" && !["SIGPIPE", "SIGINT"].includes(exit.signal)) {
    const { faultReport } = await import("../debug/report.js");
    const unsupported = fault && (await nameUnsupportedInstruction(program, fault));
    say(`the guest was killed by ${exit.signal}`, fault && faultReport(program, fault, unsupported));
  } else if (wantsRegisters) {
    say(`the guest ended with status ${exit.status}`);
  }
  if (fault || wantsRegisters) await reportRegisters(program, wantsRegisters);
}

export const runCommand: Command = {
  name: "run",
  operands: "ELF [ARG…]",
  describe: "Run a Linux program or a component",
  options: { ...bootOptions, regs: { describe: "show every register when the run ends" } },

  async execute(invocation) {
    const wantsRegisters = invocation.options.regs !== undefined;
    const program = boot(await readBootOptions(invocation));
    try {
      const exit = await program.run();
      await reportExit(program, exit, wantsRegisters);
      return exit.status;
    } catch (error) {
      const status = reportError(error);
      if (program.kernel && error instanceof ElfhostError && error.code === "DEADLOCK") {
        const { deadlockReport } = await import("../debug/deadlock.js");
        printLines(2, deadlockReport(program.kernel));
      }
      if (wantsRegisters) await reportRegisters(program, true);
      return status;
    }
  },
};
