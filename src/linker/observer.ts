import type { LoadedObject } from "./object.js";
import type { Purpose, Verdict } from "./symbols/matching.js";

/** Watches a link. Nothing is recorded for a method that is left out. */
export interface LinkObserver {
  relocated?(relocation: AppliedRelocation): void;
  /** The symbol whose look-ups `lookedUp` hears of. Default: all. */
  readonly symbol?: string;
  lookedUp?(lookup: Explanation): void;
  /** Runs a step, so that it can be timed. An IFUNC resolver can start one inside another. */
  during?<T>(step: LinkStep, work: () => T): T;
  /** A part of `load` or `relocate` is over. It began with the step, or where the last part or run ended. */
  finished?(part: LinkPart): void;
  /** A run of relocations of one kind is over, such as `R_RISCV_64` or `RELR`. */
  applied?(kind: string, count: number): void;
  /** `deferred` of its jump slots wait for their first call. */
  objectRelocated?(object: LoadedObject, deferred: number): void;
}

export type LinkStep = "load" | "relocate" | "bind";

export type LinkPart = "find" | "check" | "place" | "lay out" | "protect";

export interface AppliedRelocation {
  readonly object: LoadedObject;
  /** Its address in memory. */
  readonly place: number;
  /** Such as `R_RISCV_64`. An entry of `DT_RELR` is `RELR`. */
  readonly kind: string;
  readonly symbol: string | undefined;
  readonly version: string | undefined;
  readonly definer: LoadedObject | undefined;
  /** What the place holds now. For a COPY it is the source's address, and for a TLS descriptor the argument. */
  readonly value: bigint;
}

/** One symbol of the wanted name, and what the rules say of it. */
export interface Candidate {
  readonly object: LoadedObject;
  /** Among the object's dynamic symbols. */
  readonly index: number;
  readonly version: string | undefined;
  /** Whether it is `name@@version` and not `name@version`. */
  readonly isDefaultVersion: boolean;
  readonly verdict: Verdict;
  readonly won: boolean;
}

export interface Explanation {
  /** Whose reference it is. */
  readonly object: LoadedObject;
  readonly symbol: string;
  readonly version: string | undefined;
  readonly purpose: Purpose;
  /** In lookup order, those after the winner too. */
  readonly candidates: readonly Candidate[];
  readonly definer: LoadedObject | undefined;
  readonly reason: Reason;
}

export type Reason =
  | "the first match in lookup order"
  | "DT_SYMBOLIC puts its own object first"
  | "a local or hidden symbol binds to its own object"
  | "a protected symbol binds to its own object"
  | "a unique symbol keeps the definition that was bound first"
  | "the program's PLT entry is the function's address"
  | "nothing matches";
