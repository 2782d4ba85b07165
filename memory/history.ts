import { PAGE_SIZE } from "./page.js";

/** Holds pages by index. Undefined stands for a page as it is before any write. */
export interface PageStore {
  /** The live bytes. */
  contentOf(index: number): Uint8Array | undefined;
  /** Copies `bytes`, and tells whoever has decoded those that differ. */
  putBack(index: number, bytes: Uint8Array | undefined): void;
}

/** A region map, whose list of regions is opaque here. */
export interface LayoutStore {
  copyLayout(): unknown;
  /** Tells no observer. */
  putBackLayout(layout: unknown): void;
}

/** What has a history: a page table. */
export interface HistorySubject {
  /** Includes what is attached now, and closes its pages in a range to direct writes, or opens them at the end. */
  guard(start: number, size: number): void;
  /** What a range shows has changed. */
  revalidate(start: number, size: number): void;
}

/** A page that is open to direct writes only for as long as its `epoch` is the history's. */
export interface GuardedPage {
  epoch: number;
  refresh(): void;
}

let zeros: Uint8Array | undefined;

/** Most pages that are saved have never been written, and they all share one copy. */
function copyOf(bytes: Uint8Array | undefined): Uint8Array | undefined {
  if (bytes === undefined) return undefined;
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, PAGE_SIZE / Int32Array.BYTES_PER_ELEMENT);
  for (let i = 0; i < words.length; i++) if (words[i] !== 0) return bytes.slice();
  return (zeros ??= new Uint8Array(PAGE_SIZE));
}

/** What turns one state into another: the other's pages and layouts, where they may differ. */
class Difference {
  readonly pages = new Map<PageStore, Map<number, Uint8Array | undefined>>();
  readonly layouts = new Map<LayoutStore, unknown>();
  /** The sizes of the ranges that the layouts differ in, by start. */
  readonly ranges = new Map<number, number>();

  pagesOf(store: PageStore): Map<number, Uint8Array | undefined> {
    let pages = this.pages.get(store);
    if (pages === undefined) this.pages.set(store, (pages = new Map()));
    return pages;
  }

  addRange(start: number, size: number): void {
    this.ranges.set(start, Math.max(size, this.ranges.get(start) ?? 0));
  }

  /** What would take it back, if it were applied now. */
  inverse(): Difference {
    const inverse = new Difference();
    for (const [store, pages] of this.pages)
      for (const index of pages.keys()) inverse.pagesOf(store).set(index, copyOf(store.contentOf(index)));
    for (const map of this.layouts.keys()) inverse.layouts.set(map, map.copyLayout());
    for (const [start, size] of this.ranges) inverse.addRange(start, size);
    return inverse;
  }

  /** Becomes the same as `earlier` followed by itself. */
  startWith(earlier: Difference): void {
    for (const [store, pages] of earlier.pages) {
      const own = this.pagesOf(store);
      for (const [index, bytes] of pages) if (!own.has(index)) own.set(index, bytes);
    }
    for (const [map, layout] of earlier.layouts) if (!this.layouts.has(map)) this.layouts.set(map, layout);
    for (const [start, size] of earlier.ranges) this.addRange(start, size);
  }
}

/** A state of an address space that it can return to. */
export class MemorySnapshot {
  /** The next snapshot on the way to the present, or undefined for the last. */
  parent: MemorySnapshot | undefined;
  readonly children = new Set<MemorySnapshot>();
  /** Leads here from `parent`, or from the present. */
  difference = new Difference();
  isForgotten = false;
}

/**
 * The snapshots of an address space: a tree of differences whose root is the present. Going to a snapshot applies those
 * on the way and turns them round, so the cost is what differs. A page is saved just before its first change.
 */
export class History {
  epoch = 0;
  /** Whether the pages that leave the address space do so because it is going back. */
  isRestoring = false;
  /** Counts for tests and benchmarks. */
  readonly pagesCopied = { saved: 0, restored: 0 };
  private latest: MemorySnapshot | undefined;
  private opened: GuardedPage[] = [];

  constructor(
    private readonly subject: HistorySubject,
    private readonly size: number,
  ) {}

  /** Whether a write has to call `open` first. */
  guards(page: GuardedPage): boolean {
    return page.epoch !== this.epoch && this.latest !== undefined;
  }

  open(page: GuardedPage, store: PageStore, index: number): void {
    this.savePage(store, index);
    page.epoch = this.epoch;
    this.opened.push(page);
    page.refresh();
  }

  /** A page is about to change, to appear or to vanish. */
  savePage(store: PageStore, index: number): void {
    const pages = this.changes?.pagesOf(store);
    if (pages === undefined || pages.has(index)) return;
    pages.set(index, copyOf(store.contentOf(index)));
    this.pagesCopied.saved++;
  }

  /** A region map is about to change. */
  saveLayout(map: LayoutStore): void {
    const layouts = this.changes?.layouts;
    if (layouts?.has(map) === false) layouts.set(map, map.copyLayout());
  }

  noteRange(start: number, size: number): void {
    this.changes?.addRange(start, size);
  }

  take(): MemorySnapshot {
    const previous = this.latest;
    const snapshot = (this.latest = new MemorySnapshot());
    this.closeOpened();
    if (previous === undefined) {
      this.subject.guard(0, this.size);
      return snapshot;
    }
    for (const [start, size] of previous.difference.ranges) this.subject.guard(start, size);
    previous.parent = snapshot;
    snapshot.children.add(previous);
    this.prune(previous);
    return snapshot;
  }

  restore(target: MemorySnapshot): void {
    const path: MemorySnapshot[] = [];
    for (let snapshot: MemorySnapshot | undefined = target; snapshot; snapshot = snapshot.parent)
      path.push(snapshot);
    path.reverse();
    this.closeOpened();
    this.isRestoring = true;
    try {
      this.apply(path[0].difference);
      for (let step = 1; step < path.length; step++) {
        const [from, to] = [path[step - 1], path[step]];
        from.difference = to.difference.inverse();
        this.apply(to.difference);
        from.children.delete(to);
        to.children.add(from);
        from.parent = to;
      }
    } finally {
      this.isRestoring = false;
    }
    target.parent = undefined;
    target.difference = new Difference();
    this.latest = target;
  }

  forget(snapshot: MemorySnapshot): void {
    snapshot.isForgotten = true;
    this.prune(snapshot);
  }

  /** Stops recording, and leaves the pages as they are. */
  end(): void {
    this.latest = undefined;
    this.opened = [];
  }

  private get changes(): Difference | undefined {
    return this.isRestoring ? undefined : this.latest?.difference;
  }

  private closeOpened(): void {
    this.epoch++;
    for (const page of this.opened) page.refresh();
    this.opened = [];
  }

  private apply({ pages, layouts, ranges }: Difference): void {
    for (const [map, layout] of layouts) map.putBackLayout(layout);
    for (const [start, size] of ranges) this.subject.revalidate(start, size);
    for (const [store, saved] of pages) {
      for (const [index, bytes] of saved) store.putBack(index, bytes);
      this.pagesCopied.restored += saved.size;
    }
  }

  /** A forgotten snapshot stays only where ways part. */
  private prune(snapshot: MemorySnapshot): void {
    if (!snapshot.isForgotten || snapshot.children.size > 1) return;
    const { parent } = snapshot;
    const child = [...snapshot.children].at(0);
    parent?.children.delete(snapshot);
    if (child !== undefined) {
      child.difference.startWith(snapshot.difference);
      child.parent = parent;
      if (parent === undefined) this.latest = child;
      else parent.children.add(child);
    } else if (parent !== undefined) {
      this.prune(parent);
    } else {
      this.end();
      this.subject.guard(0, this.size);
    }
  }
}
