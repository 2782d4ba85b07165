import type { X86Definition } from "../definition.js";
import { arithmeticInstructions } from "./arithmetic.js";
import { crc32Instructions } from "./crc32.js";
import { moveInstructions } from "./move.js";
import { shiftInstructions } from "./shift.js";
import { shuffleInstructions } from "./shuffle.js";
import { stringCompareInstructions } from "./string-compare.js";

/** All of MMX and of SSE to SSE4.2 that does not depend on MXCSR. */
export const vectorInstructions = (): X86Definition[] => [
  ...moveInstructions(),
  ...arithmeticInstructions(),
  ...shiftInstructions(),
  ...shuffleInstructions(),
  ...stringCompareInstructions(),
  ...crc32Instructions(),
];
