// The global offset table, as it is in memory now.
import { hex, printable } from "../../../base/text.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { PT } from "../../elf/constants.js";
import { demangle } from "../../elf/demangle/index.js";
import type { SymbolOffset } from "../../elf/nearest-symbol.js";
import { findSection } from "../../elf/sections.js";
import type { LinkerAbi } from "../../linker/abi.js";
import type { LoadedObject } from "../../linker/object.js";
import { orAbsent } from "../../elf/dwarf/sections.js";
import type { SymbolMatch } from "../symbols/find.js";

/** In every psABI here. */
const PLT_ENTRY_BYTES = 16;

export interface GotSlot {
  readonly address: bigint;
  /** Undefined if a resolver of the object's own fills it. */
  readonly symbol: string | undefined;
  readonly resolver: bigint | undefined;
  readonly isBound: boolean;
  readonly value: bigint;
}

/** The slots that a symbol or a resolver fills, by address. */
export function slotsOf(object: LoadedObject, machine: LinkerAbi, memory: AddressSpace): GotSlot[] {
  const { file, bias } = object;
  if (!file.segment(PT.DYNAMIC)) return [];
  const { pltRelocations, symbols } = object.dynamic;
  const { wordBytes } = machine;
  // RISC-V has no kind of its own for a data slot.
  const got = findSection(file, ".got");
  const slots = new Map<number, GotSlot>();
  for (const list of object.dynamic.readRelocations()) {
    for (let index = 0; index < list.count; index++) {
      const kind = machine.relocations[list.type(index)]?.value;
      const place = list.place(index);
      const isInGot = got !== undefined && got.address <= place && place < got.address + got.size;
      const isResolved = kind === "resolver(base+addend)";
      if (kind !== "symbol" && !isResolved && !(kind === "symbol+addend" && isInGot)) continue;
      const value = memory.readUint(bias + place, wordBytes);
      slots.set(place, {
        address: BigInt(bias + place),
        symbol: isResolved ? undefined : symbols.name(list.symbol(index)),
        resolver: isResolved ? BigInt(bias + (list.addend(index) ?? file.wordAt(place))) : undefined,
        // In the file, a jump slot holds its way back into the PLT.
        isBound: list !== pltRelocations || value !== BigInt(file.wordAt(place)) + BigInt(bias),
        value,
      });
    }
  }
  return [...slots.values()].sort((a, b) => Number(a.address - b.address));
}

/** What the resolver of an indirect function has chosen, if a slot of its own object tells. */
export function chosenFor(symbol: SymbolMatch, machine: LinkerAbi, memory: AddressSpace): bigint | undefined {
  const { object, address } = symbol;
  if (!object.isRelocated) return undefined;
  return slotsOf(object, machine, memory).find(
    ({ resolver, isBound, value }) => resolver === address && isBound && object.contains(Number(value)),
  )?.value;
}

/** Such as `puts@plt`. The entries end the section, in the order of their slots. */
export function pltEntryAt(object: LoadedObject, address: number): SymbolOffset | undefined {
  return orAbsent(() => {
    const { file, bias } = object;
    const plt = findSection(file, ".plt.sec") ?? findSection(file, ".plt");
    const at = address - bias;
    if (!plt || at < plt.address || at >= plt.address + plt.size || !file.segment(PT.DYNAMIC))
      return undefined;
    const { pltRelocations: list, symbols } = object.dynamic;
    const offset = at - (plt.address + plt.size - list.count * PLT_ENTRY_BYTES);
    if (offset < 0) return { name: ".plt", offset: at - plt.address };
    const bySlot = [...Array(list.count).keys()].sort((a, b) => list.place(a) - list.place(b));
    const name = symbols.name(list.symbol(bySlot[Math.floor(offset / PLT_ENTRY_BYTES)]));
    return name ? { name: `${demangle(name)}@plt`, offset: offset % PLT_ENTRY_BYTES } : undefined;
  });
}

export function describeSlots(slots: readonly GotSlot[], describe: (address: bigint) => string): string[] {
  const names = slots.map(({ symbol }) =>
    symbol === undefined ? "(indirect)" : printable(demangle(symbol)),
  );
  const width = Math.min(32, Math.max(...names.map((name) => name.length)));
  return slots.map(({ address, isBound, value }, index) => {
    const state = !isBound ? "not yet" : value === 0n ? "undefined" : "bound";
    return `  ${hex(address)}  ${names[index].padEnd(width)}  ${state.padEnd("undefined".length)}  ${describe(value)}`;
  });
}
