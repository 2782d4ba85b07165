import type { Slot, Type } from "../ir/types.js";
import { PARAMETER_COUNT } from "../protocol.js";

/** The locals of one function: one per slot in use, and temporaries that every block uses anew. */
export class Locals {
  readonly types: Type[] = [];
  private readonly slots = new Map<Slot, number>();
  private readonly free: Record<Type, number[]> = { i32: [], i64: [], f32: [], f64: [], v128: [] };

  ofSlot(slot: Slot): number {
    let local = this.slots.get(slot);
    if (local === undefined) this.slots.set(slot, (local = this.add(slot.type)));
    return local;
  }

  take(type: Type): number {
    return this.free[type].pop() ?? this.add(type);
  }

  release(local: number): void {
    this.free[this.types[local - PARAMETER_COUNT]].push(local);
  }

  private add(type: Type): number {
    return PARAMETER_COUNT + this.types.push(type) - 1;
  }
}
