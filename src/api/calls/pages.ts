// Whole pages for a script's data, where neither the stack nor a `malloc` has room for it.
import { ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { alignUp, PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import { orNothing } from "../../linux/basics/errno.js";
import type { LinuxProcess } from "../../linux/process/process.js";

/** The name of the regions that `allocate` maps. */
export const ALLOCATED = "[allocated]";

export function noRoom(size: number): ElfhostError {
  return new ElfhostError("LIMIT_REACHED", `the guest has no room for ${size} bytes`);
}

/** Maps zeros, with a page that faults after them. Returns their address. */
export function mapPages({ cpu, mappings }: LinuxProcess, size: number, name: string): number {
  const length = alignUp(Math.max(size, 1));
  const start = orNothing(() => mappings.findPlace(length + PAGE_SIZE));
  if (start === undefined) throw noRoom(size);
  cpu.memory.map(start, length, READ | WRITE, name);
  cpu.memory.map(start + length, PAGE_SIZE, 0, "[guard]");
  return start;
}

export function unmapPages({ cpu }: LinuxProcess, start: number, size: number): void {
  cpu.memory.unmap(start, alignUp(Math.max(size, 1)) + PAGE_SIZE);
}

/** The pages that `allocate` has given this address for. */
export function allocatedAt({ regions }: AddressSpace, address: bigint): { start: number; size: number } {
  const pages = regions.mappings().find(({ start, name }) => name === ALLOCATED && BigInt(start) === address);
  if (pages === undefined) throw new ElfhostError("BAD_ADDRESS", `${hex(address)} is not from allocate`);
  return pages;
}
