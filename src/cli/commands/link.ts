import { type Command, hiding, type Option } from "../command-line.js";
import { loadFlags } from "../options/start.js";
import { jsonOption } from "../output.js";

const linkFlags = {
  json: jsonOption,
  relocations: { describe: "list each relocation: place, kind, value, symbol and defining object" },
  why: { value: "SYMBOL", describe: "show every definition of SYMBOL, which one won and why; repeatable" },
  stats: { describe: "show the time of each step, relocations per second and the cost of a lazy binding" },
  dump: { value: "DIR", describe: "write each object's memory to DIR/NAME.img" },
} satisfies Record<string, Option>;

export type LinkFlag = keyof typeof linkFlags | keyof typeof loadFlags;

export const linkCommand: Command = {
  name: "link",
  operands: "ELF",
  describe: "Link a program or a library without running it, and show the linker area",
  // Only IFUNC resolvers run, and only the host's work can be shown.
  options: { ...linkFlags, ...hiding(loadFlags, "no-check-ctors", "engine", "linker") },
  execute: async (invocation) => (await import("./link-report.js")).linkAndReport(invocation),
};
