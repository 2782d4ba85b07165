import type { GuardedPage, History, PageStore } from "./history.js";
import { alignUp, entriesInRange, PAGE_SIZE } from "./page.js";

/** Bytes that are read on demand, such as a file. */
export interface ByteSource {
  readonly length: number;
  /** Fills all of `into` from `offset`. The range lies within `length`. */
  read(offset: number, into: Uint8Array): void;
  /** For a file whose size changes: whether it has a byte at `offset` now. A page that it does not reach faults. */
  reaches?(offset: number): boolean;
  /** Lets go of the host's file. It holds no reference to the source. */
  readonly close?: () => void;
}

/** Read-only content. Each address space copies a page when it is first touched, and no write comes back. */
export class RomDataspace implements ByteSource {
  /** The content's exact length in bytes. */
  readonly length: number;
  /** Whole pages; the rest of the last one reads as zero. */
  readonly size: number;

  constructor(private readonly content: Uint8Array | ByteSource) {
    this.length = content.length;
    this.size = alignUp(content.length);
  }

  read(offset: number, into: Uint8Array): void {
    if (this.content instanceof Uint8Array) into.set(this.content.subarray(offset, offset + into.length));
    else this.content.read(offset, into);
  }

  copyWith(): this {
    return this;
  }

  /** What closes its file, if one is open. Nothing can be read afterwards. */
  get closer(): (() => void) | undefined {
    return this.content instanceof Uint8Array ? undefined : this.content.close;
  }

  /** A range within `length`, not copied if the content is in memory. Callers do not write to it. */
  view(offset: number, length: number): Uint8Array {
    if (this.content instanceof Uint8Array) return this.content.subarray(offset, offset + length);
    const bytes = new Uint8Array(length);
    this.content.read(offset, bytes);
    return bytes;
  }
}

/** What a RAM dataspace starts with: `length` bytes of `source` from `offset`, then zeros. */
export interface InitialContent {
  readonly source: ByteSource;
  readonly offset: number;
  readonly length: number;
}

/** One place where a frame shows in an address space. */
export interface FrameUser {
  /** Whether the CPU has decoded instructions from here. */
  readonly holdsCode: boolean;
  /** The bytes at `[offset, offset + length)` are about to change. */
  codeWillChange(offset: number, length: number): void;
  /** Something about the frame has changed that decides whether the CPU may reach it directly. */
  refresh(): void;
  evict(): void;
}

const NO_USERS: readonly FrameUser[] = [];

/** The one copy of a page's bytes. It moves into the window of the first address space that has room for it. */
export class PageFrame implements GuardedPage {
  /** The user whose window holds the bytes, if any. */
  holder: FrameUser | undefined;
  users = NO_USERS;
  epoch = -1;
  /** Made when first asked for: most frames are only ever reached by guest code, and a view costs more than a frame. */
  private view: Uint8Array | undefined;

  /** The bytes are the page of `store` with this number. */
  constructor(
    private store: Uint8Array,
    private number = 0,
  ) {}

  get bytes(): Uint8Array {
    const { store, number } = this;
    if (store.length === PAGE_SIZE) return store;
    return (this.view ??= store.subarray(number * PAGE_SIZE, (number + 1) * PAGE_SIZE));
  }

  get holdsCode(): boolean {
    for (const user of this.users) if (user.holdsCode) return true;
    return false;
  }

  refresh(): void {
    this.holder?.refresh();
  }

  moveTo(store: Uint8Array, number = 0): void {
    store.set(this.bytes, number * PAGE_SIZE);
    this.store = store;
    this.number = number;
    this.view = undefined;
  }

  /** Takes a whole page. Only the code whose bytes differ is dropped. */
  overwrite(next: Uint8Array): void {
    const { bytes } = this;
    for (let at = this.holdsCode ? 0 : PAGE_SIZE; at < PAGE_SIZE; at++) {
      const start = at;
      while (at < PAGE_SIZE && bytes[at] !== next[at]) at++;
      if (at > start) for (const user of this.users) user.codeWillChange(start, at - start);
    }
    bytes.set(next);
  }
}

/** Writable memory. Every attachment shows the same bytes, and a page costs nothing until it is touched. */
export class RamDataspace implements PageStore {
  readonly size: number;
  /** The pages touched so far, by index. */
  readonly frames: Map<number, PageFrame>;
  readonly initial: InitialContent | undefined;
  /** Whether the content outlives an `unmap` or `discard`, as others may attach it too. */
  readonly shared: boolean;
  /** Set by the first snapshot that holds it. */
  history: History | undefined;
  /** Whether the frames belong to a file, which no snapshot takes back. */
  private readonly isView: boolean;

  /** Shared dataspaces that are given the same `frames` are views of one content. */
  constructor(
    size: number,
    options: { initial?: InitialContent; shared?: boolean; frames?: Map<number, PageFrame> } = {},
  ) {
    this.frames = options.frames ?? new Map();
    this.size = alignUp(size);
    this.initial = options.initial;
    this.shared = options.shared ?? false;
    this.isView = options.frames !== undefined;
  }

  join(history: History): void {
    if (!this.isView) this.history = history;
  }

  /** The pages of a range read as they did before any write, wherever they show. */
  discard(offset: number, size: number): void {
    for (const [index, frame] of entriesInRange(
      this.frames,
      offset / PAGE_SIZE,
      (offset + size) / PAGE_SIZE,
    )) {
      this.history?.savePage(this, index);
      this.drop(index, frame);
    }
  }

  contentOf(index: number): Uint8Array | undefined {
    return this.frames.get(index)?.bytes;
  }

  putBack(index: number, bytes: Uint8Array | undefined): void {
    const frame = this.frames.get(index);
    if (frame === undefined) {
      if (bytes !== undefined) this.frames.set(index, new PageFrame(bytes.slice()));
    } else if (bytes === undefined && !frame.holdsCode) this.drop(index, frame);
    else frame.overwrite(bytes ?? initialPage(this, index * PAGE_SIZE));
  }

  /** Leaves out the frames that an address space shows: `AddressSpace` copies those from window to window. */
  copyWith(): RamDataspace {
    if (this.shared) return this;
    const copy = new RamDataspace(this.size, { initial: this.initial });
    for (const [index, { users, bytes }] of this.frames)
      if (users.length === 0) copy.frames.set(index, new PageFrame(bytes.slice()));
    return copy;
  }

  private drop(index: number, frame: PageFrame): void {
    this.frames.delete(index);
    for (const user of frame.users) user.evict();
  }
}

/**
 * Writes `size` bytes of pages from `offset`, as they are before any write, into `zeroed` from `at`. It takes one read.
 * If that fails, they are zeros again.
 */
export function readInitialPages(
  dataspace: RomDataspace | RamDataspace,
  offset: number,
  size: number,
  zeroed: Uint8Array,
  at = 0,
): void {
  const content =
    dataspace instanceof RomDataspace
      ? { source: dataspace, offset: 0, length: dataspace.length }
      : dataspace.initial;
  if (content === undefined) return;
  const length = Math.min(size, content.length - offset, content.source.length - content.offset - offset);
  if (length <= 0) return;
  const into = zeroed.subarray(at, at + length);
  try {
    content.source.read(content.offset + offset, into);
  } catch (error) {
    into.fill(0);
    throw error;
  }
}

export function initialPage(dataspace: RomDataspace | RamDataspace, offset: number): Uint8Array {
  const bytes = new Uint8Array(PAGE_SIZE);
  readInitialPages(dataspace, offset, PAGE_SIZE, bytes);
  return bytes;
}
