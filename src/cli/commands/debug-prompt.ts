// The work of `elfhost debug`. It is apart from debug.ts so that the other commands do not wait for it to load.
import fs from "node:fs";
import { printable } from "../../../base/text.js";
import { runAtPrompt } from "../../api/debugger/prompt.js";
import { paintFor } from "../../debug/colour.js";
import { codeOf } from "../../node/host-errors.js";
import { onHost, typedPath } from "../../node/paths.js";
import { besidePrompt } from "../../node/prompt-platform.js";
import { isTerminal } from "../../node/streams.js";
import { type Invocation, usageError } from "../command-line.js";
import { reportEnding } from "../exit-report.js";
import { printLines } from "../messages.js";
import { readStartFlags } from "../options/start.js";
import * as value from "../options/values.js";
import { readWatchFlags } from "../options/watch.js";
import { startTraced } from "../traces.js";
import { withFlags } from "../vocabulary.js";
import { pipedCommands, typedCommands } from "./debug-input.js";

function readInput(path: string): Uint8Array {
  try {
    return fs.readFileSync(onHost(typedPath(path)));
  } catch (error) {
    throw usageError(`--stdin cannot read ${printable(path)}: ${codeOf(error)}`);
  }
}

export async function debugAtPrompt(invocation: Invocation): Promise<number> {
  const inputPath = new value.OptionValues<"stdin">(invocation.options).last("stdin", value.name);
  const input = inputPath === undefined ? undefined : readInput(inputPath);
  const start = readStartFlags(invocation);
  const platform = besidePrompt(start.platform, input);
  const execution = await startTraced({ ...start, platform }, readWatchFlags(invocation));
  const isTyped = isTerminal(0);
  return runAtPrompt(execution, {
    paint: paintFor(isTerminal(2), process.env),
    isTyped,
    read: isTyped ? typedCommands() : pipedCommands(),
    print: (lines) => printLines(2, lines),
    word: withFlags,
    onInterrupt: (interrupt) => process.on("SIGINT", interrupt),
    reportEnding,
  });
}
