// Module ids and static TLS offsets, as glibc assigns them. The runtime makes each thread's blocks from these.

import { alignUp } from "../../memory/page.js";
import { PT } from "../elf/constants.js";
import type { Segment } from "../elf/file.js";
import type { TlsAbi } from "./abi.js";
import type { LoadedObject } from "./object.js";

/** Spare static TLS for objects that are opened later and use the initial-exec model. */
const SURPLUS = 1664;
/** How much of it may go to descriptors, which would also work without. */
const OPTIONAL_SURPLUS = 512;

const LARGEST_BLOCK = 2 ** 32;

/** An object's `PT_TLS`. Each thread has a block of `segment.memorySize` bytes for it. */
export interface TlsModule {
  /** From 1. It is used again after the object is unloaded. */
  readonly id: number;
  readonly object: LoadedObject;
  /** A block starts as its `fileSize` bytes at `object.bias + address`, once relocated, and then zeros. */
  readonly segment: Segment;
  readonly alignment: number;
  /** A block's address, modulo the alignment. */
  readonly firstByte: number;
  /** From the thread pointer to the block, if it is static. Negative on x86-64. */
  offset: number | undefined;
  /** The runtime sets this when it allocates a block elsewhere. From then on, the module cannot become static. */
  isDynamic: boolean;
}

export class TlsLayout {
  /** By id. */
  readonly modules = new Map<number, TlsModule>();
  /** Bytes of static TLS in use, counted away from the thread pointer. */
  used = 0;
  /** With the surplus, and without the thread control block. */
  size = 0;
  /** Of the thread pointer. */
  alignment: number;
  private optionalLeft = OPTIONAL_SURPLUS;
  /** The parts of the surplus that can be given back, by module id. */
  private readonly claims = new Map<number, { start: number; end: number }>();

  constructor(private readonly abi: TlsAbi) {
    this.alignment = abi.alignment;
  }

  /** Gives an object the lowest free id, if it has thread-local variables. */
  add(object: LoadedObject): TlsModule | undefined {
    const { file } = object;
    const segment = file.segment(PT.TLS);
    if (segment === undefined || segment.memorySize === 0) return undefined;
    if (segment.fileSize > segment.memorySize)
      throw file.damaged("p_filesz of PT_TLS", "is larger than its p_memsz");
    if (segment.fileSize > 0) file.checkLoaded(segment.address, segment.fileSize, "PT_TLS");
    if (segment.memorySize + segment.alignment > LARGEST_BLOCK) {
      throw file.damaged("p_memsz/p_align of PT_TLS", "is too large for a thread's block");
    }
    let id = 1;
    while (this.modules.has(id)) id++;
    const alignment = segment.alignment || 1;
    const firstByte = segment.address % alignment;
    object.tls = { id, object, segment, alignment, firstByte, offset: undefined, isDynamic: false };
    this.modules.set(id, object.tls);
    return object.tls;
  }

  /** Everything that starts with the program is static. One gap that alignment has left is filled with later blocks. */
  layOutAtStart(objects: readonly LoadedObject[]): void {
    let gap = { start: 0, end: 0 };
    for (const module of objects.flatMap((object) => this.add(object) ?? [])) {
      const size = module.segment.memorySize;
      this.alignment = Math.max(this.alignment, module.alignment);
      let start = this.fit(module, gap.start);
      if (start + size <= gap.end) {
        gap.start = start + size;
      } else {
        start = this.fit(module, this.used);
        if (start - this.used > gap.end - gap.start) gap = { start: this.used, end: start };
        this.used = start + size;
      }
      this.settle(module, start);
    }
    this.addSurplus();
  }

  /** Sets bytes aside behind the start-up blocks, as glibc does for rseq from 2.41 on. Returns their offset. */
  reserveExtra(size: number, alignment: number): number {
    const start = alignUp(this.used, alignment);
    this.alignment = Math.max(this.alignment, alignment);
    this.used = start + size;
    this.addSurplus();
    return this.abi.blocks === "above" ? start : -this.used;
  }

  /** Tries to give a later module a block in the surplus. */
  makeStatic(module: TlsModule, need: "required" | "optional"): boolean {
    if (module.isDynamic || module.alignment > this.alignment) return false;
    const start = this.fit(module, this.used);
    const end = start + module.segment.memorySize;
    if (end > this.size) return false;
    if (need === "optional") {
      if (end - this.used > this.optionalLeft) return false;
      this.optionalLeft -= end - this.used;
    }
    // glibc takes the padding back with a block only above the thread pointer.
    this.claims.set(module.id, { start: this.abi.blocks === "above" ? this.used : start, end });
    this.used = end;
    this.settle(module, start);
    return true;
  }

  /** Frees the objects' ids, and those of their static blocks that no other lies behind. */
  remove(objects: readonly LoadedObject[]): void {
    const ids = objects.flatMap(({ tls }) => tls?.id ?? []);
    const claims = ids.flatMap((id) => this.claims.get(id) ?? []).sort((a, b) => b.start - a.start);
    for (const { start, end } of claims) if (end === this.used) this.used = start;
    for (const id of ids) {
      this.modules.delete(id);
      this.claims.delete(id);
    }
  }

  /** The least distance from the thread pointer, `from` or more, at which a block's near end leaves it aligned. */
  private fit({ alignment, firstByte, segment }: TlsModule, from: number): number {
    const skew = this.abi.blocks === "above" ? -firstByte : segment.memorySize + firstByte;
    return alignUp(from + skew, alignment) - skew;
  }

  private settle(module: TlsModule, start: number): void {
    module.offset = this.abi.blocks === "above" ? start : -(start + module.segment.memorySize);
  }

  private addSurplus(): void {
    this.size = alignUp(
      this.used + SURPLUS,
      this.abi.blocks === "above" ? this.abi.alignment : this.alignment,
    );
  }
}
