import type { CodeBlock } from "../code-block.js";
import type { WasmFunction } from "../wasm/module.js";
import type { CompiledModule } from "./modules.js";

/** For each address from `first`, a u16 at `address`: 0, or one more than the index of the entry that starts there. */
export interface DispatchTable {
  readonly address: number;
  readonly first: bigint;
  readonly length: number;
}

/**
 * The blocks that become one WebAssembly function: its entries, and what they reach without a call. It has one
 * entry, unless its entries are the targets of a jump table, which then stays inside the function.
 */
export class TranslationUnit {
  function: WasmFunction | undefined;
  tableIndex = 0;
  module: CompiledModule | undefined;
  /** The units of its module that call it directly, and so go when it goes. */
  readonly callers = new Set<TranslationUnit>();
  readonly callees = new Set<TranslationUnit>();

  constructor(
    readonly entries: readonly CodeBlock[],
    readonly blocks: readonly CodeBlock[],
    /** The callees that are written in place of a call, by address. */
    readonly inlined: ReadonlyMap<bigint, CodeBlock>,
    readonly dispatchTable?: DispatchTable,
  ) {}

  /** In instructions. */
  get size(): number {
    return this.sources.reduce((sum, block) => sum + block.length, 0);
  }

  /** Every block that its code was made from. */
  get sources(): CodeBlock[] {
    return [...this.blocks, ...this.inlined.values()];
  }
}
