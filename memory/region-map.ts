import type { Copier } from "../base/copier.js";
import { ElfhostError } from "../base/errors.js";
import { hex } from "../base/text.js";
import { RamDataspace, type RomDataspace } from "./dataspace.js";
import type { History, LayoutStore } from "./history.js";
import { ALL_ACCESS, alignDown, alignUp, PAGE_SIZE, type PermissionBits } from "./page.js";

/** A region map is itself a dataspace: attached to another, it is a *managed* dataspace. */
export type Dataspace = RomDataspace | RamDataspace | RegionMap;

/** `size` bytes of `dataspace` from `offset`, shown at `start`. All three are whole pages. */
export interface AttachedRegion<D extends Dataspace = Dataspace> {
  readonly start: number;
  readonly size: number;
  readonly dataspace: D;
  readonly offset: number;
  readonly permissions: PermissionBits;
  readonly name: string;
}

/** A region with every managed dataspace above it resolved. */
export type Mapping = AttachedRegion<RomDataspace | RamDataspace>;

export interface Attachment {
  readonly at: number;
  /** Default: all. What a managed dataspace allows is limited by these too. */
  readonly permissions?: PermissionBits;
  readonly offset?: number;
  /** Default: the rest of the dataspace. */
  readonly size?: number;
  readonly name?: string;
}

export interface Placement {
  readonly from?: number;
  readonly to?: number;
  readonly alignment?: number;
  readonly topDown?: boolean;
}

type Observer = (start: number, size: number) => void;

function clip<D extends Dataspace>(region: AttachedRegion<D>, start: number, end: number): AttachedRegion<D> {
  const from = Math.max(start, region.start);
  const to = Math.min(end, region.start + region.size);
  const { dataspace, offset, permissions, name } = region;
  return {
    start: from,
    size: to - from,
    dataspace,
    offset: offset + (from - region.start),
    permissions,
    name,
  };
}

/** The layout of a range of addresses: which dataspace shows where. It holds no bytes. */
export class RegionMap implements LayoutStore {
  /** Sorted and disjoint. */
  private list: AttachedRegion[] = [];
  private readonly observers = new Set<Observer>();
  /** The managed dataspaces attached here, each with the observer that passes its changes on. */
  private readonly nested = new Map<RegionMap, Observer>();
  /** Set by the first snapshot that holds it. */
  private history: History | undefined;

  constructor(readonly size: number) {}

  /** What is attached directly, in address order. */
  get regions(): readonly AttachedRegion[] {
    return this.list;
  }

  /** Calls `observer` after each change to what a range shows, also inside managed dataspaces. */
  observe(observer: Observer): void {
    this.observers.add(observer);
  }

  attach(dataspace: Dataspace, attachment: Attachment): AttachedRegion {
    const {
      at: start,
      offset = 0,
      size = dataspace.size - offset,
      permissions = ALL_ACCESS,
      name = "",
    } = attachment;
    const refuse = (reason: string): ElfhostError =>
      new ElfhostError("REGION_CONFLICT", `cannot attach ${hex(size)} bytes at ${hex(start)}: ${reason}`);
    this.checkRange(start, size);
    if (size === 0 || offset < 0 || offset % PAGE_SIZE !== 0 || offset + size > dataspace.size) {
      throw refuse(`offset ${hex(offset)} and the size do not name whole pages of the dataspace`);
    }
    if (!this.isFree(start, size)) throw refuse("the range is in use");
    this.history?.saveLayout(this);
    if (dataspace instanceof RegionMap) {
      if (dataspace.contains(this)) throw refuse("a region map cannot contain itself");
      this.follow(dataspace);
    }
    const region = { start, size, dataspace, offset, permissions, name };
    this.list.splice(this.firstEndingAfter(start), 0, region);
    this.notify(start, size);
    return region;
  }

  /** Fills an empty map with the same layout, of copies of the dataspaces. */
  copyWith(copier: Copier, copy = new RegionMap(this.size)): RegionMap {
    copier.set<RegionMap>(this, copy);
    for (const region of this.list) {
      const dataspace = copier.of(region.dataspace);
      if (dataspace instanceof RegionMap) copy.follow(dataspace);
      copy.list.push({ ...region, dataspace });
    }
    return copy;
  }

  /** From now on `history` hears before this map changes, or anything that shows in the range. */
  join(history: History, start: number, size: number): void {
    this.history = history;
    for (const part of this.overlapping(start, size)) {
      if (part.dataspace instanceof RegionMap) part.dataspace.join(history, part.offset, part.size);
      else if (part.dataspace instanceof RamDataspace) part.dataspace.join(history);
    }
  }

  copyLayout(): AttachedRegion[] {
    return this.list.slice();
  }

  putBackLayout(layout: AttachedRegion[]): void {
    this.list = layout.slice();
    const inner = new Set<RegionMap>();
    for (const { dataspace } of layout) if (dataspace instanceof RegionMap) inner.add(dataspace);
    for (const map of this.nested.keys()) if (!inner.has(map)) this.unfollow(map);
    for (const map of inner) this.follow(map);
  }

  /** Frees a range, cutting the regions that cross its ends. The dataspaces keep their content. */
  detach(start: number, size: number): void {
    const [first, end] = this.isolate(start, size);
    for (const { dataspace } of this.list.splice(first, end - first)) {
      if (dataspace instanceof RegionMap) this.unfollow(dataspace);
    }
    this.notify(start, size);
  }

  /** Sets the permissions of whatever is attached in a range, inside managed dataspaces too. */
  protect(start: number, size: number, permissions: PermissionBits): void {
    this.checkRange(start, size);
    for (const part of this.overlapping(start, size)) {
      if (part.dataspace instanceof RegionMap) {
        part.dataspace.protect(part.offset, part.size, permissions);
      } else if (part.permissions !== permissions) {
        const [index] = this.isolate(part.start, part.size);
        this.list[index] = { ...part, permissions };
        this.joinWithPrevious(index + 1);
        this.joinWithPrevious(index);
        this.notify(part.start, part.size);
      }
    }
  }

  isFree(start: number, size: number): boolean {
    const next = this.list.at(this.firstEndingAfter(start));
    return start >= 0 && start + size <= this.size && (next === undefined || next.start >= start + size);
  }

  /** The lowest (or highest) free range of `size` bytes within `[from, to)`. */
  findFree(size: number, placement: Placement = {}): number | undefined {
    const { from = 0, to = this.size, alignment = PAGE_SIZE, topDown = false } = placement;
    const { list } = this;
    for (let step = 0; step <= list.length; step++) {
      const gap = topDown ? list.length - step : step;
      const low = Math.max(from, gap > 0 ? list[gap - 1].start + list[gap - 1].size : 0);
      const high = Math.min(to, gap < list.length ? list[gap].start : this.size);
      if (high - low < size) continue;
      const start = topDown ? alignDown(high - size, alignment) : alignUp(low, alignment);
      if (start >= low && start + size <= high) return start;
    }
    return undefined;
  }

  /** What a range of whole pages shows, cut to the range, in address order. */
  mappings(start = 0, size = this.size - start): Mapping[] {
    // Every first touch asks. `flatMap` and spreading would take several times as long.
    const found: Mapping[] = [];
    for (const part of this.overlapping(start, size)) {
      if (!(part.dataspace instanceof RegionMap)) {
        found.push(part as Mapping);
        continue;
      }
      for (const inner of part.dataspace.mappings(part.offset, part.size)) {
        const { size, dataspace, offset, name } = inner;
        const permissions = inner.permissions & part.permissions;
        found.push({
          start: part.start + (inner.start - part.offset),
          size,
          dataspace,
          offset,
          permissions,
          name,
        });
      }
    }
    return found;
  }

  private overlapping(start: number, size: number): AttachedRegion[] {
    const parts: AttachedRegion[] = [];
    const end = start + size;
    if (size === 0) return parts;
    for (let i = this.firstEndingAfter(start); i < this.list.length && this.list[i].start < end; i++) {
      parts.push(clip(this.list[i], start, end));
    }
    return parts;
  }

  private firstEndingAfter(address: number): number {
    let low = 0;
    let high = this.list.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.list[middle].start + this.list[middle].size > address) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Cuts regions at both ends of a range, and returns the indices `[first, end)` of those inside. */
  private isolate(start: number, size: number): [number, number] {
    this.checkRange(start, size);
    this.history?.saveLayout(this);
    return size === 0 ? [0, 0] : [this.cutAt(start), this.cutAt(start + size)];
  }

  private cutAt(address: number): number {
    const index = this.firstEndingAfter(address);
    const region = this.list.at(index);
    if (region === undefined || region.start >= address) return index;
    this.list.splice(index, 1, clip(region, 0, address), clip(region, address, this.size));
    return index + 1;
  }

  /** Undoes a cut, so that protecting page after page does not grow the list. */
  private joinWithPrevious(index: number): void {
    if (index === 0 || index >= this.list.length) return;
    const before = this.list[index - 1];
    const after = this.list[index];
    if (
      before.dataspace === after.dataspace &&
      before.permissions === after.permissions &&
      before.name === after.name &&
      before.start + before.size === after.start &&
      before.offset + before.size === after.offset
    ) {
      this.list.splice(index - 1, 2, { ...before, size: before.size + after.size });
    }
  }

  /** Throws unless the range is whole pages inside this map. */
  checkRange(start: number, size: number): void {
    if (
      start >= 0 &&
      size >= 0 &&
      start % PAGE_SIZE === 0 &&
      size % PAGE_SIZE === 0 &&
      start + size <= this.size
    )
      return;
    throw new ElfhostError(
      "REGION_CONFLICT",
      `${hex(size)} bytes at ${hex(start)} are not whole pages inside a region map of ${hex(this.size)} bytes`,
    );
  }

  private contains(other: RegionMap): boolean {
    return this === other || [...this.nested.keys()].some((inner) => inner.contains(other));
  }

  private follow(inner: RegionMap): void {
    if (this.nested.has(inner)) return;
    const observer: Observer = (start, size) => {
      for (const region of this.list) {
        if (region.dataspace !== inner) continue;
        const from = Math.max(start, region.offset);
        const to = Math.min(start + size, region.offset + region.size);
        if (from < to) this.notify(region.start + (from - region.offset), to - from);
      }
    };
    this.nested.set(inner, observer);
    inner.observers.add(observer);
  }

  private unfollow(inner: RegionMap): void {
    const observer = this.nested.get(inner);
    if (observer === undefined || this.list.some((region) => region.dataspace === inner)) return;
    inner.observers.delete(observer);
    this.nested.delete(inner);
  }

  private notify(start: number, size: number): void {
    for (const observer of this.observers) observer(start, size);
  }
}
