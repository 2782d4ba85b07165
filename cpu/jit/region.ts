import type { CodeBlock } from "../code-block.js";
import type { WasmFunction } from "../wasm/module.js";
import type { DispatchTable } from "./region-writer.js";

/**
 * The blocks that become one WebAssembly function: its entries, and what they reach without a call. It has one
 * entry, unless its entries are the targets of a jump table, which then stays inside the function.
 */
export class Region {
  function: WasmFunction | undefined;
  tableIndex = 0;
  /** The regions that call this one without a lookup, and so go when it goes. */
  readonly callers = new Set<Region>();
  readonly callees = new Set<Region>();

  constructor(
    readonly entries: readonly CodeBlock[],
    readonly blocks: readonly CodeBlock[],
    readonly dispatchTable?: DispatchTable,
  ) {}
}
