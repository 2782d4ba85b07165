import fc from "fast-check";
import { AddressSpace } from "./address-space.js";
import { RamDataspace, RomDataspace } from "./dataspace.js";
import { MemoryFault } from "./fault.js";
import { ALL_ACCESS, PAGE_SIZE as PAGE, READ, WRITE } from "./page.js";
import { RegionMap } from "./region-map.js";
import { WINDOW_SIZE } from "./window.js";

// Random work on two address spaces that share dataspaces, beside a model with one cell per page. Each page's
// content is stood for by its first byte.

/** Each address space reserves 4 GiB, so all runs share these. */
const spaces = [new AddressSpace(), new AddressSpace()];
const ZONE_PAGES = 4;
const MANAGED_ZONE = 0x10_0000;
const zones = [0, MANAGED_ZONE, WINDOW_SIZE - 2 * PAGE, 2 ** 64 - ZONE_PAGES * PAGE];
const initialByte = (index) => 0xf0 + index;
const rom = new RomDataspace(
  new Uint8Array(ZONE_PAGES * PAGE).map((_, at) => initialByte(Math.floor(at / PAGE))),
);

class World {
  cells = spaces.map(() => new Map());
  areas = spaces.map(() => new RegionMap(ZONE_PAGES * PAGE));
  dataspaces = [
    rom,
    new RamDataspace(rom.size, { initial: { source: rom, offset: 0, length: rom.length } }),
    new RamDataspace(rom.size, { initial: { source: rom, offset: 0, length: rom.length }, shared: true }),
  ];
  /** The model's content of each RAM page. A ROM page gets a fresh one whenever it is attached. */
  contents = this.dataspaces.map(() =>
    Array.from({ length: ZONE_PAGES }, (_, index) => ({ byte: initialByte(index) })),
  );

  constructor() {
    spaces.forEach((space, side) => {
      space.unmap(0, 2 ** 64);
      space.regions.attach(this.areas[side], { at: MANAGED_ZONE });
    });
  }

  apply({ kind, side, zone, first, count, source, permissions, byte }) {
    const space = spaces[side];
    const cells = this.cells[side];
    const pages = Array.from(
      { length: Math.min(count, ZONE_PAGES - first) },
      (_, i) => zone + (first + i) * PAGE,
    );
    const [start, size] = [pages[0], pages.length * PAGE];
    const [map, at] = zone === MANAGED_ZONE ? [this.areas[side], start - zone] : [space.regions, start];
    const attached = pages.map((page) => cells.get(page)).filter(Boolean);
    const cell = cells.get(start);

    if (kind === "attach" || kind === "detach") {
      map.detach(at, size);
      for (const page of pages) cells.delete(page);
    }
    if (kind === "attach") {
      map.attach(this.dataspaces[source], { at, size, permissions });
      pages.forEach((page, index) => {
        const content = source === 0 ? { byte: initialByte(index) } : this.contents[source][index];
        cells.set(page, { content, index, permissions, shared: this.dataspaces[source].shared });
      });
    } else if (kind === "protect") {
      space.regions.protect(start, size, permissions);
      for (const each of attached) each.permissions = permissions;
    } else if (kind === "discard") {
      space.discard(start, size);
      for (const each of attached) if (!each.shared) each.content.byte = initialByte(each.index);
    } else if (kind === "force" && cell) {
      space.writeUint(start, 1, (cell.content.byte = byte), { force: true });
    } else if (kind === "store") {
      // As the CPU does: directly where the window allows it.
      const store = () =>
        space.window.canWrite(start, 1)
          ? space.window.view.setUint8(start, byte)
          : space.writeUint(start, 1, byte);
      if (!(cell?.permissions & WRITE)) return expect(store).toThrow(MemoryFault);
      store();
      cell.content.byte = byte;
    }
  }

  /** Where the address spaces differ from the model. With `touch`, pages are also read the slow way. */
  differences(touch) {
    const found = [];
    spaces.forEach((space, side) => {
      for (const page of zones.flatMap((zone) =>
        Array.from({ length: ZONE_PAGES }, (_, i) => zone + i * PAGE),
      )) {
        const cell = this.cells[side].get(page);
        const require = (holds, what) => holds || found.push({ side, page, what });
        const { window } = space;
        if (window.canRead(page, 1)) {
          require(cell?.permissions & READ, "directly readable");
          require(window.view.getUint8(page) === cell?.content.byte, "the window's byte");
        }
        if (window.canWrite(page, 1))
          require(cell?.permissions & WRITE && cell.permissions & READ, "directly writable");
        if (!cell && page < WINDOW_SIZE) require(window.view.getUint8(page) === 0, "a byte left behind");
        if (cell && touch) require(space.read(page, 1, { force: true })[0] === cell.content.byte, "the byte");
      }
    });
    return found;
  }
}

test("the slow path and the window agree with the model through any aliasing, nesting and discarding", () => {
  const step = fc.record({
    kind: fc.constantFrom("attach", "attach", "detach", "protect", "discard", "force", "store", "store"),
    side: fc.nat(1),
    zone: fc.constantFrom(...zones),
    first: fc.nat(ZONE_PAGES - 1),
    count: fc.integer({ min: 1, max: ZONE_PAGES }),
    source: fc.nat(2),
    permissions: fc.oneof(fc.constant(READ | WRITE), fc.nat(ALL_ACCESS)),
    byte: fc.integer({ min: 1, max: 0xef }),
    touch: fc.boolean(),
  });
  const property = fc.property(fc.array(step, { maxLength: 60, size: "max" }), (steps) => {
    const world = new World();
    for (const each of steps) {
      world.apply(each);
      expect(world.differences(each.touch)).toEqual([]);
    }
    expect(world.differences(true)).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
