import { hex, printable } from "../../../base/text.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { formatPermissions } from "../../../memory/page.js";
import { demangle } from "../../elf/demangle/index.js";
import type { LoadedObject } from "../../linker/object.js";
import { locateIn } from "../../parent/locate.js";
import type { Program } from "../../parent/program.js";
import { deviceIn, devicesOf, mappingAt, peek } from "../peek.js";
import { type SourceLine, sourceLineAt } from "./source-lines.js";

/** How far from a region an address may be and still be told in terms of it. */
const NEARBY = 2 ** 20;

const LONGEST_STRING = 48;

export type Locator = Pick<Program, "locate">;

export function locatorOf(objects: readonly LoadedObject[]): Locator {
  return { locate: (address) => locateIn(objects, address) };
}

/** What is known of an address. Its names are not yet safe to print. */
export interface SymbolicAddress {
  readonly object: string;
  /** Demangled. */
  readonly symbol?: string;
  /** From the symbol, or without one from the object's link-time zero, as `addr2line` takes it. */
  readonly offset: number;
  readonly source?: SourceLine;
}

/** A return address is told in terms of its call, which may be the last instruction of a function. */
export function placeOf(
  program: Locator,
  address: bigint,
  { isReturn = false, withSource = false } = {},
): SymbolicAddress | undefined {
  const back = Number(isReturn);
  const at = Number(address) - back;
  const location = program.locate(at);
  if (location === undefined) return undefined;
  const { object, symbol } = location;
  return {
    object: object.fileName,
    symbol: symbol && demangle(symbol.name),
    offset: back + (symbol?.offset ?? at - object.bias),
    source: withSource ? sourceLineAt(object, at) : undefined,
  };
}

/** `object!symbol+offset` */
export function formatPlace({ object, symbol, offset }: SymbolicAddress): string {
  return printable(`${object}${symbol === undefined ? "" : `!${symbol}`}+${hex(offset)}`);
}

/** `0x… object!symbol+offset`, as far as that is known. */
export function describeCode(program: Locator, address: bigint): string {
  const place = placeOf(program, address);
  return place ? `${hex(address)} ${formatPlace(place)}` : hex(address);
}

/** What a value points at, with the text that is there. Undefined if it is no mapped address. */
export function describePointer(program: Locator & Pick<Program, "cpu">, value: bigint): string | undefined {
  const { memory } = program.cpu;
  const device = deviceIn(memory, value);
  if (device) return `${printable(device.name)}+${hex(Number(value) - device.start)} (a device)`;
  const mapping = mappingAt(memory, value);
  if (mapping === undefined) return undefined;
  const place = placeOf(program, value);
  const where = place ? formatPlace(place) : printable(mapping.name.replace(/^.*\//s, "")) || "(anonymous)";
  const bytes = String.fromCharCode(...peek(memory, value, LONGEST_STRING));
  const [text, end] = /^([ -~\t\n]{4,})(\0|$)/.exec(bytes)?.slice(1) ?? [];
  return text === undefined ? where : `${where} ${JSON.stringify(text)}${end ? "" : "…"}`;
}

/** Memory, or a device. */
export interface AddressRegion {
  readonly start: number;
  readonly size: number;
  /** Such as `r-x`. A device has `dev`. */
  readonly access: string;
  readonly name: string;
}

/** Lowest first. A device may lie within memory, which it hides. */
export function regionsOf(memory: AddressSpace): AddressRegion[] {
  return [
    ...memory.regions
      .mappings()
      .map((mapping) => ({ ...mapping, access: formatPermissions(mapping.permissions) })),
    ...devicesOf(memory).map(({ start, size, name }) => ({ start, size, name, access: "dev" })),
  ].sort((a, b) => a.start - b.start);
}

function describeMapping({ start, size, access, name }: AddressRegion): string {
  return `${hex(start)}-${hex(start + size)} ${access} ${printable(name) || "(anonymous)"}`;
}

/** The region that an address is in, or next to. */
export function describeRegion(program: Pick<Program, "cpu">, address: bigint): string {
  const at = Number(address);
  const mappings = regionsOf(program.cpu.memory);
  const within = mappings.findLast(({ start, size }) => start <= at && at < start + size);
  if (within) return describeMapping(within);
  const below = mappings.findLast(({ start }) => start <= at);
  const above = mappings.find(({ start }) => start > at);
  const pastEnd = below ? at - (below.start + below.size) : Infinity;
  const beforeStart = above ? above.start - at : Infinity;
  if (above && beforeStart <= Math.min(pastEnd, NEARBY) && beforeStart < at) {
    return `none; ${beforeStart} bytes below ${describeMapping(above)}`;
  }
  return below && pastEnd < NEARBY ? `none; ${pastEnd} bytes past ${describeMapping(below)}` : "none";
}
