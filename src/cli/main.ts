#!/usr/bin/env node
import { parseCommandLine } from "./command-line.js";
import { reportError } from "./messages.js";
import { runCommand } from "./run.js";

try {
  const invocation = await parseCommandLine(process.argv.slice(2), [runCommand]);
  // Exit at once: a guest that was stopped at a limit may still be waiting for something.
  process.exit(invocation ? await invocation.command.execute(invocation) : 0);
} catch (error) {
  process.exit(reportError(error));
}
