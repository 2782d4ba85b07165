import type { DebugArchitecture } from "../debug/architecture.js";

/** Another name for a register, or for some of its bits. Writing them keeps the others, unless it `clears` them. */
export type RegisterAlias = readonly [
  name: string,
  of: string,
  part?: { bits: number; shift?: number; clears?: boolean },
];

/** All that is known of an architecture outside its CPU: what the lower layers ask for, and what the API does. */
export interface ArchitectureRecord extends DebugArchitecture {
  /** The further names that the API takes. */
  registerAliases(): RegisterAlias[];
  /** Whether its disassembler is a package that does not run in a browser. */
  readonly disassemblerNeedsNode: boolean;
  /** Where there is firmware: the record of the same CPU with its privileged modes, which has `firmware`. */
  loadPrivileged?(): Promise<ArchitectureRecord>;
}
