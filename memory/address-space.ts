import type { Copier } from "../base/copier.js";
import { MemoryBudget } from "./budget.js";
import { RamDataspace } from "./dataspace.js";
import { accessDevice, type MappedDevice } from "./device.js";
import { type Access, MemoryFault } from "./fault.js";
import { History } from "./history.js";
import {
  type VirtualAddress,
  ADDRESS_SPACE_SIZE,
  alignDown,
  alignUp,
  entriesInRange,
  EXECUTE,
  PAGE_SIZE,
  pageNumber,
  pageOffset,
  READ,
  WRITE,
} from "./page.js";
import { type Page, PageTable } from "./page-table.js";
import { RegionMap } from "./region-map.js";
import { overlaps, type WatchObserver, type Watchpoint } from "./watch.js";
import { type Window, WINDOW_SIZE } from "./window.js";

const permissionFor = { read: READ, write: WRITE, execute: EXECUTE } as const;
const PAGE_COUNT = ADDRESS_SPACE_SIZE / PAGE_SIZE;

const rangeOf = ({ start, size }: MappedDevice): Watchpoint => ({
  start: BigInt(start),
  end: BigInt(start + size),
  accesses: READ | WRITE,
});

/** `force` ignores permissions, restrictions and devices, as a loader or a debugger does. The page still has to be attached. */
export interface AccessOptions {
  readonly force?: boolean;
}

/**
 * Hears of a change to decoded instructions before it happens. It may throw to prevent a write, but not when the
 * page is being protected, detached or discarded: the region map has changed by then.
 */
export type CodeObserver = (page: number, offset: number, length: number) => void;

/**
 * A sparse 64-bit address space, little-endian. `regions` says what is where, and the methods here reach the bytes.
 * A refused access throws a `MemoryFault` and changes nothing.
 */
export class AddressSpace {
  readonly regions = new RegionMap(ADDRESS_SPACE_SIZE);
  readonly window: Window;
  private readonly table: PageTable;
  restrictions: readonly Watchpoint[] = [];
  devices: readonly MappedDevice[] = [];
  private watchpoints: readonly Watchpoint[] = [];
  /** What a device does to memory is not the instruction's doing. */
  private isInDevice = false;
  private onWatchHit: WatchObserver = () => {};
  private readonly word = new Uint8Array(8);
  private readonly wordView = new DataView(this.word.buffer);

  /**
   * `maxBytes` limits the pages that are touched, with the neighbours they bring in, not those attached.
   * A `budget` is such a limit for several address spaces.
   */
  constructor(options: { maxBytes?: number; budget?: MemoryBudget } = {}) {
    this.table = new PageTable(this.regions, options.budget ?? new MemoryBudget(options.maxBytes));
    this.window = this.table.window;
  }

  get touchedBytes(): number {
    return this.table.pages.size * PAGE_SIZE;
  }

  get budget(): MemoryBudget {
    return this.table.budget;
  }

  /** Its snapshots. None may be taken or restored while guest code is running. */
  get history(): History {
    return (this.table.history ??= new History(this.table, ADDRESS_SPACE_SIZE));
  }

  /** What `fork` makes: private memory is copied, at the cost of its touched pages, and shared memory stays shared. */
  copyWith(copier: Copier): AddressSpace {
    // The host may refuse the window, and the guest then goes on: nothing must be reserved by that time.
    const copy = new AddressSpace({ budget: this.budget });
    this.table.reserveForCopy();
    this.regions.copyWith(copier, copy.regions);
    copy.table.copyFrom(this.table, copier);
    return copy;
  }

  /** Ends the address space. Its window goes to another, so neither it nor its CPU may be used again. */
  release(): void {
    this.table.release();
    this.regions.detach(0, ADDRESS_SPACE_SIZE);
  }

  /** Attaches fresh zeroed memory. */
  map(at: number, size: number, permissions: number, name = ""): void {
    this.regions.attach(new RamDataspace(size), { at, permissions, name });
  }

  /** Detaches a range of whole pages and frees its private memory. */
  unmap(start: number, size: number): void {
    this.discard(start, size);
    this.regions.detach(start, size);
  }

  /** Frees the private memory in a range of whole pages, which then reads as it did when it was attached. */
  discard(start: number, size: number): void {
    this.regions.checkRange(start, size);
    for (const { dataspace, offset, size: length } of this.regions.mappings(start, size)) {
      if (dataspace instanceof RamDataspace && !dataspace.shared) dataspace.discard(offset, length);
    }
    for (const [, page] of entriesInRange(this.table.pages, start / PAGE_SIZE, (start + size) / PAGE_SIZE))
      page.evict();
  }

  /** Throws the fault that an access to the range would raise. */
  check(address: VirtualAddress, length: number, access: Access, options?: AccessOptions): void {
    if (this.deviceFor(address, length, access, options)) return;
    this.eachPiece(address, length, access, options, () => {});
  }

  read(address: VirtualAddress, length: number, options?: AccessOptions): Uint8Array {
    // The length may be a guest's: fault before asking the host for that much.
    if (length > PAGE_SIZE) this.check(address, length, "read", options);
    const bytes = new Uint8Array(length);
    this.readInto(address, bytes, options);
    return bytes;
  }

  readInto(address: VirtualAddress, into: Uint8Array, options?: AccessOptions): void {
    if (this.isServed(address, into, "read", options)) return;
    this.eachPiece(address, into.length, "read", options, (page, offset, length, done) => {
      into.set(page.frame.bytes.subarray(offset, offset + length), done);
    });
  }

  write(address: VirtualAddress, bytes: Uint8Array, options?: AccessOptions): void {
    if (this.isServed(address, bytes, "write", options)) return;
    this.prepareWrite(address, bytes.length, options);
    this.eachPiece(address, bytes.length, "write", options, (page, offset, length, done) => {
      page.frame.bytes.set(length === bytes.length ? bytes : bytes.subarray(done, done + length), offset);
    });
  }

  /** An unsigned integer of 1, 2, 4 or 8 bytes. */
  readUint(address: VirtualAddress, size: number, options?: AccessOptions): bigint {
    this.word.fill(0);
    this.readInto(address, this.word.subarray(0, size), options);
    return this.wordView.getBigUint64(0, true);
  }

  /** Writes the low `size` bytes of `value`. */
  writeUint(address: VirtualAddress, size: number, value: number | bigint, options?: AccessOptions): void {
    this.wordView.setBigUint64(0, BigInt(value), true);
    this.write(address, this.word.subarray(0, size), options);
  }

  /** The bytes before the first NUL, or `maxLength` bytes if there is none among them. */
  readCString(address: VirtualAddress, maxLength: number, options?: AccessOptions): Uint8Array {
    let length = 0;
    for (let at = BigInt(address); length < maxLength;) {
      const offset = pageOffset(at);
      const { bytes } = this.reach(pageNumber(at), offset, "read", options).frame;
      const end = bytes.indexOf(0, offset);
      length += (end < 0 ? PAGE_SIZE : end) - offset;
      if (end >= 0) break;
      at += BigInt(PAGE_SIZE - offset);
    }
    const bytes = this.read(address, Math.min(length, maxLength), options);
    // A device may give other bytes than the memory under it has.
    const end = this.devices.length > 0 ? bytes.indexOf(0) : -1;
    return end < 0 ? bytes : bytes.subarray(0, end);
  }

  /**
   * The live bytes of a range as one array, whatever its permissions, for bulk work such as relocation. The array
   * is good until the range is detached, discarded or pinned again, or a snapshot is taken or restored. Code in it
   * must not run between writes. Pages that another attachment shares cannot be pinned.
   */
  pin(address: number, length: number): Uint8Array {
    const start = alignDown(address);
    const size = alignUp(address + length) - start;
    this.table.prefetch(start, size);
    this.prepareWrite(address, length, { force: true });
    const direct = start + size <= WINDOW_SIZE;
    const bytes = direct ? this.window.bytes(start, size) : new Uint8Array(size);
    this.eachPiece(start, size, "write", { force: true }, (page, _offset, _length, done) => {
      if (direct ? page.frame.holder !== page : page.inWindow || page.frame.users.length > 1) {
        throw new RangeError("cannot pin shared pages, or a range across the end of the window");
      }
      if (!direct) page.frame.moveTo(bytes.subarray(done, done + PAGE_SIZE));
    });
    return bytes.subarray(address - start, address - start + length);
  }

  /** The live bytes of an executable page. A fault names the byte at `offset`. */
  fetchPage(number: number, offset: number): Uint8Array {
    return this.reach(number, offset, "execute", undefined).frame.bytes;
  }

  /** Sets who hears of changes to the pages marked by `setHoldsCode`. */
  observeCode(observer: CodeObserver): void {
    this.table.onCodeChange = observer;
  }

  setHoldsCode(number: number, holdsCode: boolean): void {
    this.table.pages.get(number)?.setHoldsCode(holdsCode);
  }

  /** Replaces the watchpoints. `observer` hears of an access to one before it happens, and may throw to prevent it. */
  watch(watchpoints: readonly Watchpoint[], observer: WatchObserver): void {
    const before = this.watchpoints;
    this.watchpoints = watchpoints;
    this.onWatchHit = observer;
    this.close([...before, ...watchpoints]);
  }

  /** Replaces the accesses that are refused whatever the permissions say. An empty range refuses those that cross it. */
  restrict(restrictions: readonly Watchpoint[]): void {
    const before = this.restrictions;
    this.restrictions = restrictions;
    this.close([...before, ...restrictions]);
  }

  /** The fault, if a restriction refuses the access. */
  restrictionOn(address: VirtualAddress, length: number, access: Access): MemoryFault | undefined {
    if (this.restrictions.length === 0) return undefined;
    const first = BigInt(address);
    const refuses = (it: Watchpoint): boolean =>
      (it.accesses & permissionFor[access]) !== 0 && overlaps(it, first, length);
    return this.restrictions.some(refuses) ? new MemoryFault(first, access, true, false, length) : undefined;
  }

  /** Returns the way to take it out again. Memory that shares a page with a device is slow. */
  addDevice(device: MappedDevice): () => void {
    const change = (devices: readonly MappedDevice[]): void => {
      this.devices = devices;
      this.close([rangeOf(device)]);
    };
    change([...this.devices, device]);
    return () => change(this.devices.filter((other) => other !== device));
  }

  /** The one that any byte of a range lies in. */
  deviceAt(address: VirtualAddress, length: number): MappedDevice | undefined {
    if (this.devices.length === 0) return undefined;
    const first = Number(address);
    return this.devices.find(({ start, size }) => start < first + length && first < start + size);
  }

  /** Whether a watchpoint or a device has to see each access to the range. */
  isWatched(address: bigint, length: number): boolean {
    if (this.deviceAt(address, length)) return true;
    return this.watchpoints.some((watchpoint) => overlaps(watchpoint, address, length));
  }

  /** Brings the pages of these ranges up to date with what is watched, restricted or a device. */
  private close(changed: readonly Watchpoint[]): void {
    const { table } = this;
    table.closed = [...this.watchpoints, ...this.restrictions, ...this.devices.map(rangeOf)];
    for (const { start, end } of changed) {
      for (const [, page] of entriesInRange(table.pages, pageNumber(start), pageNumber(end - 1n) + 1))
        page.refresh();
    }
  }

  /** Throws if the access is restricted. */
  private deviceFor(
    address: VirtualAddress,
    length: number,
    access: Access,
    options: AccessOptions | undefined,
  ): MappedDevice | undefined {
    if (options?.force) return undefined;
    const fault = this.restrictionOn(address, length, access);
    if (fault) throw fault;
    return access === "execute" ? undefined : this.deviceAt(address, length);
  }

  /** All that comes before an access to memory. Says whether a device has taken it. */
  private isServed(
    address: VirtualAddress,
    bytes: Uint8Array,
    access: "read" | "write",
    options: AccessOptions | undefined,
  ): boolean {
    if (this.table.closed.length === 0) return false;
    if (!this.isInDevice) this.report(address, bytes, access);
    const device = this.deviceFor(address, bytes.length, access, options);
    if (device === undefined) return false;
    const wasInDevice = this.isInDevice;
    this.isInDevice = true;
    try {
      accessDevice(device, Number(address), bytes, access);
      return true;
    } finally {
      this.isInDevice = wasInDevice;
    }
  }

  private report(address: VirtualAddress, bytes: Uint8Array, access: "read" | "write"): void {
    let isRepeat = false;
    for (const watchpoint of this.watchpoints) {
      const first = BigInt(address);
      if (!(watchpoint.accesses & permissionFor[access]) || !overlaps(watchpoint, first, bytes.length))
        continue;
      const hit = { watchpoint, access, address: first > watchpoint.start ? first : watchpoint.start };
      this.onWatchHit(hit, { access, address: first, bytes, isRepeat });
      isRepeat = true;
    }
  }

  private prepareWrite(address: VirtualAddress, length: number, options: AccessOptions | undefined): void {
    if (pageOffset(address) + length > PAGE_SIZE) this.check(address, length, "write", options);
    this.eachPiece(address, length, "write", options, (page, offset, size) => page.willWrite(offset, size));
  }

  private eachPiece(
    address: VirtualAddress,
    length: number,
    access: Access,
    options: AccessOptions | undefined,
    visit: (page: Page, offset: number, length: number, done: number) => void,
  ): void {
    let number = pageNumber(address);
    let offset = pageOffset(address);
    for (let done = 0; done < length; number++, offset = 0) {
      const size = Math.min(length - done, PAGE_SIZE - offset);
      visit(this.reach(number, offset, access, options, length - done), offset, size, done);
      done += size;
    }
  }

  private reach(
    number: number,
    offset: number,
    access: Access,
    options: AccessOptions | undefined,
    size = 1,
  ): Page {
    const page = this.table.get(
      number < 0 ? number + PAGE_COUNT : number < PAGE_COUNT ? number : number - PAGE_COUNT,
    );
    if (page !== undefined && (page.permissions & permissionFor[access] || options?.force)) return page;
    const address = BigInt.asUintN(64, BigInt(number) * BigInt(PAGE_SIZE) + BigInt(offset));
    const mapping = this.regions.mappings(pageNumber(address) * PAGE_SIZE, PAGE_SIZE).at(0);
    const isAllowed = ((mapping?.permissions ?? 0) & permissionFor[access]) !== 0;
    throw new MemoryFault(address, access, mapping !== undefined, isAllowed, size);
  }
}
