import { bootOptions } from "../options/start.js";
import { type Command, hiding, type Option } from "../command-line.js";
import { jsonOption } from "../output.js";

/** Nothing runs that these could limit, so to take them would promise what is not kept. */
const limits = ["timeout", "max-instructions"];
/** Only IFUNC resolvers run, and only the host's work can be shown. */
const forLinking = hiding(bootOptions, "no-check-ctors", "engine", "linker");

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
    ...Object.fromEntries(Object.entries(forLinking).filter(([name]) => !limits.includes(name))),
  },

  async execute(invocation) {
    const { linkAndReport } = await import("./link-report.js");
    return linkAndReport(invocation);
  },
};
