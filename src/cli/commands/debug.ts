import fs from "node:fs";
import { constants } from "node:os";
import { printable } from "../../../base/text.js";
import type { LinuxOptions } from "../../linux/process/options.js";
import type { InputStream } from "../../linux/streams/host-streams.js";
import { codeOf } from "../../node/host-errors.js";
import { onHost, typedPath } from "../../node/paths.js";
import { bootOptions, readBootOptions } from "../options/start.js";
import { type Command, usageError } from "../command-line.js";
import { debugOptions, Watch } from "../options/watch.js";
import { reportExit, reportFailure } from "../exit-report.js";
import { printLines } from "../messages.js";
import * as value from "../options/values.js";
import { withFlags } from "../vocabulary.js";

const ENDING_SIGNALS = ["SIGHUP", "SIGQUIT", "SIGTERM"] as const;

function inputOf(bytes: Uint8Array): InputStream {
  let position = 0;
  return {
    isTerminal: false,
    read: (length) => bytes.subarray(position, (position = Math.min(position + length, bytes.length))),
    wait: () => Promise.resolve(),
  };
}

function readInput(path: string): InputStream {
  try {
    return inputOf(fs.readFileSync(onHost(typedPath(path))));
  } catch (error) {
    throw usageError(`--stdin cannot read ${printable(path)}: ${codeOf(error)}`);
  }
}

/** Ctrl-C is the prompt's, and a guest that is held could not answer a request to end. */
function keepingOwnSignals({ forwardSignals }: LinuxOptions): LinuxOptions["forwardSignals"] {
  return (
    forwardSignals &&
    ((send) =>
      forwardSignals((signal) => {
        const ending = ENDING_SIGNALS.find((name) => name === signal);
        if (ending) process.exit(128 + constants.signals[ending]);
        if (signal !== "SIGINT") send(signal);
      }))
  );
}

export const debugCommand: Command = {
  name: "debug",
  operands: "ELF [ARG…]",
  describe: "Run a Linux program or a component at a debugger's prompt",
  options: {
    ...bootOptions,
    strace: debugOptions.strace,
    stdin: { value: "FILE", describe: "the guest's standard input" },
  },

  async execute(invocation) {
    const inputPath = new value.OptionValues<"stdin">(invocation.options).last("stdin", value.name);
    const input = inputPath === undefined ? undefined : readInput(inputPath);
    const options = await readBootOptions(invocation);
    const { linux = {} } = options;
    const isTyped = linux.stdin?.isTerminal ?? false;
    const stdin = input ?? (isTyped ? linux.stdin : inputOf(new Uint8Array()));
    const program = await new Watch(invocation).boot({
      ...options,
      linux: { ...linux, stdin, forwardSignals: keepingOwnSignals(linux) },
    });

    const { Session } = await import("../../debug/session/session.js");
    const { Prompt } = await import("../../debug/prompt/prompt.js");
    const { paintFor } = await import("../../debug/colour.js");
    const { pipedCommands, typedCommands } = await import("./prompt-input.js");
    const session = await Session.open(program);
    process.on("SIGINT", () => session.interrupt());
    return new Prompt(session, {
      paint: paintFor(linux.stderr?.isTerminal ?? false, process.env),
      isTyped,
      read: isTyped ? typedCommands() : pipedCommands(),
      print: (lines) => printLines(2, lines),
      word: withFlags,
      reportExit: (exit) => reportExit(program, exit),
      reportFailure: (error) => reportFailure(program, error),
    }).run();
  },
};
