/**
 * A relocation that stores a number. `base` is the object's load bias, `symbol` and `size` are the definition's address
 * and size, and `place` is the address of the word itself.
 */
export interface WordKind {
  readonly name: string;
  readonly value: "base+addend" | "symbol" | "symbol+addend" | "symbol+addend-place" | "size+addend";
  readonly bytes: 4 | 8;
  /** How a word that is narrower than an address will be read. */
  readonly signed?: true;
  /** A jump slot: it may be bound at its first call. */
  readonly lazy?: true;
}

export type RelocationKind =
  WordKind | { readonly name: string; readonly value: "nothing" | "copy" | "not implemented" };

/** By `r_type`. */
export type RelocationTable = Readonly<Record<number, RelocationKind | undefined>>;

/** All that the linker needs to know of an architecture. */
export interface Machine {
  /** `e_machine`. */
  readonly elfMachine: number;
  readonly wordBytes: number;
  readonly relocations: RelocationTable;
  /** Which of the reserved words at `DT_PLTGOT` the PLT jumps through, and which one it hands over. */
  readonly pltGot: { readonly trampoline: number; readonly object: number };
}
