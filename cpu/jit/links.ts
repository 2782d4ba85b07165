import { PcMap } from "../pc-map.js";
import type { WasmFunction } from "../wasm/module.js";

/** The function table of one module, with an element for each address outside it that it calls or jumps to. */
export interface LinkTable {
  readonly table: WebAssembly.Table;
  readonly indices: ReadonlyMap<bigint, number>;
}

/**
 * Keeps each module's table pointing at the present translations. So a caller gains from a callee that is translated
 * later, outlives one that is dropped, and has an indirect branch of its own for the host's CPU to predict.
 */
export class Links {
  private readonly users = new PcMap<Set<LinkTable>>();

  /** `lookUp` stands in for a translation that is not there. */
  constructor(private readonly lookUp: WasmFunction) {}

  add(user: LinkTable, translationOf: (pc: bigint) => WasmFunction | undefined): void {
    for (const [pc, index] of user.indices) {
      user.table.set(index, translationOf(pc) ?? this.lookUp);
      const users = this.users.get(pc);
      if (users === undefined) this.users.set(pc, new Set([user]));
      else users.add(user);
    }
  }

  remove(user: LinkTable): void {
    for (const [pc, index] of user.indices) {
      // The module may still be on the stack.
      user.table.set(index, this.lookUp);
      const users = this.users.get(pc);
      if (users?.delete(user) && users.size === 0) this.users.delete(pc);
    }
  }

  point(pc: bigint, translation = this.lookUp): void {
    for (const { table, indices } of this.users.get(pc) ?? [])
      table.set(indices.get(pc) as number, translation);
  }
}
