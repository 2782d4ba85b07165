import type { LoadedObject } from "../linker/object.js";

export interface SourceLine {
  /** As the compiler was given it, and not yet safe to print. */
  readonly file: string;
  readonly line: number;
}

/** The line that the instruction at a run-time address came from, if the object has DWARF for it. */
export const sourceLineAt: (object: LoadedObject, address: number) => SourceLine | undefined = () =>
  undefined;
