import type { DynamicSection } from "../../elf/dynamic.js";
import type { RelocationList } from "../../elf/relocations.js";
import type { RelocationTable } from "../../linker/abi.js";
import type { LoadedObject } from "../../linker/object.js";
import type { LinkObserver } from "../../linker/observer.js";
import { columns } from "../text.js";
import type { RelocationCounts } from "./types.js";

/** Counts a file's dynamic relocations, whatever its machine. */
export function countRelocations(dynamic: DynamicSection, names: RelocationTable = {}): RelocationCounts {
  const byType = new Map<number, number>();
  const count = (list: RelocationList): void => {
    for (let start = 0, end; start < list.count; start = end) {
      end = list.endOfRun(start);
      byType.set(list.type(start), (byType.get(list.type(start)) ?? 0) + end - start);
    }
  };
  for (const batch of dynamic.relocationBatches()) count(batch);
  count(dynamic.pltRelocations);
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

export function describeCounts({ kinds }: RelocationCounts, indent?: string): string[] {
  const rows = Object.entries(kinds).map(([kind, count]) => [count, kind]);
  return columns(rows, indent);
}
