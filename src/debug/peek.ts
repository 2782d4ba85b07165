// Ways to look at a guest's memory that never fault, wherever the address came from.
import { hex, printable } from "../../base/text.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { MemoryFault } from "../../memory/fault.js";
import { alignDown, PAGE_SIZE } from "../../memory/page.js";
import type { Mapping } from "../../memory/region-map.js";

/** A device hides any memory at its addresses, and a read may change it. So a debugger stops short of it. */
export function bytesBeforeDevice({ devices }: AddressSpace, address: bigint, length: number): number {
  const at = Number(address);
  return devices.reduce(
    (room, { start, size }) => (at < start + size ? Math.min(room, Math.max(start - at, 0)) : room),
    length,
  );
}

/** Why `peek` gives nothing at an address. */
export function describeGap(memory: AddressSpace, address: bigint): string {
  const device = memory.deviceAt(address, 1);
  return device
    ? `${hex(address)} is in the ${printable(device.name)} device, which a debugger does not touch`
    : `nothing is mapped at ${hex(address)}`;
}

/** As many of `wanted` bytes as are memory, whatever their permissions. */
export function peek(memory: AddressSpace, address: bigint, wanted: number): Uint8Array {
  const length = bytesBeforeDevice(memory, address, wanted);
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
