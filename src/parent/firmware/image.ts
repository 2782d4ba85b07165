// The memory that an image needs, and its segments at their physical addresses.
import { ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import { hex } from "../../../base/text.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { ALL_ACCESS, alignDown, alignUp } from "../../../memory/page.js";
import { type MemoryBank, overlap, RAM } from "../../board/virt-layout.js";
import { SHF } from "../../elf/constants.js";
import type { ElfFile } from "../../elf/file.js";
import { readSections } from "../../elf/sections.js";
import { symbolsIn, unlessDamaged } from "./recognise.js";

/** A file does not say how large its board's memories are, and the heap and the stack lie beyond its segments. */
const [BANK_ALIGNMENT, ROOM_AFTER] = [2 ** 16, 64 * 2 ** 20];
/** What the usual linker scripts call the top of the stack. */
const STACK_SYMBOLS = [
  "__stack",
  "__stack_top",
  "_stack_top",
  "_estack",
  "_sp",
  "_stack_start",
  "__StackTop",
];
const COPY_BYTES = 2 ** 20;

const endOf = ({ start, size }: MemoryBank): number => start + size;

/** The ranges that the file gives a meaning: where its segments are loaded, and where they run. */
export function claimsOf(file: ElfFile, addressLimit: number): MemoryBank[] {
  const loads = file.loads.flatMap(({ address, physicalAddress, fileSize, memorySize }) => {
    if (physicalAddress + fileSize > addressLimit) throw file.damaged("p_paddr", "is past the end of memory");
    return [
      { start: address, size: memorySize },
      { start: physicalAddress, size: fileSize },
    ];
  });
  return loads.filter(({ size }) => size > 0);
}

/** Places that show a memory, even if no segment lies in it. */
function hintsOf(file: ElfFile): MemoryBank[] {
  const sections =
    unlessDamaged(() =>
      readSections(file).filter(({ flags, address }) => flags & SHF.ALLOC && address > 0),
    ) ?? [];
  const tops = [...symbolsIn(file, STACK_SYMBOLS).values()].filter((top) => top > 0);
  return [...sections.map(({ address }) => address), ...tops.map((top) => top - 1)].map((start) => ({
    start,
    size: 1,
  }));
}

export interface MemoryPlan {
  readonly file: ElfFile;
  readonly addressLimit: number;
  /** The user's. */
  readonly ram: readonly MemoryBank[];
}

/** Maps the board's RAM, the user's, and some around each part of the image that lies in neither. */
export function mapMemory(memory: AddressSpace, { file, addressLimit, ram }: MemoryPlan): void {
  const tooHigh = ram.find((bank) => endOf(bank) > addressLimit);
  if (tooHigh)
    throw new ElfhostError(
      "USAGE",
      phrase`${term("ram")}: memory cannot reach ${hex(endOf(tooHigh))}, as addresses end at ${hex(addressLimit)}`,
    );
  const given = [RAM, ...ram];
  const guessed = [...claimsOf(file, addressLimit), ...hintsOf(file)]
    .filter(
      (part) =>
        part.start < addressLimit &&
        !given.some((bank) => bank.start <= part.start && endOf(part) <= endOf(bank)),
    )
    .map((part) => {
      const start = alignDown(part.start, BANK_ALIGNMENT);
      return {
        start,
        size: Math.min(alignUp(endOf(part) + ROOM_AFTER, BANK_ALIGNMENT), addressLimit) - start,
      };
    });
  for (const { start, size } of joined([...given, ...guessed])) memory.map(start, size, ALL_ACCESS, "RAM");
}

/** In whole pages, lowest first, with none that touch. */
export function joined(banks: readonly MemoryBank[]): MemoryBank[] {
  const result: MemoryBank[] = [];
  for (const bank of banks.toSorted((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    const earlier = last && alignDown(bank.start) <= endOf(last) ? result.pop() : undefined;
    const start = earlier?.start ?? alignDown(bank.start);
    result.push({ start, size: Math.max(alignUp(endOf(bank)), earlier ? endOf(earlier) : 0) - start });
  }
  return result;
}

/** Whole pages are given back, so that a large range costs nothing. */
function clear(memory: AddressSpace, start: number, end: number): void {
  const first = Math.min(alignUp(start), end);
  const last = Math.max(alignDown(end), first);
  memory.write(start, new Uint8Array(first - start), { force: true });
  if (last > first) memory.discard(first, last - first);
  memory.write(last, new Uint8Array(end - last), { force: true });
}

/** At the start and at each reset. A segment that runs elsewhere has only its bytes in the file where it is loaded. */
export function copySegments(memory: AddressSpace, file: ElfFile): void {
  for (const { address, physicalAddress, fileSize, memorySize } of file.loads)
    if (address === physicalAddress) clear(memory, address + fileSize, address + memorySize);
  for (const { offset, physicalAddress, fileSize } of file.loads) {
    for (let done = 0; done < fileSize; done += COPY_BYTES)
      memory.write(
        physicalAddress + done,
        file.rom.view(offset + done, Math.min(COPY_BYTES, fileSize - done)),
        { force: true },
      );
  }
}

/** Whether the image or the user has memory where a device would be. */
export const displaces = ({ file, addressLimit, ram }: MemoryPlan, device: MemoryBank): boolean =>
  [...claimsOf(file, addressLimit), ...ram].some((bank) => overlap(bank, device));
