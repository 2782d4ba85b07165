import { ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import { hex, printable } from "../../../base/text.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { alignUp } from "../../../memory/page.js";
import { type Placement, RegionMap } from "../../../memory/region-map.js";
import type { Span } from "./segments.js";

export const DEFAULT_AREA_SIZE = 350 * 2 ** 20;

/** An object's whole span. It is a region map of its own, so nothing else can land between two segments. */
export interface Reservation {
  readonly start: number;
  readonly map: RegionMap;
}

/** The region map that objects are loaded into. It shows in the address space as one managed dataspace. */
export class LinkerArea {
  readonly map: RegionMap;

  constructor(
    private readonly memory: AddressSpace,
    readonly start: number,
    readonly size: number,
    /** Where objects go that find no room inside. Without it, a full area is an error. */
    private readonly overflow: readonly Placement[] = [],
  ) {
    this.map = new RegionMap(size);
    memory.regions.attach(this.map, { at: start, name: "linker area" });
  }

  get end(): number {
    return this.start + this.size;
  }

  /** Reserves the lowest free range that keeps the span's alignment, at or above `from`. */
  reserve(name: string, span: Span, from = this.start): Reservation {
    for (;;) {
      const free = this.map.findFree(span.size, { from: Math.max(from - this.start, 0) });
      if (free === undefined) return this.reserveOutside(name, span);
      from = span.start + alignUp(this.start + free - span.start, span.alignment);
      if (!this.map.isFree(from - this.start, span.size)) continue;
      return this.shows(from, span.size)
        ? this.reserveAt(name, from, span.size)
        : this.reserveOutside(name, span);
    }
  }

  /** Reserves a given range. What lies outside the area, as a pinned object may, is attached beside it. */
  reserveAt(name: string, start: number, size: number): Reservation {
    const parts = this.partsOf(start, size);
    for (const { within, at, size: length } of parts) {
      const taken = within.regions.find(
        (region) => region.start < at + length && at < region.start + region.size,
      );
      if (taken === undefined) continue;
      throw new ElfhostError(
        "REGION_CONFLICT",
        `cannot load ${printable(name)} at ${hex(start)}: ${printable(taken.name)} is in the way`,
        [["hint", phrase`choose ${term("anotherBase")}`]],
      );
    }
    const map = new RegionMap(size);
    for (const { within, ...part } of parts) within.attach(map, { ...part, name });
    return { start, map };
  }

  /** Frees a span and the memory of its segments. */
  release({ start, map }: Reservation): void {
    this.memory.discard(start, map.size);
    for (const { within, at, size } of this.partsOf(start, map.size)) within.detach(at, size);
  }

  full(name: string, size: number): ElfhostError {
    const used = this.map.regions.reduce((sum, region) => sum + region.size, 0);
    return new ElfhostError(
      "LINKER_AREA_FULL",
      `the linker area is full: no room for ${printable(name)} (${hex(size)} bytes)`,
      [
        ["area", `${hex(this.size)} bytes at ${hex(this.start)}, of which ${hex(used)} are in use`],
        ["hint", term("enlargeLinkerArea")],
      ],
    );
  }

  /** False where the guest has mapped something of its own over the area. */
  private shows(start: number, size: number): boolean {
    return this.memory.regions.regions.some(
      (region) =>
        region.dataspace === this.map && region.start <= start && start + size <= region.start + region.size,
    );
  }

  private reserveOutside(name: string, span: Span): Reservation {
    for (const placement of this.overflow) {
      const free = this.memory.regions.findFree(span.size + span.alignment, placement);
      if (free === undefined) continue;
      return this.reserveAt(name, span.start + alignUp(free - span.start, span.alignment), span.size);
    }
    throw this.full(name, span.size);
  }

  /** Cuts a range at the area's ends, and says where each part is attached. */
  private partsOf(
    start: number,
    size: number,
  ): { within: RegionMap; at: number; offset: number; size: number }[] {
    const end = start + size;
    const { regions } = this.memory;
    return [
      { within: regions, origin: 0, from: start, to: Math.min(end, this.start) },
      {
        within: this.map,
        origin: this.start,
        from: Math.max(start, this.start),
        to: Math.min(end, this.end),
      },
      { within: regions, origin: 0, from: Math.max(start, this.end), to: end },
    ]
      .filter(({ from, to }) => from < to)
      .map(({ within, origin, from, to }) => ({
        within,
        at: from - origin,
        offset: from - start,
        size: to - from,
      }));
  }
}
