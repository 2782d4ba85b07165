import { ElfhostError } from "../../base/errors.js";
import { hex } from "../../base/text.js";
import { AddressSpace } from "../../memory/address-space.js";
import type { MemoryBudget } from "../../memory/budget.js";
import { alignUp, PAGE_SIZE, READ, WRITE } from "../../memory/page.js";
import { type Placement, RegionMap } from "../../memory/region-map.js";
import { WINDOW_SIZE } from "../../memory/window.js";
import { ET } from "../elf/constants.js";
import type { ElfFile } from "../elf/file.js";
import { DEFAULT_AREA_SIZE, LinkerArea } from "../linker/loading/area.js";
import type { LoadedObject } from "../linker/object.js";

/** Where a position-independent program goes: well above null, and low enough for the CPU's fast window. */
export const DEFAULT_BASE = 0x1000_0000;

const MiB = 2 ** 20;

/** Unmapped, below each stack. A frame would have to be larger than this to jump over it. */
const GUARD_SIZE = MiB;

const ROOM_FOR_DLOPEN = 64 * MiB;
/** In the window if possible, far from the heap and clear of the room that the stack may grow into. */
const overflowBelow = (addressLimit: number): Placement[] => [
  { from: DEFAULT_BASE, to: WINDOW_SIZE - 512 * MiB, topDown: true },
  { from: 2 ** 32, to: addressLimit },
];

/** For segments that lie so far apart or so high that user space cannot hold the rest of the process. */
export function noRoomBeside(file: ElfFile): ElfhostError {
  return file.excessive("p_vaddr/p_memsz/p_align", "leave no room in the address space");
}

/** A program's protection domain: its address space, and what the parent sets aside in it. */
export class PdSession {
  readonly memory: AddressSpace;

  constructor(
    private readonly addressLimit: number,
    budget?: MemoryBudget,
  ) {
    this.memory = new AddressSpace({ budget });
  }

  createLinkerArea(
    start = DEFAULT_BASE,
    size = DEFAULT_AREA_SIZE,
    overflow?: readonly Placement[],
  ): LinkerArea {
    if (size > 0 && start + size <= this.addressLimit)
      return new LinkerArea(this.memory, start, alignUp(size), overflow);
    throw new ElfhostError("USAGE", `a linker area of ${hex(size)} bytes is not possible at ${hex(start)}`);
  }

  /**
   * A Linux program's area: what its objects need, unless `size` is given, and some room for `dlopen`. What does not
   * fit later on goes beside it, as with mmap. The heap belongs after the area's end.
   */
  fitLinkerArea(objects: readonly LoadedObject[], size?: number): LinkerArea {
    const [{ file, span }] = objects;
    const start = file.type === ET.EXEC ? span.start : DEFAULT_BASE;
    if (size !== undefined) return this.createLinkerArea(start, size);
    const needed = objects.reduce((sum, object) => sum + object.span.size + object.span.alignment, 0);
    const total = alignUp(needed + ROOM_FOR_DLOPEN, MiB);
    if (start + total <= this.addressLimit)
      return this.createLinkerArea(start, total, overflowBelow(this.addressLimit));
    const claim = ({ span }: LoadedObject): number => span.start + span.size + span.alignment;
    const widest = objects.reduce((most, object) => (claim(object) > claim(most) ? object : most));
    throw noRoomBeside(widest.file);
  }

  /** Returns the stack's top. */
  allocateStack(size: number): number {
    const bytes = alignUp(Math.max(size, PAGE_SIZE));
    const guard = this.findRoom(GUARD_SIZE + bytes, "a stack");
    this.memory.regions.attach(new RegionMap(GUARD_SIZE), { at: guard, name: "stack guard" });
    this.memory.map(guard + GUARD_SIZE, bytes, READ | WRITE, "[stack]");
    return guard + GUARD_SIZE + bytes;
  }

  /** An address that stays unmapped for good. */
  reserveAddress(name: string): number {
    const at = this.findRoom(PAGE_SIZE, name);
    this.memory.regions.attach(new RegionMap(PAGE_SIZE), { at, name });
    return at;
  }

  private findRoom(size: number, purpose: string): number {
    const { regions } = this.memory;
    const start =
      regions.findFree(size, { from: DEFAULT_BASE, to: WINDOW_SIZE, topDown: true }) ??
      regions.findFree(size, { from: DEFAULT_BASE, to: this.addressLimit, topDown: true });
    if (start !== undefined) return start;
    throw new ElfhostError(
      "LIMIT_REACHED",
      `the address space has no room for ${purpose} of ${hex(size)} bytes`,
    );
  }
}
