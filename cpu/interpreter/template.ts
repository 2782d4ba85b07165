import { FIELD_COUNT } from "../instruction-set.js";
import type { BlockExit } from "../ir/block.js";

// An instruction's *facts* are the fields of its shape, and then these.

/** Always 0. */
export const NO_FIELD = FIELD_COUNT;
/** The constant in the propagated slot, or `UNKNOWN`. */
export const PROPAGATED = NO_FIELD + 1;
export const SITE = PROPAGATED + 1;
export const FACT_COUNT = SITE + 1;

/** In a template's words, this minus an index stands for that fact. No other word is as low. */
export const FIRST_FACT = -0x1_0000;

/** The words of a template that take more work to fill in. */
export const holes = {
  /** The address of a new cell that holds the words `a` and `b`. */
  constant: 0,
  /** The address of a new cell that holds the field `a`. */
  fieldCell: 1,
  /** The address of a new cell that holds the pc plus the field `a` plus `b`. */
  addressCell: 2,
  /** That sum itself, in two words. */
  address: 3,
} as const;

/** A hole is four numbers: its kind, the index of its word, `a` and `b`. */
export const HOLE_SIZE = 4;

/** What the propagated slot holds after an instruction, in place of a constant. */
export const UNKNOWN = -1;
export const UNCHANGED = -2;

/** A sum of a field, an addend and perhaps the pc, whose value a template leaves open. */
export interface TemplateParameter {
  readonly isRelative: boolean;
  readonly field: number;
  readonly addend: number;
}

/** The bytecode of all the instructions of one shape, wherever they lie. */
export interface Template {
  /** Tells it from a choice between templates. */
  readonly question?: undefined;
  readonly words: readonly number[];
  readonly holes: readonly number[];
  readonly propagated: number;
  /** Undefined unless it ends its block. */
  readonly exitKind: BlockExit["kind"] | undefined;
  /** Where a direct jump, branch or call leads. */
  readonly target: TemplateParameter | undefined;
}
