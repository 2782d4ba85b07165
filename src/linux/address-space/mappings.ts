import type { Saved } from "../../../base/saved.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { RamDataspace } from "../../../memory/dataspace.js";
import {
  alignDown,
  alignUp,
  EXECUTE,
  PAGE_SIZE,
  type PermissionBits,
  READ,
  WRITE,
} from "../../../memory/page.js";
import type { Mapping } from "../../../memory/region-map.js";
import { WINDOW_SIZE } from "../../../memory/window.js";
import { toText } from "../basics/byte-string.js";
import { fail, orNothing } from "../basics/errno.js";
import type { FileNode } from "../files/file-node.js";
import type { OpenFile } from "../files/open-file.js";
import { FileSource, sourceOf } from "./file-source.js";

const MiB = 2 ** 20;
/** Linux's `mmap_min_addr`: a null pointer with a small offset always faults. */
export const LOWEST_MAPPING = 0x10000;
/** Kept clear below the top of the stack, so that a raised limit has room and an overflow faults. */
const STACK_RESERVE = 257 * MiB;
const STACK_TOP = WINDOW_SIZE - LOWEST_MAPPING;
const LARGEST_STACK = STACK_RESERVE - MiB;
/** Linux's `vm.max_map_count`. */
export const MAX_MAPPINGS = 65530;
/** A larger range with no access is mostly never used, and would leave the window no room for what is. */
const LARGEST_FAST_RESERVATION = 1025 * MiB;
/** Linux refuses to promise far more than the machine has, and programs test for that. */
export const OVERCOMMIT_LIMIT = 64 * 1024 * MiB;

export interface MappedFile {
  readonly file: OpenFile;
  readonly offset: number;
}

/** The bytes `[from, to)` of a file. */
export interface SharedPart {
  readonly source: FileSource;
  readonly node: FileNode;
  readonly from: number;
  readonly to: number;
}

/**
 * Linux's layout of an address space: the heap above the program, the stack at the end of the window, and
 * mappings downwards from below the stack. Only what does not fit there goes above the window, where access is slower.
 */
export class Mappings {
  private isReleased = false;
  /** Replaced whenever a file is retained or released, so that a restore can tell that none was. */
  private fileState = {};
  private readingExecutes = false;
  private heapStart = 0;
  private heapEnd = 0;
  private stack = { bottom: STACK_TOP, top: STACK_TOP, permissions: READ | WRITE };

  constructor(
    private readonly memory: AddressSpace,
    readonly addressLimit: number,
  ) {}

  /** The same layout for `memory`, a copy of the address space. It keeps the mapped files open too. */
  copyFor(memory: AddressSpace): Mappings {
    const copy = new Mappings(memory, this.addressLimit);
    copy.readingExecutes = this.readingExecutes;
    copy.heapStart = this.heapStart;
    copy.heapEnd = this.heapEnd;
    copy.stack = { ...this.stack };
    for (const source of this.fileSources(0, this.addressLimit)) source.retain();
    return copy;
  }

  /** Keeps the mapped files open. `restoreMemory` takes the address space back to this moment. */
  save(restoreMemory: () => void): Saved {
    const { heapStart, heapEnd, fileState } = this;
    const stack = { ...this.stack };
    const sources = this.fileSources(0, this.addressLimit);
    for (const source of sources) source.retain();
    return {
      restore: () => {
        if (this.fileState !== fileState) {
          this.releaseFiles();
          for (const source of sources) source.retain();
        }
        restoreMemory();
        this.heapStart = heapStart;
        this.heapEnd = heapEnd;
        this.stack = { ...stack };
        this.fileState = fileState;
        this.isReleased = false;
      },
      dispose: () => sources.forEach((source) => source.release()),
    };
  }

  get count(): number {
    return this.memory.regions.regions.length;
  }

  get stackTop(): number {
    return this.stack.top;
  }

  /** Linux's `READ_IMPLIES_EXEC`, for what is mapped already too. It comes before the stack is made. */
  letReadingExecute(): void {
    const { regions } = this.memory;
    this.readingExecutes = true;
    for (const { start, size, permissions } of regions.mappings())
      regions.protect(start, size, this.granted(permissions));
  }

  /** The permissions that a mapping gets when it asks for these. */
  granted(permissions: PermissionBits): PermissionBits {
    return this.readingExecutes && permissions & READ ? permissions | EXECUTE : permissions;
  }

  /** Returns the top of the stack. */
  createStack(size: number, permissions: PermissionBits): number {
    const { regions } = this.memory;
    const reserve =
      regions.findFree(STACK_RESERVE, {
        from: LOWEST_MAPPING,
        to: STACK_TOP,
        topDown: true,
      }) ?? this.findPlace(STACK_RESERVE);
    const top = reserve + STACK_RESERVE;
    this.stack = { bottom: top, top, permissions: this.granted(permissions) };
    this.growStack(size);
    return top;
  }

  growStack(size: number): void {
    const { stack } = this;
    const bottom = stack.top - alignDown(Math.min(size, LARGEST_STACK));
    if (bottom >= stack.bottom || !this.isFree(bottom, stack.bottom - bottom)) return;
    this.memory.map(bottom, stack.bottom - bottom, stack.permissions, "[stack]");
    stack.bottom = bottom;
  }

  /** Sets the permissions of the stack from `end` downwards, and of what it grows by. Default: all of it. */
  protectStack(permissions: PermissionBits, end = this.stack.top): void {
    const { stack } = this;
    if (end <= stack.bottom || end > stack.top) fail("EINVAL");
    stack.permissions = permissions;
    this.memory.regions.protect(stack.bottom, end - stack.bottom, permissions);
  }

  createHeap(programEnd: number): void {
    this.heapStart = this.heapEnd = alignUp(programEnd);
  }

  /** Returns the new break, or the old one if it cannot move. `mayGrow` hears by how many bytes it would. */
  moveBreak(end: number, mayGrow: (size: number) => boolean): number {
    if (this.heapStart === 0 || end < this.heapStart || end - this.heapStart > OVERCOMMIT_LIMIT)
      return this.heapEnd;
    const [before, after] = [alignUp(this.heapEnd), alignUp(end)];
    if (after > before) {
      if (!this.isFree(before, after - before) || !mayGrow(after - before)) return this.heapEnd;
      this.memory.map(before, after - before, this.granted(READ | WRITE), "[heap]");
    } else if (after < before) {
      this.unmap(after, before - after);
    }
    return (this.heapEnd = end);
  }

  /** Whether a change to the range would cut a mapping in two. */
  splits(start: number, size: number): boolean {
    const { regions } = this.memory;
    return [start, start + size].some(
      (at) => at > 0 && regions.mappings(at - PAGE_SIZE, 2 * PAGE_SIZE).at(0)?.size === 2 * PAGE_SIZE,
    );
  }

  isFree(start: number, size: number): boolean {
    return start + size <= this.addressLimit && this.memory.regions.isFree(start, size);
  }

  /** The mappings that cover a range, or undefined if it has a hole. */
  covering(start: number, size: number): Mapping[] | undefined {
    if (start + size > this.addressLimit) return undefined;
    const parts = this.memory.regions.mappings(start, size);
    return parts.reduce((sum, part) => sum + part.size, 0) === size ? parts : undefined;
  }

  /** A hint above the window counts only for what goes there anyway. Go gives one for its heap, and takes any answer. */
  findPlace(size: number, hint = 0, isReservation = false): number {
    const isUsable = hint >= LOWEST_MAPPING && this.isFree(hint, size);
    if (isUsable && hint + size <= WINDOW_SIZE) return hint;
    const goesAbove = isReservation && size > LARGEST_FAST_RESERVATION && this.addressLimit > 2 ** 32;
    return (
      (goesAbove ? undefined : this.findBelowStack(size)) ??
      (isUsable ? hint : undefined) ??
      this.memory.regions.findFree(size, { from: 2 ** 32, to: this.addressLimit }) ??
      fail("ENOMEM")
    );
  }

  /** A place that a signed 32-bit number can point to, in the range that Linux uses for that. */
  findLowPlace(size: number, hint: number): number {
    const [from, to] = [2 ** 30, 2 ** 31];
    if (hint >= LOWEST_MAPPING && hint + size <= to && this.isFree(hint, size)) return hint;
    return this.memory.regions.findFree(size, { from, to }) ?? fail("ENOMEM");
  }

  /** A place with as much again free above it, if the window has one: a move copies, and what grew once grows again. */
  findPlaceToGrow(size: number): number {
    return this.findBelowStack(2 * size) ?? this.findPlace(size);
  }

  /** Replaces whatever is in the range. */
  map(start: number, size: number, permissions: PermissionBits, shared: boolean, content?: MappedFile): void {
    const source = content && new FileSource(content.file, shared);
    const name = toText(content?.file.name ?? "");
    source?.retain();
    if (source) this.fileState = {};
    if (!this.isFree(start, size)) this.unmap(start, size);
    const { dataspace, offset } = source?.show(content?.offset ?? 0, size) ?? {
      dataspace: new RamDataspace(size, { shared }),
      offset: 0,
    };
    this.memory.regions.attach(dataspace, { at: start, size, offset, permissions, name });
  }

  unmap(start: number, size: number): void {
    const sources = this.fileSources(start, size);
    const shared = sources.size > 0 ? this.sharedFiles(start, size) : [];
    // Linux has nobody to tell of a failure here either. The pages stay changed, for `fsync` to try again.
    for (const { node, from, to } of shared) orNothing(() => node.writeBack(from, to));
    this.memory.unmap(start, size);
    if (sources.size === 0) return;
    this.fileState = {};
    for (const { node, from, to } of shared) node.pages.trim(from, to);
    const remaining = this.fileSources(0, this.addressLimit);
    for (const source of sources) if (!remaining.has(source)) source.release();
  }

  /** The parts of files that a range shares. */
  sharedFiles(start: number, size: number): SharedPart[] {
    return this.memory.regions.mappings(start, size).flatMap(({ dataspace, offset, size: length }) => {
      const source = sourceOf(dataspace);
      return source?.shared ? { source, node: source.file.node, from: offset, to: offset + length } : [];
    });
  }

  /** Where the guest has mapped the beginning of a file, in address order. */
  fileStarts(): { start: number; path: string }[] {
    return this.memory.regions
      .mappings()
      .filter(
        ({ dataspace, offset }) =>
          dataspace instanceof RamDataspace &&
          sourceOf(dataspace) &&
          dataspace.initial?.offset === 0 &&
          offset === 0,
      )
      .map(({ start, name }) => ({ start, path: name }));
  }

  /** Takes mappings, with their content, to a free range. */
  move(parts: readonly Mapping[], to: number): void {
    const { regions } = this.memory;
    for (const { start, dataspace, ...rest } of parts) {
      regions.detach(start, rest.size);
      regions.attach(dataspace, { ...rest, at: to + (start - parts[0].start) });
    }
  }

  /** Attaches at `start` the `size` bytes that would follow `last`. */
  extend(last: Mapping, start: number, size: number): void {
    const { dataspace, permissions, name } = last;
    const ram = dataspace instanceof RamDataspace ? dataspace : undefined;
    const next = sourceOf(dataspace)?.show((ram?.initial?.offset ?? 0) + last.offset + last.size, size) ?? {
      dataspace: new RamDataspace(size, { shared: ram?.shared }),
      offset: 0,
    };
    this.memory.regions.attach(next.dataspace, { at: start, size, offset: next.offset, permissions, name });
  }

  /** Writes shared pages back, and closes the mapped files. The memory stays, for a crash report to look at. */
  releaseFiles(): void {
    if (this.isReleased) return;
    this.isReleased = true;
    this.fileState = {};
    for (const { node, from, to } of this.sharedFiles(0, this.addressLimit))
      orNothing(() => node.writeBack(from, to));
    for (const source of this.fileSources(0, this.addressLimit)) source.release();
  }

  private findBelowStack(size: number): number | undefined {
    const to = Math.min(this.stack.top, WINDOW_SIZE) - STACK_RESERVE;
    return this.memory.regions.findFree(size, { from: LOWEST_MAPPING, to, topDown: true });
  }

  private fileSources(start: number, size: number): Set<FileSource> {
    return new Set(
      this.memory.regions.mappings(start, size).flatMap(({ dataspace }) => sourceOf(dataspace) ?? []),
    );
  }
}
