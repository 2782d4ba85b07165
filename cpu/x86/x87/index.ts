import type { X86Definition } from "../definition.js";
import { arithmeticInstructions } from "./arithmetic.js";
import { compareInstructions } from "./compare.js";
import { controlInstructions } from "./control.js";
import { moveInstructions } from "./move.js";
import { storeInstructions } from "./store.js";
import { transcendentalInstructions } from "./transcendental.js";

let rows: X86Definition[] | undefined;

/** Building the rows registers their helpers, so it is done once. */
export const x87Instructions = (): X86Definition[] =>
  (rows ??= [
    ...moveInstructions(),
    ...storeInstructions(),
    ...arithmeticInstructions(),
    ...compareInstructions(),
    ...transcendentalInstructions(),
    ...controlInstructions(),
  ]);
