import type { Exit } from "../ir/block.js";

/** The words of a template that differ from one use to the next. */
export const holes = {
  /** The instruction's site. */
  site: 0,
  /** The value of the field `a`. */
  field: 1,
  /** The address of a new cell that holds the words `a` and `b`. */
  constant: 2,
  /** The address of a new cell that holds the field `a`. */
  fieldCell: 3,
  /** The address of a new cell that holds the pc plus the field `a` plus `b`. */
  addressCell: 4,
  /** That sum itself, in two words. */
  address: 5,
} as const;

/** A hole is four numbers: its kind, the index of its word, `a` and `b`. */
export const HOLE_SIZE = 4;

/** What the carried slot holds after an instruction, in place of a constant. */
export const UNKNOWN = -1;
export const UNCHANGED = -2;

/** A sum of a field, an addend and perhaps the pc, whose value a template leaves open. */
export interface Parameter {
  readonly isRelative: boolean;
  readonly field: number;
  readonly addend: number;
}

/** The bytecode of all the instructions of one shape, wherever they lie. */
export class Template {
  constructor(
    readonly words: readonly number[],
    readonly holes: readonly number[],
    readonly carried: number,
    /** Undefined unless it ends its block. */
    readonly exitKind: Exit["kind"] | undefined,
    /** Where a direct jump, branch or call leads. */
    readonly target: Parameter | undefined,
  ) {}
}
