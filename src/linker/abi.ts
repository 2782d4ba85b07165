import type { RelocationFormat } from "../elf/relocations.js";

/**
 * A relocation that stores a number. `base` is the object's load bias, `symbol` and `size` are the definition's address
 * and size, and `place` is the address of the word itself. `resolver(…)` is what the function at that address returns.
 */
export interface WordKind {
  readonly name: string;
  readonly value:
    | "base+addend"
    | "resolver(base+addend)"
    | "symbol"
    | "symbol+addend"
    | "symbol+addend-place"
    | "size+addend";
  readonly bytes: 4 | 8;
  /** How a word that is narrower than an address will be read. */
  readonly signed?: true;
  /** A jump slot: it may be bound at its first call. */
  readonly lazy?: true;
}

/** A relocation that says where a thread-local variable is: its module, and its offset from one of two places. */
export interface TlsKind {
  readonly name: string;
  readonly value:
    | "module"
    | "offset in module"
    | "offset from thread pointer"
    | "negated offset from thread pointer"
    | "descriptor";
  /** A descriptor is two such words. */
  readonly bytes: 4 | 8;
}

export type RelocationKind =
  WordKind | TlsKind | { readonly name: string; readonly value: "nothing" | "copy" };

/** By `r_type`. */
export type RelocationTable = Readonly<Record<number, RelocationKind | undefined>>;

export interface TlsAbi {
  /** On which side of the thread pointer the static blocks lie: variant I is above, and variant II below. */
  readonly blocks: "above" | "below";
  /** The least that glibc gives the thread pointer. */
  readonly alignment: number;
  /** What is taken off each offset in a module, and what `__tls_get_addr` adds again. */
  readonly moduleOffsetBias: number;
}

/** All that the linker needs to know of an architecture. */
export interface LinkerAbi {
  /** `e_machine`. */
  readonly elfMachine: number;
  /** The size of an address. */
  readonly wordBytes: 4 | 8;
  /** Where user space ends. */
  readonly addressLimit: number;
  /** The bits of `e_flags` that glibc's loader wants to be its own in a library, and the name of an ABI by them. */
  readonly abiFlags?: { readonly mask: number; nameOf(flags: number): string };
  readonly relocations: RelocationTable;
  /** The one that its psABI uses. An object with the other is refused. */
  readonly relocationFormat: RelocationFormat;
  /** Which of the reserved words at `DT_PLTGOT` the PLT jumps through, and which one it hands over. */
  readonly pltGot: { readonly trampoline: number; readonly object: number };
  readonly tls: TlsAbi;
  /** What `$LIB` and `$PLATFORM` stand for in a search path, on Debian. */
  readonly pathTokens: { readonly LIB?: string; readonly PLATFORM?: string };
  /** glibc has left `DT_INIT` and `DT_FINI` out of its newer ports. */
  readonly glibcCallsInitAndFini: boolean;
  /** Whether a weak symbol that has no definition gives zero whatever the addend. */
  readonly glibcDropsAddendOfUndefined: boolean;
}
