// Physical memory protection, with 16 entries and a grain of four bytes.
import { ALL_ACCESS, EXECUTE, NO_ACCESS, READ, WRITE } from "../../../memory/page.js";
import type { AddressRange, Watchpoint } from "../../../memory/watch.js";
import type { RegisterAccess } from "../../instruction-set.js";
import type { Xlen } from "../registers.js";
import { bitsOf, PMP_ENTRIES, pmpAddresses, pmpConfigs, setBits } from "./state.js";

// An entry's R, W and X bits have the values of `READ`, `WRITE` and `EXECUTE`.
const LOCKED = 0x80;
const MATCHING = 0x18;
const Matching = { off: 0x00, topOfRange: 0x08, fourBytes: 0x10, powerOfTwo: 0x18 } as const;
/** Of `pmpaddr`, which leaves out the two low bits of an address. */
const ADDRESS_BITS = { 32: 32, 64: 54 } as const;
/** No memory lies above this. The usual entry that allows everything must leave nothing forbidden, which would be slow. */
const END = { 32: 2n ** 32n, 64: 2n ** 53n } as const;

export const readConfig = (cpu: RegisterAccess, entry: number): number =>
  entry < PMP_ENTRIES ? bitsOf(cpu, pmpConfigs[entry]) : 0;

export const readAddress = (cpu: RegisterAccess, entry: number): bigint =>
  entry < PMP_ENTRIES ? cpu.get(pmpAddresses[entry]) : 0n;

const isFixed = (cpu: RegisterAccess, entry: number): boolean =>
  entry >= PMP_ENTRIES || (readConfig(cpu, entry) & LOCKED) !== 0;

export function writeConfig(cpu: RegisterAccess, entry: number, byte: number): void {
  if (isFixed(cpu, entry)) return;
  // Writing without reading is reserved.
  const permissions = byte & READ ? ALL_ACCESS : EXECUTE;
  setBits(cpu, pmpConfigs[entry], byte & (LOCKED | MATCHING | permissions));
}

export function writeAddress(cpu: RegisterAccess, xlen: Xlen, entry: number, value: bigint): void {
  const isBottomOfLocked =
    (readConfig(cpu, entry + 1) & (LOCKED | MATCHING)) === (LOCKED | Matching.topOfRange);
  if (!isFixed(cpu, entry) && !isBottomOfLocked)
    cpu.set(pmpAddresses[entry], BigInt.asUintN(ADDRESS_BITS[xlen], value));
}

function rangeOf(cpu: RegisterAccess, entry: number): AddressRange {
  const address = readAddress(cpu, entry);
  switch (readConfig(cpu, entry) & MATCHING) {
    case Matching.topOfRange:
      return { start: entry === 0 ? 0n : readAddress(cpu, entry - 1) << 2n, end: address << 2n };
    case Matching.fourBytes:
      return { start: address << 2n, end: (address + 1n) << 2n };
    case Matching.powerOfTwo: {
      // The ones at the low end, and the zero above them.
      const sizeBits = address ^ (address + 1n);
      return { start: (address & ~sizeBits) << 2n, end: ((address | sizeBits) + 1n) << 2n };
    }
    default:
      return { start: 0n, end: 0n };
  }
}

/** What the entries forbid. `asUser` has the kinds of access that are made with user mode's rights. */
export function restrictionsOf(cpu: RegisterAccess, xlen: Xlen, asUser: number): Watchpoint[] {
  const entries = pmpConfigs
    .map((_, entry) => ({ ...rangeOf(cpu, entry), config: readConfig(cpu, entry) }))
    .filter(({ start, end }) => start < end);
  const within = entries.flatMap(({ start, end }) => [start, end]).filter((edge) => edge < END[xlen]);
  const edges = [...new Set([0n, ...within, END[xlen]])];
  edges.sort((a, b) => (a < b ? -1 : 1));

  const restrictions: Watchpoint[] = [];
  let previous: unknown;
  for (const [index, start] of edges.slice(0, -1).entries()) {
    const entry = entries.find((it) => it.start <= start && start < it.end);
    const config = entry?.config ?? NO_ACCESS;
    const accesses = ~config & (config & LOCKED ? ALL_ACCESS : asUser);
    if (accesses !== NO_ACCESS) restrictions.push({ start, end: edges[index + 1], accesses });
    // An aligned access is one operation, and fails if an entry matches only a part of it.
    if (xlen === 64 && entry !== previous && start % 8n !== 0n)
      restrictions.push({ start, end: start, accesses: READ | WRITE });
    previous = entry;
  }
  return restrictions;
}
