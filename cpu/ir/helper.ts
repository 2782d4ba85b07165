import type { AddressSpace } from "../../memory/address-space.js";
import type { VirtualAddress } from "../../memory/page.js";
import { ARGUMENTS, CELL_SIZE } from "../layout.js";
import type { Slot, Type } from "./types.js";

export interface HelperContext {
  /** The CPU area, little-endian: slots by their `address`, `argument(n)`, and `RESULT`. */
  readonly state: DataView;
  readonly memory: AddressSpace;
  /** Instructions completed before this one. */
  readonly instructions: number;
  /** A repeating instruction adds one each time that it has got further, and would not start again from the top. */
  repetitions: number;
  /** It calls this before each further piece, and may be interrupted there as by a fault. */
  mayPause(): void;
  /** Nanoseconds on a monotonic clock. */
  now(): bigint;
}

/**
 * Part of an instruction that is written in TypeScript. It sees the slots as they were before the instruction.
 * It may throw a `Fault`, provided that the instruction can then start again from the state that it leaves.
 * Values travel through memory, which keeps a NaN's bits and costs no BigInt.
 */
export interface Helper {
  readonly index: number;
  readonly name: string;
  /** The type of what it leaves at `RESULT`. */
  readonly result: Type;
  /** The slots that it may change. */
  readonly writes: readonly Slot[];
  run(context: HelperContext): void;
}

const registry: Helper[] = [];

export const helpers: readonly Helper[] = registry;

/** Call this once per helper, when its module loads. */
export function defineHelper(definition: {
  name: string;
  result?: Type;
  writes?: readonly Slot[];
  run(context: HelperContext): void;
}): Helper {
  const { name, result = "i32", writes = [], run } = definition;
  const helper = { index: registry.length, name, result, writes, run };
  registry.push(helper);
  return helper;
}

/** Where in `state` a helper finds its nth argument. */
export function argument(index: number): number {
  return ARGUMENTS + index * CELL_SIZE;
}

/** The address in the first argument, as a number where one holds it. */
export function addressArgument(state: DataView): VirtualAddress {
  const high = state.getUint32(ARGUMENTS + 4, true);
  if (high >= 2 ** 21) return state.getBigUint64(ARGUMENTS, true);
  return high * 2 ** 32 + state.getUint32(ARGUMENTS, true);
}
