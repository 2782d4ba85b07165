#!/usr/bin/env node
import { parseCommandLine, withHelpHint } from "./command-line.js";
import { inspectCommand } from "./inspect.js";
import { linkCommand } from "./link.js";
import { reportError } from "./messages.js";
import { runCommand } from "./run.js";
import { tuneV8 } from "./tune-v8.js";

const commands = [runCommand, linkCommand, inspectCommand];

async function main(words: readonly string[]): Promise<number> {
  tuneV8();
  try {
    const invocation = await parseCommandLine(words, commands);
    return invocation ? await invocation.command.execute(invocation) : 0;
  } catch (error) {
    const command = commands.find(({ name }) => name === words[0]);
    return reportError(withHelpHint(error, command));
  }
}

// Exit at once: a guest that was stopped at a limit may still be waiting for something.
void main(process.argv.slice(2)).then(process.exit);
