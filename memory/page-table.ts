import type { Copier } from "../base/copier.js";
import { ElfhostError } from "../base/errors.js";
import { countUnshown, type FrameKeeper, type MemoryBudget } from "./budget.js";
import {
  PageFrame,
  type FrameUser,
  initialPage,
  RamDataspace,
  readInitialPages,
  RomDataspace,
} from "./dataspace.js";
import type { History, PageStore, HistorySubject } from "./history.js";
import {
  alignDown,
  entriesInRange,
  EXECUTE,
  NO_ACCESS,
  PAGE_SIZE,
  type PermissionBits,
  READ,
  WRITE,
} from "./page.js";
import type { Mapping, RegionMap } from "./region-map.js";
import { watchedAccesses, type Watchpoint } from "./watch.js";
import { Window, WINDOW_SIZE } from "./window.js";

/** A first touch brings in the aligned group around it: a miss costs far more than a page that stays unused. */
const GROUP_SIZE = 16 * PAGE_SIZE;
const WINDOW_PAGES = WINDOW_SIZE / PAGE_SIZE;

/** Which page of the dataspace shows at an address. */
function indexAt({ offset, start }: Mapping, address: number): number {
  return (offset + (address - start)) / PAGE_SIZE;
}

/** Whether it shows a file that the guest has mapped. */
function isOfFile({ dataspace }: Mapping): boolean {
  return dataspace instanceof RamDataspace && dataspace.initial?.source.reaches !== undefined;
}

/** Whether a page of a mapped file lies wholly past the file's end. */
function isPastEnd(mapping: Mapping, address: number): boolean {
  const { dataspace } = mapping;
  if (!(dataspace instanceof RamDataspace) || dataspace.initial?.source.reaches === undefined) return false;
  const index = indexAt(mapping, address);
  const { source, offset } = dataspace.initial;
  return !dataspace.frames.has(index) && !source.reaches?.(offset + index * PAGE_SIZE);
}

/** A page of an address space that has been touched. */
export class Page implements FrameUser {
  holdsCode = false;
  /** Whether it may have been written. A ROM page has its changes nowhere else. */
  isWritten = false;

  /** `index` counts pages in the dataspace. */
  constructor(
    private readonly table: PageTable,
    readonly number: number,
    readonly dataspace: RomDataspace | RamDataspace,
    readonly index: number,
    public permissions: PermissionBits,
    readonly frame: PageFrame,
  ) {
    frame.users = frame.users.length === 0 ? [this] : frame.users.concat(this);
    table.pages.set(number, this);
    table.budget.pages++;
  }

  get address(): number {
    return this.number * PAGE_SIZE;
  }

  get inWindow(): boolean {
    return this.number < WINDOW_PAGES;
  }

  /** Memory that was attached after the latest snapshot has none, and runs at full speed. */
  private get history(): History | undefined {
    return this.dataspace instanceof RamDataspace ? this.dataspace.history : this.table.history;
  }

  refresh(): void {
    if (!this.inWindow) return;
    const { frame } = this;
    if (frame.holder === undefined) {
      frame.moveTo(this.table.window.all, this.number);
      frame.holder = this;
    }
    const watched = watchedAccesses(this.table.closed, this.address);
    const direct = frame.holder === this ? this.permissions & ~watched : NO_ACCESS;
    // The translator takes a check for writing as one for reading too.
    const writable =
      (direct & (READ | WRITE)) === (READ | WRITE) && !frame.holdsCode && !this.history?.guards(frame);
    this.isWritten ||= writable;
    this.table.window.setAccess(this.number, (direct & READ) !== 0, writable);
  }

  /** Comes before each write that is not direct. */
  willWrite(offset: number, length: number): void {
    const { frame, history, dataspace } = this;
    for (const user of frame.users) user.codeWillChange(offset, length);
    if (history?.guards(frame)) {
      if (dataspace instanceof RamDataspace) history.open(frame, dataspace, this.index);
      else history.open(frame, this.table, this.number);
    }
    this.isWritten = true;
  }

  setHoldsCode(holdsCode: boolean): void {
    this.holdsCode = holdsCode;
    this.frame.refresh();
  }

  codeWillChange(offset: number, length: number): void {
    if (this.holdsCode) this.table.onCodeChange(this.number, offset, length);
  }

  setPermissions(permissions: PermissionBits): void {
    if (!(permissions & EXECUTE)) this.codeWillChange(0, PAGE_SIZE);
    this.permissions = permissions;
    this.refresh();
  }

  /** Leaves the address space. The window is all zeros wherever no frame lives. */
  evict(): void {
    const { frame, dataspace, table, number } = this;
    this.codeWillChange(0, PAGE_SIZE);
    if (this.isWritten && dataspace instanceof RomDataspace) table.history?.savePage(table, number);
    table.pages.delete(number);
    table.budget.pages--;
    frame.users = frame.users.filter((user) => user !== this);
    const isKept = dataspace instanceof RamDataspace && dataspace.frames.get(this.index) === frame;
    if (isKept && frame.users.length === 0) table.budget.unshown++;
    if (frame.holder !== this) {
      if (this.holdsCode) frame.refresh();
      return;
    }
    frame.holder = undefined;
    table.window.setAccess(number, false, false);
    if (isKept) {
      frame.moveTo(new Uint8Array(PAGE_SIZE));
      for (const user of frame.users) user.refresh();
    }
    if (!table.isReleased || table.window.isWanted) table.window.clear(number);
  }
}

/** The touched pages of an address space: a cache of its region map, kept in step with it and with the window. */
export class PageTable implements HistorySubject, PageStore, FrameKeeper {
  readonly window = Window.take();
  readonly pages = new Map<number, Page>();
  /** The accesses that must not go straight to the window. */
  closed: readonly Watchpoint[] = [];
  /** Undefined until the first snapshot. */
  history: History | undefined;
  isReleased = false;
  onCodeChange: (page: number, offset: number, length: number) => void = () => {};

  constructor(
    private readonly regions: RegionMap,
    readonly budget: MemoryBudget,
  ) {
    budget.keepers.add(this);
    regions.observe((start, size) => {
      this.history?.noteRange(start, size);
      this.revalidate(start, size);
    });
  }

  /** The page with this number, brought in if need be; undefined if nothing is attached there. */
  get(number: number): Page | undefined {
    return this.pages.get(number) ?? this.bringIn(number * PAGE_SIZE);
  }

  /** Brings in the part of a range of whole pages that lies in the window, with one read for each run of pages. */
  prefetch(start: number, size: number): void {
    if (size <= GROUP_SIZE || start < 0 || start + size > WINDOW_SIZE || this.budget.room < size) return;
    for (const mapping of this.regions.mappings(start, size)) if (!isOfFile(mapping)) this.addAll(mapping);
  }

  frameTables(): Map<number, PageFrame>[] {
    return this.ramDataspaces().map(({ frames }) => frames);
  }

  /** Makes room for a copy of the private frames that no page shows. */
  reserveForCopy(): void {
    const { budget } = this;
    if (budget.unshown === 0) return;
    const count = countUnshown(
      this.ramDataspaces().flatMap(({ shared, frames }) => (shared ? [] : [frames])),
    );
    budget.require(count);
    budget.unshown += count;
  }

  /** Takes copies of another table's private pages. The others come in when they are touched. */
  copyFrom(original: PageTable, copier: Copier): void {
    const { all } = this.window;
    // Pages that follow each other in the window are copied at once.
    let [first, end] = [0, 0];
    const copyRun = (): void =>
      all.set(original.window.bytes(first * PAGE_SIZE, (end - first) * PAGE_SIZE), first * PAGE_SIZE);
    let [source, copy]: (RamDataspace | undefined)[] = [];
    for (const page of original.pages.values()) {
      const { number, dataspace, index, permissions, frame } = page;
      if (!(dataspace instanceof RamDataspace) || dataspace.shared) continue;
      this.budget.require(1);
      if (dataspace !== source || copy === undefined) [source, copy] = [dataspace, copier.of(dataspace)];
      const isPlain = frame.holder === page && frame.users.length === 1;
      const own =
        copy.frames.get(index) ?? (isPlain ? new PageFrame(all, number) : new PageFrame(frame.bytes.slice()));
      copy.frames.set(index, own);
      const added = new Page(this, number, copy, index, permissions, own);
      if (isPlain) {
        own.holder = added;
        if (number !== end) {
          copyRun();
          first = number;
        }
        end = number + 1;
      }
      added.refresh();
    }
    copyRun();
  }

  /** Drops every page. What other address spaces may still show moves out of the window first. */
  release(): void {
    if (this.isReleased) return;
    this.isReleased = true;
    this.budget.keepers.delete(this);
    this.history?.end();
    this.onCodeChange = (): void => {};
    for (const page of this.pages.values()) {
      const { dataspace } = page;
      if (dataspace instanceof RamDataspace && !dataspace.shared && dataspace.frames.size > 0)
        dataspace.frames.clear();
      page.evict();
    }
    this.window.giveBack();
  }

  guard(start: number, size: number): void {
    if (this.history) this.regions.join(this.history, start, size);
    for (const [, page] of entriesInRange(this.pages, start / PAGE_SIZE, (start + size) / PAGE_SIZE))
      page.refresh();
  }

  revalidate(start: number, size: number): void {
    let now: Mapping | undefined;
    for (const [, page] of entriesInRange(this.pages, start / PAGE_SIZE, (start + size) / PAGE_SIZE)) {
      const { address, dataspace, index } = page;
      if (now === undefined || address < now.start || address >= now.start + now.size)
        now = this.regions.mappings(address, Math.min(GROUP_SIZE, start + size - address)).at(0);
      if (now?.dataspace === dataspace && now.start <= address && indexAt(now, address) === index) {
        page.setPermissions(now.permissions);
        continue;
      }
      // What no snapshot holds can never come back.
      if (
        this.history?.isRestoring &&
        dataspace instanceof RamDataspace &&
        !dataspace.shared &&
        !dataspace.history
      )
        dataspace.frames.delete(index);
      page.evict();
    }
  }

  /** The table is the store of the ROM pages that have been written, by page number. */
  contentOf(number: number): Uint8Array | undefined {
    const page = this.pages.get(number);
    return page?.isWritten && page.dataspace instanceof RomDataspace ? page.frame.bytes : undefined;
  }

  putBack(number: number, bytes: Uint8Array | undefined): void {
    if (bytes === undefined && this.contentOf(number) === undefined) return;
    const [mapping] = this.regions.mappings(number * PAGE_SIZE, PAGE_SIZE);
    const page = this.add(mapping, mapping.start);
    page.frame.overwrite(bytes ?? initialPage(mapping.dataspace, mapping.offset));
    page.isWritten = bytes !== undefined;
  }

  private ramDataspaces(): RamDataspace[] {
    return this.regions
      .mappings()
      .flatMap(({ dataspace }) => (dataspace instanceof RamDataspace ? dataspace : []));
  }

  private bringIn(address: number): Page | undefined {
    const mapping = this.regions
      .mappings(alignDown(address, GROUP_SIZE), GROUP_SIZE)
      .find(({ start, size }) => start <= address && address < start + size);
    if (mapping === undefined || isPastEnd(mapping, address)) return undefined;
    // A frame that no page shows has been counted already.
    const { dataspace } = mapping;
    const kept =
      dataspace instanceof RamDataspace ? dataspace.frames.get(indexAt(mapping, address)) : undefined;
    if (kept?.users.length !== 0) this.budget.require(1);
    if (address < WINDOW_SIZE && mapping.permissions !== NO_ACCESS && this.budget.room >= GROUP_SIZE)
      this.addAll(mapping);
    return this.add(mapping, address);
  }

  /** Adds the pages of a mapping in the window. */
  private addAll(mapping: Mapping): void {
    const { dataspace } = mapping;
    const ram = dataspace instanceof RamDataspace ? dataspace : undefined;
    let end = mapping.start + mapping.size;
    while (end > mapping.start && isPastEnd(mapping, end - PAGE_SIZE)) end -= PAGE_SIZE;
    // A shared file keeps track of its pages one by one.
    const isFresh = (at: number): boolean =>
      !ram?.shared && !this.pages.has(at / PAGE_SIZE) && !ram?.frames.has(indexAt(mapping, at));
    for (let start = mapping.start; start < end; start += PAGE_SIZE) {
      let stop = start;
      while (stop < end && isFresh(stop)) stop += PAGE_SIZE;
      if (stop > start) this.addFresh(mapping, start, stop);
      if (stop < end && !isPastEnd(mapping, stop)) this.add(mapping, stop);
      start = stop;
    }
  }

  private add(mapping: Mapping, address: number): Page {
    const known = this.pages.get(address / PAGE_SIZE);
    if (known !== undefined) return known;
    const { dataspace, permissions } = mapping;
    const index = indexAt(mapping, address);
    const frame = dataspace instanceof RamDataspace ? dataspace.frames.get(index) : undefined;
    if (frame === undefined) return this.addFresh(mapping, address, address + PAGE_SIZE);
    this.checkIsLive();
    if (frame.users.length === 0 && this.budget.unshown > 0) this.budget.unshown--;
    const page = new Page(this, address / PAGE_SIZE, dataspace, index, permissions, frame);
    page.refresh();
    return page;
  }

  /** Makes frames for a run of pages in the window, or for one above it. Returns the last page. */
  private addFresh(mapping: Mapping, start: number, end: number): Page {
    this.checkIsLive();
    const { dataspace, permissions } = mapping;
    const ram = dataspace instanceof RamDataspace ? dataspace : undefined;
    const inWindow = start < WINDOW_SIZE;
    const store = inWindow ? this.window.all : new Uint8Array(PAGE_SIZE);
    let index = indexAt(mapping, start);
    readInitialPages(dataspace, index * PAGE_SIZE, end - start, store, inWindow ? start : 0);
    // Under a chosen limit, going back has to free what was touched since. Otherwise keeping it is faster.
    const history = this.budget.isChosen ? ram?.history : undefined;
    for (let number = start / PAGE_SIZE; ; number++, index++) {
      const frame = new PageFrame(store, inWindow ? number : 0);
      if (ram) history?.savePage(ram, index);
      ram?.frames.set(index, frame);
      const page = new Page(this, number, dataspace, index, permissions, frame);
      if (inWindow) frame.holder = page;
      page.refresh();
      if (number + 1 >= end / PAGE_SIZE) return page;
    }
  }

  private checkIsLive(): void {
    if (this.isReleased) throw new ElfhostError("DISPOSED", "the guest's memory has been disposed of");
  }
}
