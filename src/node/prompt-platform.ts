// A guest under the debugger's prompt, with which it has to share its input and its signals.
import { constants } from "node:os";
import type { Platform } from "../api/platform.js";
import type { LinuxOptions } from "../linux/process/options.js";
import type { InputStream } from "../linux/streams/host-streams.js";

const ENDING_SIGNALS = ["SIGHUP", "SIGQUIT", "SIGTERM"] as const;

function inputOf(bytes: Uint8Array): InputStream {
  let position = 0;
  return {
    isTerminal: false,
    read: (length) => bytes.subarray(position, (position = Math.min(position + length, bytes.length))),
    wait: () => Promise.resolve(),
  };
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

/** Without `input`, the guest reads the terminal. Any other standard input holds the prompt's commands. */
export function besidePrompt(shell: Platform, input: Uint8Array | undefined): Platform {
  return {
    ...shell,
    view(handed) {
      const view = shell.view(handed);
      const readsTerminal = input === undefined && view.stdin?.isTerminal;
      const stdin = readsTerminal ? view.stdin : inputOf(input ?? new Uint8Array());
      return { ...view, stdin, forwardSignals: keepingOwnSignals(view) };
    },
  };
}
