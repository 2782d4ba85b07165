// What elfhost says when a run ends. The debugging code is loaded only if there is something to say.
import { ElfhostError } from "../../base/errors.js";
import type { Exit } from "../linux/exit.js";
import { nameUnsupportedInstruction } from "../node/unsupported-instruction.js";
import type { Program } from "../parent/boot.js";
import { printLines, reportError, say } from "./messages.js";

export interface Wanted {
  /** `--regs` */
  readonly registers?: boolean;
  readonly json?: boolean;
}

async function reportRegisters(program: Program, all: boolean): Promise<void> {
  const { registerReport } = await import("../debug/report.js");
  printLines(2, registerReport(program, all));
}

export async function reportExit(program: Program, exit: Exit, wanted: Wanted = {}): Promise<void> {
  const fault = exit.kind === "signal" ? exit.fault : undefined;
  // As in a shell, a reader that has gone away is no news, nor is Ctrl-C.
  if (exit.kind === "signal" && !["SIGPIPE", "SIGINT"].includes(exit.signal)) {
    const { faultReport } = await import("../debug/report.js");
    const unsupported = fault && (await nameUnsupportedInstruction(program, fault));
    say(`the guest was killed by ${exit.signal}`, fault && faultReport(program, fault, unsupported));
  } else if (wanted.registers) {
    say(`the guest ended with status ${exit.status}`);
  }
  if (fault || wanted.registers) await reportRegisters(program, wanted.registers ?? false);
}

/** For a run that ended with an error of elfhost's. Returns the exit status. */
export async function reportFailure(program: Program, error: unknown, wanted: Wanted = {}): Promise<number> {
  const status = reportError(error);
  if (program.kernel && error instanceof ElfhostError && error.code === "DEADLOCK") {
    const { deadlockReport } = await import("../debug/deadlock.js");
    printLines(2, deadlockReport(program.kernel));
  }
  if (wanted.registers) await reportRegisters(program, true);
  return status;
}
