// A run that is controlled from the debugger's prompt.
import { type Console, Prompt } from "../../debug/prompt/prompt.js";
import { Session } from "../../debug/session/session.js";
import type { Ending } from "../endings.js";
import type { Execution } from "../execution.js";

export interface PromptUser extends Pick<Console, "paint" | "isTyped" | "read" | "print" | "word"> {
  /** Is given what stops the guest, for Ctrl-C. */
  onInterrupt(interrupt: () => void): void;
  /** Returns the exit status. */
  reportEnding(ending: Ending): Promise<number>;
}

/** Returns the exit status. */
export async function runAtPrompt({ program, endings }: Execution, user: PromptUser): Promise<number> {
  const session = await Session.open(program);
  const interrupt = (): void => session.interrupt();
  user.onInterrupt(interrupt);
  const terminal = program.kernel?.terminal;
  if (terminal) terminal.prompt = { interrupt, isHolding: () => session.hold !== undefined };
  return new Prompt(session, {
    ...user,
    reportExit: async (exit) => void (await user.reportEnding(endings.exited(exit))),
    reportFailure: (error) => user.reportEnding(endings.failed(error)),
  }).run();
}
