import { DT, type DynamicTag } from "../../elf/constants.js";
import type { DynamicSection } from "../../elf/dynamic.js";
import type { ElfFile } from "../../elf/file.js";
import { RelocationList } from "../../elf/relocations.js";
import type { RelocationTable } from "../../linker/abi.js";
import type { LoadedObject } from "../../linker/object.js";
import type { LinkObserver } from "../../linker/observer.js";
import { columns } from "../text.js";

export interface RelocationCounts {
  readonly total: number;
  /** The most frequent first. A place of `DT_RELR` is a `RELR`, and a kind that has no name here is `type N`. */
  readonly kinds: Readonly<Record<string, number>>;
}

/** Counts a file's dynamic relocations, whatever its machine. */
export function countRelocations(
  file: ElfFile,
  dynamic: DynamicSection,
  names: RelocationTable = {},
): RelocationCounts {
  const byType = new Map<number, number>();
  const pltHasAddends = dynamic.get("PLTREL") !== DT.REL;
  const count = (list: RelocationList | undefined): void => {
    for (let start = 0, end; list !== undefined && start < list.count; start = end) {
      end = list.endOfRun(start);
      byType.set(list.type(start), (byType.get(list.type(start)) ?? 0) + end - start);
    }
  };
  for (const batch of dynamic.relocationBatches()) count(batch);
  count(withoutAddends(file, dynamic, "REL", "RELSZ"));
  count(pltHasAddends ? dynamic.pltRelocations : withoutAddends(file, dynamic, "JMPREL", "PLTRELSZ"));
  const counts = [...byType].map(([type, count]) => [names[type]?.name ?? `type ${type}`, count] as const);
  counts.push(["RELR", dynamic.readPackedRelocations().count]);
  return summed(counts);
}

function summed(counts: readonly (readonly [string, number])[]): RelocationCounts {
  return {
    total: counts.reduce((total, [, count]) => total + count, 0),
    kinds: Object.fromEntries(counts.filter(([, count]) => count > 0).sort(([, a], [, b]) => b - a)),
  };
}

/** Counts the relocations of a link with immediate binding as they are applied, which saves reading them again. */
export class RelocationCounter {
  readonly byObject = new Map<LoadedObject, RelocationCounts>();
  private readonly kinds = new Map<string, number>();

  readonly observer: LinkObserver = {
    applied: (kind, count) => this.kinds.set(kind, (this.kinds.get(kind) ?? 0) + count),
    objectRelocated: (object) => {
      this.byObject.set(object, summed([...this.kinds]));
      this.kinds.clear();
    },
  };
}

/** A table of `Rel` records, as i386 and ARM have them. Each is a `Rela` that ends before the addend. */
function withoutAddends(
  file: ElfFile,
  dynamic: DynamicSection,
  tag: DynamicTag,
  sizeTag: DynamicTag,
): RelocationList | undefined {
  if (!dynamic.has(tag) || dynamic.require(sizeTag) === 0) return undefined;
  const size = dynamic.require(sizeTag);
  const rela = { ...file.layout.rela, bytes: file.layout.rela.addend };
  if (size % rela.bytes !== 0) throw file.damaged(`DT_${sizeTag}`, `is no multiple of ${rela.bytes}`);
  const table = file.readAt(dynamic.require(tag), size, `DT_${tag}/DT_${sizeTag}`);
  return new RelocationList(table, { ...file.layout, rela });
}

export function describeCounts({ kinds }: RelocationCounts, indent?: string): string[] {
  const rows = Object.entries(kinds).map(([kind, count]) => [count, kind]);
  return columns(rows, indent);
}
