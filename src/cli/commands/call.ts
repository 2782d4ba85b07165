import { architectures } from "../../arch/index.js";
import { type Command, hiding } from "../command-line.js";
import { loadFlags } from "../options/start.js";

export const callCommand: Command = {
  name: "call",
  operands: "LIBRARY SIGNATURE [ARG…]",
  describe: "Call a library's function, as in: libm.so.6 'double pow(double, double)' 2 10",
  options: {
    // That one is for components.
    ...hiding(loadFlags, "no-check-ctors"),
    architecture: {
      value: architectures.names.join("|"),
      describe: "the machine of a LIBRARY that is a bare name",
    },
    regs: { describe: "show every register when the call ends" },
  },
  execute: async (invocation) => (await import("./call-function.js")).callFunction(invocation),
};
