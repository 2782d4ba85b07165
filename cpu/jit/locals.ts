import { sizeOf, type Slot, type Type } from "../ir/types.js";
import { PARAMETER_COUNT } from "../protocol.js";

/** The locals of one function: one per slot in use, and temporaries that every block uses anew. */
export class Locals {
  readonly types: Type[] = [];
  /** The most operands that wait for an operation at once. */
  operands = 0;
  private readonly slots = new Map<Slot, number>();
  private readonly free: Record<Type, number[]> = { i32: [], i64: [], f32: [], f64: [], v128: [] };

  /** What V8's baseline compiler needs of the stack, as it gives each local and each operand a place there. */
  get bytes(): number {
    return this.types.reduce(
      (sum, type) => sum + Math.max(sizeOf[type], sizeOf.i64),
      this.operands * sizeOf.v128,
    );
  }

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
