/** What a relocation stores. `base` is the object's load bias, and `symbol` the address of the definition. */
export type RelocationKind =
  | {
      readonly name: string;
      readonly value: "base+addend" | "symbol" | "symbol+addend";
      readonly bytes: 4 | 8;
      /** A jump slot: it may be bound at its first call. */
      readonly lazy?: true;
    }
  | { readonly name: string; readonly value: "nothing" | "copy" | "not implemented" };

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
