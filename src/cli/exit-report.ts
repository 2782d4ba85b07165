// What elfhost says when a run ends. The debugging code is loaded only if there is something to say.
import type { Ending, ReportStyle } from "../api/endings.js";
import { printLines, reportError } from "./messages.js";
import { withFlags } from "./vocabulary.js";

/** As in a shell, a reader that has gone away is no news, nor is Ctrl-C. */
const QUIET_SIGNALS = ["SIGPIPE", "SIGINT"];

async function painted(style: ReportStyle): Promise<ReportStyle> {
  const { paintFor } = await import("../debug/colour.js");
  const { isatty } = await import("node:tty");
  return { ...style, paint: paintFor(isatty(2), process.env), word: withFlags };
}

/** Returns the exit status. */
export async function reportEnding(ending: Ending, style: ReportStyle = {}): Promise<number> {
  if (ending.kind === "exit") {
    const isNews = ending.signal !== undefined && !QUIET_SIGNALS.includes(ending.signal);
    if (isNews || style.registers) printLines(2, await ending.report(await painted(style)));
    return ending.status;
  }
  const status = reportError(ending.error);
  printLines(2, await ending.explain());
  if (style.registers) printLines(2, await ending.report(await painted(style), status));
  return status;
}
