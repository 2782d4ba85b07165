// The SSE instructions that compute on floating-point numbers, and MXCSR.

import { and, ne } from "../../ir/expressions.js";
import { define, type X86Definition } from "../definition.js";
import { mxcsr } from "../slots.js";
import { arithmeticInstructions } from "./arithmetic.js";
import { compareInstructions } from "./compare.js";
import { convertInstructions } from "./convert.js";
import { RESERVED_BITS } from "./mxcsr.js";
import { reciprocalInstructions } from "./reciprocal.js";

export const sseFloatInstructions = (): X86Definition[] => [
  ...arithmeticInstructions(),
  ...compareInstructions(),
  ...convertInstructions(),
  ...reciprocalInstructions(),
  // A flag that is loaded together with a clear mask raises nothing.
  define("ldmxcsr", "NP 0F AE /2", "Md", ({ b }, source) => {
    const value = source.read();
    b.trapIf(ne(and(value, RESERVED_BITS), 0), "protection", "ldmxcsr sets a reserved bit");
    b.set(mxcsr, value);
  }),
  define("stmxcsr", "NP 0F AE /3", "Md", ({ b }, target) => target.write(b.get(mxcsr))),
];
