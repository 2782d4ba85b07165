import type { X86Definition } from "../definition.js";
import { arithmeticInstructions } from "./arithmetic.js";
import { bitInstructions } from "./bits.js";
import { controlInstructions } from "./control.js";
import { decimalInstructions } from "./decimal.js";
import { moveInstructions } from "./move.js";
import { multiplyInstructions } from "./multiply.js";
import { shiftInstructions } from "./shift.js";

export const integerInstructions = (): X86Definition[] => [
  ...arithmeticInstructions(),
  ...multiplyInstructions(),
  ...shiftInstructions(),
  ...bitInstructions(),
  ...moveInstructions(),
  ...controlInstructions(),
  ...decimalInstructions(),
];
