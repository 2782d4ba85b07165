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

const made: Trap[] = [];

/** Each is made once: firmware may trap for every character that it prints, and an error's stack trace is dear. */
export function trapAt(index: number): Trap {
  const trap = (made[index] ??= new Trap(...known[index]));
  // Until it is replaced, the trace keeps the first guest's engine alive.
  trap.stack = undefined;
  return trap;
}
