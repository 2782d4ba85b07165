import { Trap, type TrapKind } from "./fault.js";

// Compiled code names a trap by number. The set is small, as messages come from the instruction tables.

const known: (readonly [TrapKind, string])[] = [];
const indices = new Map<string, number>();

export function trapIndex(kind: TrapKind, message: string): number {
  const key = `${kind} ${message}`;
  let index = indices.get(key);
  if (index === undefined) indices.set(key, (index = known.push([kind, message]) - 1));
  return index;
}

export function trapAt(index: number): Trap {
  return new Trap(...known[index]);
}
