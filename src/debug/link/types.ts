// What `link` and `inspect` give, which is also their JSON. It is public and kept for good; docs/link.md is its manual.
// Addresses, values and the fields of program headers are hex strings, such as "0x10000".

export interface Inspection {
  readonly path: string;
  readonly header: {
    readonly class: string;
    readonly machine: string;
    readonly osAbi: number;
    readonly type: string;
    readonly entry: string;
    readonly flags: string;
    readonly flagNames: readonly string[];
  };
  readonly segments: readonly InspectedSegment[];
  readonly interpreter: string | null;
  readonly soname: string | null;
  readonly needs: readonly string[];
  readonly rpath: string | null;
  readonly runpath: string | null;
  readonly dynamicFlags: readonly string[];
  readonly versions: {
    readonly defined: readonly string[];
    readonly needed: readonly { readonly file: string; readonly versions: readonly string[] }[];
  };
  readonly relocations: RelocationCounts;
  /** What the parent would do with the file. */
  readonly parent: {
    readonly kind: "static" | "firmware" | "component" | "dynamic Linux" | "library" | "refused";
    /** Safe to print. */
    readonly action: string;
  };
}

export interface InspectedSegment {
  readonly type: string;
  readonly permissions: string;
  readonly offset: string;
  readonly address: string;
  readonly fileSize: string;
  readonly memorySize: string;
  readonly alignment: string;
}

export interface RelocationCounts {
  readonly total: number;
  /** The most frequent first. A place of `DT_RELR` is a `RELR`, and a kind that has no name here is `type N`. */
  readonly kinds: Readonly<Record<string, number>>;
}

export interface LinkMap {
  readonly machine: string;
  readonly area: HexRange;
  /** In lookup order. */
  readonly objects: readonly MappedObject[];
}

export interface LinkReport extends LinkMap {
  /** The link has gone on without these. */
  readonly missing: readonly MissingName[];
  readonly stats?: LinkFigures;
  readonly why?: readonly LookupRecord[];
  /** In the order in which they were applied. */
  readonly relocations?: readonly RelocationRecord[];
}

export interface HexRange {
  readonly start: string;
  readonly end: string;
}

export interface MappedObject extends HexRange {
  readonly name: string;
  readonly path: string;
  readonly base: string;
  readonly needs: readonly string[];
  readonly segments: readonly MappedSegment[];
  /** `offset` is from the thread pointer, in bytes. */
  readonly tls: { readonly module: number; readonly offset: number | null; readonly size: number } | null;
  readonly relocations: RelocationCounts;
  /** The file name of its memory image, if images were asked for. */
  readonly dump?: string;
}

export interface MappedSegment extends HexRange {
  readonly permissions: string;
  readonly dataspace: "ROM" | "RAM";
}

export type MissingName = { readonly name: string; readonly neededBy: string } & (
  | { readonly kind: "library"; readonly folders: readonly string[] }
  | { readonly kind: "symbol"; readonly version: string | null }
  | { readonly kind: "version"; readonly library: string }
);

export interface RelocationRecord {
  readonly object: string;
  readonly place: string;
  readonly kind: string;
  readonly symbol: string | null;
  readonly version: string | null;
  readonly definer: string | null;
  /** For a `COPY` it is the source's address, and for a TLS descriptor the second word. */
  readonly value: string;
}

/** References that met the same definitions, with the same outcome. */
export interface LookupRecord {
  readonly symbol: string;
  readonly version: string | null;
  readonly purpose: "address" | "definition" | "copy";
  /** Empty if nothing refers to the symbol. The look-up is then the one that `dlsym` would make. */
  readonly referrers: readonly string[];
  readonly definitions: readonly DefinitionRecord[];
  readonly winner: string | null;
  readonly reason: string;
}

export interface DefinitionRecord {
  readonly object: string;
  readonly version: string | null;
  readonly isDefaultVersion: boolean;
  readonly type: string;
  readonly binding: string;
  /** For a thread-local variable, its offset in the object's block. */
  readonly address: string;
  readonly verdict: string;
  readonly won: boolean;
}

export interface LinkFigures {
  /** By step, and the `total`. */
  readonly milliseconds: Readonly<Record<string, number>>;
  /** The most frequent first. */
  readonly kinds: Readonly<
    Record<string, { readonly count: number; readonly milliseconds: number; readonly perSecond: number }>
  >;
  readonly lazyBinding: { readonly slots: number; readonly microseconds: number } | null;
}
