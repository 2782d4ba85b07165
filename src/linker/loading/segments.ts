import { concerning, ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import { RamDataspace } from "../../../memory/dataspace.js";
import { alignDown, alignUp, EXECUTE, PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import type { RegionMap } from "../../../memory/region-map.js";
import { PF, PT } from "../../elf/constants.js";
import type { ElfFile, Segment } from "../../elf/file.js";
import { LARGEST_SEGMENT, MOST_SEGMENTS } from "../../elf/limits.js";
import { checkIsLinked } from "../../elf/mistakes.js";

/** The whole pages that an object takes, gaps included, at its link-time addresses. */
export interface Span {
  readonly start: number;
  readonly size: number;
  /** Of the load bias. */
  readonly alignment: number;
}

/** Checks that the segments can be loaded, and says how much room they need. Firmware's are copied, not mapped. */
export function spanOf(file: ElfFile, addressLimit: number, isCopied = false): Span {
  checkIsLinked(file);
  if (file.segments.length > MOST_SEGMENTS) throw file.excessive("e_phnum", `is more than ${MOST_SEGMENTS}`);
  const loads = file.loads.filter(({ memorySize }) => memorySize > 0);
  if (loads.length === 0) throw file.damaged("e_phnum", "counts no PT_LOAD segment with content");
  let start = Infinity;
  let end = 0;
  let alignment = PAGE_SIZE;
  for (const load of loads) {
    checkLoadable(file, load, addressLimit);
    if (!isCopied) checkMappable(file, load);
    start = Math.min(start, alignDown(load.address));
    end = Math.max(end, alignUp(load.address + load.memorySize));
    // Like Linux and glibc, ignore an alignment that is no power of two.
    if (2 ** Math.round(Math.log2(load.alignment)) === load.alignment) {
      alignment = Math.max(alignment, load.alignment);
    }
  }
  return { start, size: end - start, alignment };
}

function checkLoadable(file: ElfFile, load: Segment, addressLimit: number): void {
  const which = `of segment ${file.segments.indexOf(load)}`;
  if (load.address + load.memorySize > addressLimit) {
    throw file.damaged(
      `p_vaddr/p_memsz ${which}`,
      `reaches past the ${Math.log2(addressLimit)} bits of user space`,
    );
  }
  if (load.memorySize > LARGEST_SEGMENT)
    throw file.excessive(`p_memsz ${which}`, `is ${load.memorySize}, and the limit is ${LARGEST_SEGMENT}`);
  if (load.alignment >= addressLimit) throw file.damaged(`p_align ${which}`, "is larger than user space");
}

function checkMappable(file: ElfFile, load: Segment): void {
  if (load.fileSize === 0 || load.address % PAGE_SIZE === load.offset % PAGE_SIZE) return;
  const field = `p_offset of segment ${file.segments.indexOf(load)}`;
  throw file.damaged(field, "is not at the same place in its page as p_vaddr");
}

/** Refuses a load bias that the user chose and that cannot work. */
export function checkBias(file: ElfFile, span: Span, bias: number, addressLimit: number): void {
  if (bias >= 0 && bias % PAGE_SIZE === 0 && bias + span.start + span.size <= addressLimit) return;
  const error = new ElfhostError("USAGE", `cannot load ${file.label} at base ${hex(bias)}`, [
    ["hint", `a base is a multiple of ${hex(PAGE_SIZE)}, and the object must end below ${hex(addressLimit)}`],
  ]);
  throw concerning("bases", error);
}

/** Attaches one dataspace for each segment, at its link-time address plus `shift`. No byte is read yet. */
export function attachSegments(file: ElfFile, map: RegionMap, shift: number): void {
  for (const load of file.loads) {
    if (load.memorySize === 0) continue;
    const slack = load.address % PAGE_SIZE;
    const offset = load.offset - slack;
    const size = alignUp(slack + load.memorySize);
    const place = {
      at: shift + load.address - slack,
      size,
      permissions: permissionsOf(load),
      name: file.path,
    };
    const hasZeroFill = load.memorySize > load.fileSize;

    // Of two segments that share a page, the later one gets it, as with mmap.
    map.detach(place.at, size);
    if (load.flags & PF.W || hasZeroFill) {
      const length = hasZeroFill ? slack + load.fileSize : size;
      // A segment of nothing but zeros still starts with a page of the file, which may hold the end of the one before.
      const isFromFile = length > 0 && offset >= 0 && offset % PAGE_SIZE === 0;
      const initial = isFromFile ? { source: file.rom, offset, length } : undefined;
      map.attach(new RamDataspace(size, { initial }), place);
    } else {
      map.attach(file.rom, { ...place, offset });
    }
  }
}

/** Makes the whole pages of `PT_GNU_RELRO` read-only. Only relocation had to write there. */
export function protectRelro(file: ElfFile, span: Span, bias: number, map: RegionMap): void {
  const relro = file.segment(PT.GNU_RELRO);
  if (relro === undefined) return;
  const start = alignDown(relro.address);
  const end = alignDown(relro.address + relro.memorySize);
  if (start < span.start || end > span.start + span.size) {
    throw file.damaged("PT_GNU_RELRO", "lies outside the loaded segments");
  }
  if (end > start) map.protect(bias + start, end - start, READ);
}

export function permissionsOf({ flags }: Segment): number {
  return (flags & PF.R ? READ : 0) | (flags & PF.W ? WRITE : 0) | (flags & PF.X ? EXECUTE : 0);
}
