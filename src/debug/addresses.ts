import { hex, printable } from "../../base/text.js";
import { formatPermissions } from "../../memory/page.js";
import type { Mapping } from "../../memory/region-map.js";
import type { Program } from "../parent/boot.js";

/** How far from a region an address may be and still be told in terms of it. */
const NEARBY = 2 ** 20;

/** `0x… object!symbol+offset`, as far as that is known. */
export function describeCode(program: Pick<Program, "locate">, address: bigint): string {
  const location = program.locate(address);
  if (location === undefined) return hex(address);
  const { object, symbol } = location;
  const place = symbol ? `!${symbol.name}+${hex(symbol.offset)}` : `+${hex(Number(address) - object.bias)}`;
  return `${hex(address)} ${printable(object.fileName + place)}`;
}

function describeMapping({ start, size, permissions, name }: Mapping): string {
  return `${hex(start)}-${hex(start + size)} ${formatPermissions(permissions)} ${printable(name) || "(anonymous)"}`;
}

/** The region that an address is in, or next to. */
export function describeRegion(program: Program, address: bigint): string {
  const at = Number(address);
  const mappings = program.cpu.memory.regions.mappings();
  const below = mappings.findLast(({ start }) => start <= at);
  const above = mappings.find(({ start }) => start > at);
  const pastEnd = below ? at - (below.start + below.size) : Infinity;
  const beforeStart = above ? above.start - at : Infinity;
  if (below && pastEnd < 0) return describeMapping(below);
  if (above && beforeStart <= Math.min(pastEnd, NEARBY) && beforeStart < at) {
    return `none; ${beforeStart} bytes below ${describeMapping(above)}`;
  }
  return below && pastEnd < NEARBY ? `none; ${pastEnd} bytes past ${describeMapping(below)}` : "none";
}
