import { alignUp, PAGE_SIZE } from "./page.js";

/** Bytes that are read on demand, such as a file. */
export interface ByteSource {
  readonly length: number;
  /** Fills all of `into` from `offset`. The range lies within `length`. */
  read(offset: number, into: Uint8Array): void;
  /** For a file whose size changes: whether it has a byte at `offset` now. A page that it does not reach faults. */
  reaches?(offset: number): boolean;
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

/** The one copy of a page's bytes. It moves into the window of the first address space that has room for it. */
export class Frame {
  /** The user whose window holds `bytes`, if any. */
  host: FrameUser | undefined;
  users: readonly FrameUser[] = [];

  constructor(public bytes: Uint8Array) {}

  get holdsCode(): boolean {
    return this.users.some((user) => user.holdsCode);
  }

  moveTo(bytes: Uint8Array): void {
    bytes.set(this.bytes);
    this.bytes = bytes;
  }
}

/** Writable memory. Every attachment shows the same bytes, and a page costs nothing until it is touched. */
export class RamDataspace {
  readonly size: number;
  /** The pages touched so far, by index. */
  readonly frames: Map<number, Frame>;
  readonly initial: InitialContent | undefined;
  /** Whether the content outlives an `unmap` or `discard`, as others may attach it too. */
  readonly shared: boolean;

  /** Shared dataspaces that are given the same `frames` are views of one content. */
  constructor(
    size: number,
    options: { initial?: InitialContent; shared?: boolean; frames?: Map<number, Frame> } = {},
  ) {
    this.frames = options.frames ?? new Map();
    this.size = alignUp(size);
    this.initial = options.initial;
    this.shared = options.shared ?? false;
  }

  /** Leaves out the frames that an address space shows: `AddressSpace` copies those from window to window. */
  copyWith(): RamDataspace {
    if (this.shared) return this;
    const copy = new RamDataspace(this.size, { initial: this.initial });
    for (const [index, { users, bytes }] of this.frames)
      if (users.length === 0) copy.frames.set(index, new Frame(bytes.slice()));
    return copy;
  }
}

/** Writes the page at `offset` as it is before any write into `zeroed`. */
export function readInitialPage(
  dataspace: RomDataspace | RamDataspace,
  offset: number,
  zeroed: Uint8Array,
): void {
  const content =
    dataspace instanceof RomDataspace
      ? { source: dataspace, offset: 0, length: dataspace.length }
      : dataspace.initial;
  if (content === undefined) return;
  const length = Math.min(
    PAGE_SIZE,
    content.length - offset,
    content.source.length - content.offset - offset,
  );
  if (length > 0) content.source.read(content.offset + offset, zeroed.subarray(0, length));
}
