import type { Copier } from "../base/copier.js";
import type { MemoryBudget } from "./budget.js";
import { Frame, type FrameUser, RamDataspace, readInitialPage, type RomDataspace } from "./dataspace.js";
import {
  alignDown,
  entriesInRange,
  EXECUTE,
  NO_ACCESS,
  PAGE_SIZE,
  type Permissions,
  READ,
  WRITE,
} from "./page.js";
import type { Mapping, RegionMap } from "./region-map.js";
import { watchedAccesses, type Watchpoint } from "./watch.js";
import { Window, WINDOW_SIZE } from "./window.js";

/** A first touch brings in the aligned group around it: a miss costs far more than a page that stays unused. */
const GROUP_SIZE = 16 * PAGE_SIZE;

/** Whether a page of a mapped file lies wholly past the file's end. */
function isPastEnd({ dataspace, offset, start }: Mapping, address: number): boolean {
  if (!(dataspace instanceof RamDataspace) || dataspace.initial?.source.reaches === undefined) return false;
  const at = offset + (address - start);
  return (
    !dataspace.frames.has(at / PAGE_SIZE) && !dataspace.initial.source.reaches(dataspace.initial.offset + at)
  );
}

/** A page of an address space that has been touched. */
export class Page implements FrameUser {
  holdsCode = false;
  readonly frame: Frame;

  constructor(
    private readonly table: PageTable,
    readonly address: number,
    readonly dataspace: RomDataspace | RamDataspace,
    readonly offset: number,
    public permissions: Permissions,
  ) {
    const frames = dataspace instanceof RamDataspace ? dataspace.frames : undefined;
    let frame = frames?.get(offset / PAGE_SIZE);
    if (frame === undefined) {
      frame = new Frame(this.inWindow ? this.windowBytes() : new Uint8Array(PAGE_SIZE));
      try {
        readInitialPage(dataspace, offset, frame.bytes);
      } catch (error) {
        frame.bytes.fill(0);
        throw error;
      }
      if (this.inWindow) frame.host = this;
      frames?.set(offset / PAGE_SIZE, frame);
    }
    this.frame = frame;
    frame.users = frame.users.concat(this);
    table.pages.set(address / PAGE_SIZE, this);
    table.budget.pages++;
    this.refresh();
  }

  get inWindow(): boolean {
    return this.address < WINDOW_SIZE;
  }

  refresh(): void {
    if (!this.inWindow) return;
    const { frame } = this;
    if (frame.host === undefined) {
      frame.moveTo(this.windowBytes());
      frame.host = this;
    }
    const watched = watchedAccesses(this.table.watchpoints, this.address);
    const direct = frame.host === this ? this.permissions & ~watched : NO_ACCESS;
    // The translator takes a check for writing as one for reading too.
    const writable = (direct & (READ | WRITE)) === (READ | WRITE) && !frame.holdsCode;
    this.table.window.setAccess(this.address / PAGE_SIZE, (direct & READ) !== 0, writable);
  }

  setHoldsCode(holdsCode: boolean): void {
    this.holdsCode = holdsCode;
    this.frame.host?.refresh();
  }

  codeWillChange(offset: number, length: number): void {
    if (this.holdsCode) this.table.onCodeChange(this.address / PAGE_SIZE, offset, length);
  }

  setPermissions(permissions: Permissions): void {
    if (!(permissions & EXECUTE)) this.codeWillChange(0, PAGE_SIZE);
    this.permissions = permissions;
    this.refresh();
  }

  /** Leaves the address space. The window is all zeros wherever no frame lives. */
  evict(): void {
    const { frame, dataspace } = this;
    this.codeWillChange(0, PAGE_SIZE);
    this.table.pages.delete(this.address / PAGE_SIZE);
    this.table.budget.pages--;
    frame.users = frame.users.filter((user) => user !== this);
    if (frame.host !== this) {
      if (this.holdsCode) frame.host?.refresh();
      return;
    }
    const { bytes } = frame;
    frame.host = undefined;
    this.table.window.setAccess(this.address / PAGE_SIZE, false, false);
    if (dataspace instanceof RamDataspace && dataspace.frames.get(this.offset / PAGE_SIZE) === frame) {
      frame.moveTo(new Uint8Array(PAGE_SIZE));
      for (const user of frame.users) user.refresh();
    }
    bytes.fill(0);
  }

  private windowBytes(): Uint8Array {
    return this.table.window.bytes(this.address, PAGE_SIZE);
  }
}

/** The touched pages of an address space: a cache of its region map, kept in step with it and with the window. */
export class PageTable {
  readonly window = Window.take();
  readonly pages = new Map<number, Page>();
  watchpoints: readonly Watchpoint[] = [];
  onCodeChange: (page: number, offset: number, length: number) => void = () => {};

  constructor(
    private readonly regions: RegionMap,
    readonly budget: MemoryBudget,
  ) {
    regions.observe((start, size) => this.revalidate(start, size));
  }

  /** The page with this number, brought in if need be; undefined if nothing is attached there. */
  get(number: number): Page | undefined {
    return this.pages.get(number) ?? this.bringIn(number * PAGE_SIZE);
  }

  /** Takes copies of another table's private pages. The others come in when they are touched. */
  copyFrom(original: PageTable, copier: Copier): void {
    for (const { address, dataspace, offset, permissions, frame } of original.pages.values()) {
      if (!(dataspace instanceof RamDataspace) || dataspace.shared) continue;
      this.budget.require(1);
      const copy = copier.of(dataspace);
      const index = offset / PAGE_SIZE;
      // A page in the window moves its frame's bytes there, which is the copy.
      if (!copy.frames.has(index))
        copy.frames.set(index, new Frame(address < WINDOW_SIZE ? frame.bytes : frame.bytes.slice()));
      new Page(this, address, copy, offset, permissions);
    }
  }

  /** Drops every page. What other address spaces may still show moves out of the window first. */
  release(): void {
    const touched = this.pages.size * PAGE_SIZE;
    this.onCodeChange = (): void => {};
    for (const page of this.pages.values()) {
      const { dataspace } = page;
      if (dataspace instanceof RamDataspace && !dataspace.shared) dataspace.frames.clear();
      page.evict();
    }
    this.window.giveBack(touched);
  }

  private bringIn(address: number): Page | undefined {
    const mapping = this.regions
      .mappings(alignDown(address, GROUP_SIZE), GROUP_SIZE)
      .find(({ start, size }) => start <= address && address < start + size);
    if (mapping === undefined || isPastEnd(mapping, address)) return undefined;
    this.budget.require(1);
    if (address < WINDOW_SIZE && mapping.permissions !== NO_ACCESS && this.budget.room >= GROUP_SIZE) {
      for (let at = mapping.start; at < mapping.start + mapping.size; at += PAGE_SIZE) {
        if (isPastEnd(mapping, at)) break;
        this.add(mapping, at);
      }
    }
    return this.add(mapping, address);
  }

  private add(mapping: Mapping, address: number): Page {
    const offset = mapping.offset + (address - mapping.start);
    return (
      this.pages.get(address / PAGE_SIZE) ??
      new Page(this, address, mapping.dataspace, offset, mapping.permissions)
    );
  }

  private revalidate(start: number, size: number): void {
    for (const [, page] of entriesInRange(this.pages, start / PAGE_SIZE, (start + size) / PAGE_SIZE)) {
      const now = this.regions.mappings(page.address, PAGE_SIZE).at(0);
      if (now?.dataspace === page.dataspace && now.offset === page.offset)
        page.setPermissions(now.permissions);
      else page.evict();
    }
  }
}
