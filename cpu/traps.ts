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

/** Firmware may trap for each character that it prints, and a stack trace would cost more than all the rest. */
export function trapAt(index: number): Trap {
  const limit: unknown = Reflect.get(Error, "stackTraceLimit");
  Reflect.set(Error, "stackTraceLimit", 0);
  const trap = new Trap(...known[index]);
  Reflect.set(Error, "stackTraceLimit", limit);
  return trap;
}
