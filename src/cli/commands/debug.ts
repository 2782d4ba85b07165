import type { Command } from "../command-line.js";
import { startFlags } from "../options/start.js";
import { watchFlags } from "../options/watch.js";

export const debugCommand: Command = {
  name: "debug",
  operands: "ELF [ARG…]",
  describe: "Run a Linux program, a component or firmware at a debugger's prompt",
  options: {
    ...startFlags,
    strace: watchFlags.strace,
    stdin: { value: "FILE", describe: "the guest's standard input" },
  },
  execute: async (invocation) => (await import("./debug-prompt.js")).debugAtPrompt(invocation),
};
