import { host } from "../node/host/index.js";
import { withAdvice } from "./advice.js";
import { callCommand } from "./commands/call.js";
import { parseCommandLine, withHelpHint } from "./command-line.js";
import { debugCommand } from "./commands/debug.js";
import { inspectCommand } from "./commands/inspect.js";
import { linkCommand } from "./commands/link.js";
import { reportError } from "./messages.js";
import { runCommand } from "./commands/run.js";

const commands = [runCommand, debugCommand, linkCommand, callCommand, inspectCommand];

/** Returns the exit status. */
export async function main(words: readonly string[]): Promise<number> {
  // A signal or a socket calls into the run from outside this function.
  process.on("uncaughtException", (error) => process.exit(reportError(error)));
  try {
    const invocation = await parseCommandLine(host.recoverArguments(words), commands);
    if (invocation === undefined) return 0;
    return await invocation.command.execute(invocation).catch((error: unknown) => {
      throw withAdvice(error, invocation);
    });
  } catch (error) {
    const command = commands.find(({ name }) => name === words[0]);
    return reportError(withHelpHint(error, command));
  }
}
