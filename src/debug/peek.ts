// Ways to look at a guest's memory that never fault, wherever the address came from.
import { hex, printable } from "../../base/text.js";
import type { AddressSpace } from "../../memory/address-space.js";
import type { MappedDevice } from "../../memory/device.js";
import { MemoryFault } from "../../memory/fault.js";
import { alignDown, PAGE_SIZE } from "../../memory/page.js";
import type { Mapping } from "../../memory/region-map.js";

/** Each hides any memory at its addresses, and a read may change it. So a debugger stops short of them. */
export const devicesOf = ({ devices }: AddressSpace): MappedDevice[] =>
  devices.filter(({ isTransparent }) => !isTransparent);

/** The first that any of these bytes lie in. */
export function deviceIn(memory: AddressSpace, address: bigint, length = 1): MappedDevice | undefined {
  const at = Number(address);
  return devicesOf(memory).find(({ start, size }) => start < at + length && at < start + size);
}

export function bytesBeforeDevice(memory: AddressSpace, address: bigint, length: number): number {
  const device = deviceIn(memory, address, length);
  if (device === undefined) return length;
  return device.start <= address ? 0 : bytesBeforeDevice(memory, address, device.start - Number(address));
}

/** Why `peek` gives nothing at an address. */
export function describeGap(memory: AddressSpace, address: bigint): string {
  const device = deviceIn(memory, address);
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
