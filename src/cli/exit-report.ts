// What elfhost says when a run ends. The debugging code is loaded only if there is something to say.
import { ElfhostError } from "../../base/errors.js";
import type { DebuggedProgram } from "../debug/architecture.js";
import type { Exit } from "../linux/process/exit.js";
import { printLines, reportError } from "./messages.js";

export interface Wanted {
  /** `--regs` */
  readonly registers?: boolean;
  readonly json?: boolean;
}

/** As in a shell, a reader that has gone away is no news, nor is Ctrl-C. */
const QUIET_SIGNALS = ["SIGPIPE", "SIGINT"];

/** `exit` is undefined if the run did not come to one. */
async function report(
  program: DebuggedProgram,
  exit: Exit | undefined,
  status: number,
  wanted: Wanted,
): Promise<void> {
  const { endReport } = await import("../debug/reports/report.js");
  const { paintFor } = await import("../debug/colour.js");
  const { isatty } = await import("node:tty");
  const paint = paintFor(isatty(2), process.env);
  printLines(2, await endReport(program, exit, { ...wanted, status, paint }));
}

export async function reportExit(program: DebuggedProgram, exit: Exit, wanted: Wanted = {}): Promise<void> {
  const isNews = exit.kind === "signal" && !QUIET_SIGNALS.includes(exit.signal);
  if (isNews || wanted.registers) await report(program, exit, exit.status, wanted);
}

/** For a run that ended with an error of elfhost's. Returns the exit status. */
export async function reportFailure(
  program: DebuggedProgram,
  error: unknown,
  wanted: Wanted = {},
): Promise<number> {
  const status = reportError(error);
  if (program.kernel && error instanceof ElfhostError && error.code === "DEADLOCK") {
    const { deadlockReport } = await import("../debug/reports/deadlock.js");
    printLines(2, await deadlockReport(program));
  }
  if (wanted.registers) await report(program, undefined, status, wanted);
  return status;
}
