// Ways to look at a guest's memory that never fault, wherever the address came from.
import type { AddressSpace } from "../../memory/address-space.js";
import { MemoryFault } from "../../memory/fault.js";
import { alignDown, PAGE_SIZE } from "../../memory/page.js";
import type { Mapping } from "../../memory/region-map.js";

/** As many of `length` bytes as are mapped, whatever their permissions. */
export function peek(memory: AddressSpace, address: bigint, length: number): Uint8Array {
  if (length <= 0 || address < 0n) return new Uint8Array();
  try {
    return memory.read(address, length, { force: true });
  } catch (error) {
    if (!(error instanceof MemoryFault)) throw error;
    return peek(memory, address, Math.min(length - 1, Number(error.address - address)));
  }
}

export function mappingAt(memory: AddressSpace, address: bigint): Mapping | undefined {
  const at = Number(address);
  return Number.isSafeInteger(at) && at >= 0
    ? memory.regions.mappings(alignDown(at), PAGE_SIZE).at(0)
    : undefined;
}
