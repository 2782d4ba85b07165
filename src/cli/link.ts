import { bootOptions } from "./boot-options.js";
import type { Command, Option } from "./command-line.js";
import { jsonOption } from "./output.js";

/** Nothing runs that these could limit. */
const runOnly = ["timeout", "max-instructions"];

export const linkOptions = {
  json: jsonOption,
  relocations: { describe: "list each relocation: place, kind, value, symbol and defining object" },
  why: { value: "SYMBOL", describe: "show every definition of SYMBOL, which one won and why; repeatable" },
  stats: { describe: "show the time of each step, relocations per second and the cost of a lazy binding" },
  dump: { value: "DIR", describe: "write each object's memory to DIR/NAME.img" },
} satisfies Record<string, Option>;

export const linkCommand: Command = {
  name: "link",
  operands: "ELF",
  describe: "Link a program or a library without running it, and show the linker area",
  options: {
    ...linkOptions,
    ...Object.fromEntries(Object.entries(bootOptions).filter(([name]) => !runOnly.includes(name))),
    linker: { value: "host", describe: "who links the program; only the host's work can be shown" },
  },

  async execute(invocation) {
    const { linkAndReport } = await import("./link-report.js");
    return linkAndReport(invocation);
  },
};
