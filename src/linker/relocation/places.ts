import { hex } from "../../../base/text.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import { PAGE_SIZE, pageOffset } from "../../../memory/page.js";
import { PF } from "../../elf/constants.js";
import type { Segment } from "../../elf/file.js";
import { HIGH, upperHalf } from "../../elf/layout.js";
import type { RelocationList } from "../../elf/relocations.js";
import type { LoadedObject } from "../object.js";

/**
 * The words of one object that relocations may change, by link-time address. It turns to a page at a time, so pages
 * without a relocation are never read. Call `forget` whenever the guest has run.
 */
export class Places {
  /** The pages that guest code could not write directly, and that have been pinned instead. */
  private pinned: Map<number, DataView> | undefined = undefined;
  /** Shows the page of the last access. `origin` is the link-time address of the view's first byte. */
  private view: DataView;
  private origin = 0;
  /** The part of that page which its segment covers. */
  private from = 0;
  private to = 0;
  /** That segment's own range, which has been checked. */
  private start = 0;
  private end = 0;

  constructor(
    private readonly object: LoadedObject,
    private readonly memory: AddressSpace,
  ) {
    this.view = memory.window.view;
  }

  /** Stores `low + high * 2^32`, modulo the size of the word. `low` may be any safe integer. */
  store(place: number, bytes: number, low: number, high: number): void {
    if (!this.reach(place, bytes)) return this.storeAcrossPages(place, bytes, low, high);
    const { view } = this;
    const at = place - this.origin;
    view.setUint32(at, low, true);
    if (bytes === 8) view.setUint32(at + 4, upperHalf(low) + high, true);
  }

  /**
   * Stores load bias + addend for the relocations from `index`, while they are the usual sort: 64-bit words in the page
   * of the last access, whose values are below 4 GiB. Returns the first that is not. Nine in ten relocations of a large
   * library pass through here, so the loop calls nothing, and is fast even before V8 has optimised it.
   */
  storeRelatives({ words, stride, addendAt }: RelocationList, index: number, end: number): number {
    const { view, origin, from, to } = this;
    const { bias } = this.object;
    for (let at = index * stride; index < end; index++, at += stride) {
      const place = words[at];
      const value = bias + words[at + addendAt];
      if (place < from || place + 8 > to || value >>> 0 !== value) break;
      if ((words[at + 1] | words[at + addendAt + 1]) !== 0) break;
      view.setUint32(place - origin, value, true);
      view.setUint32(place - origin + 4, 0, true);
    }
    return index;
  }

  /** The address that the link editor left in a word. */
  load(place: number, bytes: number): number {
    if (!this.reach(place, bytes)) {
      return Number(this.memory.readUint(this.object.bias + place, bytes, { force: true }));
    }
    const at = place - this.origin;
    return this.view.getUint32(at, true) + (bytes === 8 ? this.view.getUint32(at + 4, true) * HIGH : 0);
  }

  /** The addend of a `Rel` record, which is what its place holds. It is signed, and exact within 2^53. */
  addend(place: number, bytes: number): number {
    return bytes === 4 ? this.load(place, 4) | 0 : this.load(place, 4) + (this.load(place + 4, 4) | 0) * HIGH;
  }

  /** Lets go of the pinned pages, which the guest may have moved or run code from. */
  forget(): void {
    this.pinned = undefined;
    this.from = this.to = 0;
  }

  /** Adds the load bias to the address in a word. */
  rebase(place: number, bytes: number): void {
    const { bias } = this.object;
    if (!this.reach(place, bytes)) {
      const value = this.memory.readUint(bias + place, bytes, { force: true }) + BigInt(bias);
      return this.memory.writeUint(bias + place, bytes, value, { force: true });
    }
    const { view } = this;
    const at = place - this.origin;
    const low = view.getUint32(at, true) + bias;
    view.setUint32(at, low, true);
    const carry = upperHalf(low);
    if (carry !== 0 && bytes === 8) view.setUint32(at + 4, view.getUint32(at + 4, true) + carry, true);
  }

  /** The segment that holds a range. It must be writable, unless the object declares text relocations. */
  check(place: number, bytes: number, field = "r_offset"): Segment {
    const { file, dynamic } = this.object;
    const segment = file.loadAt(place, bytes);
    if (segment !== undefined && (segment.flags & PF.W || dynamic.hasFlag("TEXTREL"))) return segment;
    throw file.damaged(field, `(${hex(bytes)} bytes at ${hex(place)}) lies outside the writable segments`);
  }

  /** False for the rare unaligned word that lies in two pages. */
  private reach(place: number, bytes: number): boolean {
    return (place >= this.from && place + bytes <= this.to) || this.turnTo(place, bytes);
  }

  private turnTo(place: number, bytes: number): boolean {
    if (place < this.start || place + bytes > this.end) {
      const { address, memorySize } = this.check(place, bytes);
      this.start = address;
      this.end = address + memorySize;
    }
    const { window } = this.memory;
    const { bias } = this.object;
    const page = place - pageOffset(place);
    const isDirect = window.canWrite(bias + page, PAGE_SIZE);
    this.view = isDirect ? window.view : (this.pinned?.get(page) ?? this.pin(page));
    this.origin = isDirect ? -bias : page;
    this.from = Math.max(page, this.start);
    this.to = Math.min(page + PAGE_SIZE, this.end);
    return place + bytes <= this.to;
  }

  private pin(page: number): DataView {
    const bytes = this.memory.pin(this.object.bias + page, PAGE_SIZE);
    const view = new DataView(bytes.buffer, bytes.byteOffset, PAGE_SIZE);
    (this.pinned ??= new Map()).set(page, view);
    return view;
  }

  private storeAcrossPages(place: number, bytes: number, low: number, high: number): void {
    const value = BigInt(low) + (BigInt(high) << 32n);
    this.memory.writeUint(this.object.bias + place, bytes, value, { force: true });
  }
}
