#!/usr/bin/env node
import { parseCommandLine } from "./command-line.js";
import { reportError } from "./messages.js";
import { runCommand } from "./run.js";

async function main(): Promise<number> {
  const invocation = await parseCommandLine(process.argv.slice(2), [runCommand]);
  return invocation ? invocation.command.execute(invocation) : 0;
}

// Exit at once: a guest that was stopped at a limit may still be waiting for something.
void main().catch(reportError).then(process.exit);
