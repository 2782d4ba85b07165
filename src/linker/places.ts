import { hex } from "../../base/text.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { alignDown, PAGE_SIZE } from "../../memory/page.js";
import { PF } from "../elf/constants.js";
import type { Segment } from "../elf/file.js";
import { HIGH } from "../elf/layout.js";
import type { LoadedObject } from "./object.js";

/**
 * The words of one object that relocations may change, by link-time address. It pins a page at a time, so pages
 * without a relocation are never read. Call `forget` whenever the guest has run.
 */
export class Places {
  private readonly pinned = new Map<number, DataView>();
  /** The page of the last access, its link-time address, and the part of it that the segment covers. */
  private view: DataView = new DataView(new ArrayBuffer(0));
  private page = 0;
  private from = 0;
  private to = 0;

  constructor(
    private readonly object: LoadedObject,
    private readonly memory: AddressSpace,
  ) {}

  /** Stores `low + high * 2^32`, modulo the size of the word. `low` may be any safe integer. */
  store(place: number, bytes: number, low: number, high: number): void {
    if (!this.reach(place, bytes)) {
      const value = BigInt(low) + (BigInt(high) << 32n);
      return this.memory.writeUint(this.object.bias + place, bytes, value, { force: true });
    }
    this.view.setUint32(place - this.page, low, true);
    if (bytes === 8) this.view.setUint32(place - this.page + 4, Math.floor(low / HIGH) + high, true);
  }

  /** The address that the link editor left in a word. */
  load(place: number, bytes: number): number {
    if (!this.reach(place, bytes)) {
      return Number(this.memory.readUint(this.object.bias + place, bytes, { force: true }));
    }
    const at = place - this.page;
    return this.view.getUint32(at, true) + (bytes === 8 ? this.view.getUint32(at + 4, true) * HIGH : 0);
  }

  /** Lets go of the pinned pages, which the guest may have moved or run code from. */
  forget(): void {
    this.pinned.clear();
    this.from = this.to = 0;
  }

  /** Adds the load bias to the address in a word. */
  rebase(place: number, bytes: number): void {
    const { bias } = this.object;
    if (!this.reach(place, bytes)) {
      const value = this.memory.readUint(bias + place, bytes, { force: true }) + BigInt(bias);
      return this.memory.writeUint(bias + place, bytes, value, { force: true });
    }
    const at = place - this.page;
    const high = bytes === 8 ? this.view.getUint32(at + 4, true) : 0;
    this.store(place, bytes, this.view.getUint32(at, true) + bias, high);
  }

  /** The segment that holds a range. It must be writable, unless the object declares text relocations. */
  check(place: number, bytes: number, field = "r_offset"): Segment {
    const { file, dynamic } = this.object;
    const segment = file.loadAt(place, bytes);
    if (segment !== undefined && (segment.flags & PF.W || dynamic.hasFlag("TEXTREL"))) return segment;
    throw file.damaged(field, `(${hex(bytes)} bytes at ${hex(place)}) lies outside the writable segments`);
  }

  /** Turns to the page of a word. False for the rare unaligned word that lies in two. */
  private reach(place: number, bytes: number): boolean {
    if (place >= this.from && place + bytes <= this.to) return true;
    const segment = this.check(place, bytes);
    this.page = alignDown(place);
    this.view = this.pinned.get(this.page) ?? this.pin(this.page);
    this.from = Math.max(this.page, segment.address);
    this.to = Math.min(this.page + PAGE_SIZE, segment.address + segment.memorySize);
    return place + bytes <= this.to;
  }

  private pin(page: number): DataView {
    const bytes = this.memory.pin(this.object.bias + page, PAGE_SIZE);
    const view = new DataView(bytes.buffer, bytes.byteOffset, PAGE_SIZE);
    this.pinned.set(page, view);
    return view;
  }
}
