import fc from "fast-check";
import { AddressSpace } from "./address-space.js";
import { RamDataspace, RomDataspace } from "./dataspace.js";
import { ALL_ACCESS, PAGE_SIZE as PAGE, READ, WRITE } from "./page.js";
import { RegionMap } from "./region-map.js";
import { WINDOW_SIZE } from "./window.js";

const RW = READ | WRITE;
const AT = 0x10_0000;
const force = { force: true };

// Random work beside a model whose snapshots are deep copies. A page's content is stood for by its first byte.

const ZONE_PAGES = 4;
const zones = [0, AT, WINDOW_SIZE - 2 * PAGE, 2 ** 64 - ZONE_PAGES * PAGE];
const allPages = zones.flatMap((zone) => Array.from({ length: ZONE_PAGES }, (_, i) => zone + i * PAGE));
const romByte = (index) => 0xf0 + index;
const rom = new RomDataspace(
  new Uint8Array(ZONE_PAGES * PAGE).map((_, at) => romByte(Math.floor(at / PAGE))),
);
const sources = {
  rom: () => rom,
  zeros: () => new RamDataspace(rom.size),
  file: () => new RamDataspace(rom.size, { initial: { source: rom, offset: 0, length: rom.length } }),
  shared: () => new RamDataspace(rom.size, { shared: true }),
};

class World {
  /** By address: `{ permissions, source, content: { byte, initial } }`. Aliases have one content. */
  cells = new Map();
  snapshots = [];
  area = new RegionMap(ZONE_PAGES * PAGE);

  constructor(maxBytes) {
    this.space = new AddressSpace({ maxBytes });
    this.space.regions.attach(this.area, { at: AT });
  }

  apply({ kind, zone, first, count, source, permissions, byte, pick }) {
    const { space, cells, snapshots } = this;
    const length = Math.min(count, ZONE_PAGES - first);
    const pages = Array.from({ length }, (_, i) => zone + (first + i) * PAGE);
    const [start, size] = [pages[0], length * PAGE];
    const [map, at] = zone === AT ? [this.area, start - zone] : [space.regions, start];
    const attached = pages.map((page) => cells.get(page)).filter(Boolean);
    const cell = cells.get(start);
    const chosen = snapshots[pick % snapshots.length];

    if (kind === "attach" || kind === "detach") {
      map.detach(at, size);
      for (const page of pages) cells.delete(page);
    }
    if (kind === "attach") {
      map.attach(sources[source](), { at, size, permissions });
      pages.forEach((page, index) => {
        const initial = source === "rom" || source === "file" ? romByte(index) : 0;
        cells.set(page, { permissions, source, content: { byte: initial, initial } });
      });
    } else if (kind === "alias") {
      const from = allPages[pick % allPages.length];
      if (cell || !cells.has(from) || cells.get(from).source === "rom") return;
      const [{ dataspace, offset }] = space.regions.mappings(from, PAGE);
      map.attach(dataspace, { at, offset, size: PAGE, permissions });
      cells.set(start, { ...cells.get(from), permissions });
    } else if (kind === "protect") {
      space.regions.protect(start, size, permissions);
      for (const each of attached) each.permissions = permissions;
    } else if (kind === "discard") {
      space.discard(start, size);
      for (const { source, content } of attached) if (source !== "shared") content.byte = content.initial;
    } else if (kind === "force" && cell) {
      space.writeUint(start, 1, (cell.content.byte = byte), force);
    } else if (kind === "pin" && cell?.source === "rom") {
      space.pin(start, PAGE)[0] = cell.content.byte = byte;
    } else if (kind === "store" && cell?.permissions & WRITE) {
      // As the CPU does: directly where the window allows it.
      if (space.window.canWrite(start, 1)) space.window.view.setUint8(start, byte);
      else space.writeUint(start, 1, byte);
      cell.content.byte = byte;
    } else if (kind === "take") {
      snapshots.push({ snapshot: space.history.take(), cells: structuredClone(cells) });
    } else if (kind === "restore" && chosen) {
      space.history.restore(chosen.snapshot);
      this.cells = structuredClone(chosen.cells);
    } else if (kind === "forget" && chosen) {
      space.history.forget(chosen.snapshot);
      snapshots.splice(snapshots.indexOf(chosen), 1);
    }
  }

  /** With `touch`, pages are also read the slow way. */
  differences(touch) {
    const { space } = this;
    const { window } = space;
    return allPages.flatMap((page) => {
      const cell = this.cells.get(page);
      const checks = {
        permissions: space.regions.mappings(page, PAGE)[0]?.permissions === cell?.permissions,
        "direct reading":
          !window.canRead(page, 1) ||
          (cell?.permissions & READ && window.view.getUint8(page) === cell.content.byte),
        "direct writing": !window.canWrite(page, 1) || (cell?.permissions & RW) === RW,
        "a byte left behind": cell || page >= WINDOW_SIZE || window.view.getUint8(page) === 0,
        "the byte": !cell || !touch || space.read(page, 1, force)[0] === cell.content.byte,
      };
      return Object.keys(checks).flatMap((what) => (checks[what] ? [] : { page, what }));
    });
  }
}

test.each([Infinity, 2 ** 30])(
  "any snapshot comes back in any order, with a limit of %d bytes",
  (maxBytes) => {
    const kinds =
      "attach attach alias detach protect discard force pin store store store take restore restore forget";
    const step = fc.record({
      kind: fc.constantFrom("take", ...kinds.split(" ")),
      zone: fc.constantFrom(...zones),
      first: fc.nat(ZONE_PAGES - 1),
      count: fc.integer({ min: 1, max: ZONE_PAGES }),
      source: fc.constantFrom(...Object.keys(sources)),
      permissions: fc.oneof(fc.constant(RW), fc.nat(ALL_ACCESS)),
      byte: fc.integer({ min: 1, max: 0xef }),
      pick: fc.nat(100),
      touch: fc.boolean(),
    });
    const property = fc.property(fc.array(step, { minLength: 20, maxLength: 120, size: "max" }), (steps) => {
      const world = new World(maxBytes);
      const last = Array.from({ length: 6 }, (_, pick) => ({
        ...steps[0],
        kind: "restore",
        pick,
        touch: true,
      }));
      try {
        for (const each of [...steps, ...last]) {
          world.apply(each);
          const found = world.differences(each.touch);
          if (found.length > 0) expect(found).toEqual([]);
        }
      } finally {
        world.space.release();
      }
    });
    fc.assert(property, { seed: 7, numRuns: 60 });
  },
);

describe("the cost", () => {
  const PAGES = 2048;
  let space;

  beforeEach(() => {
    space = new AddressSpace();
    space.map(AT, PAGES * PAGE, ALL_ACCESS);
    space.pin(AT, PAGES * PAGE).fill(1);
  });
  afterEach(() => space.release());

  test("of a snapshot is no page, and that of a restore the pages written since the last", () => {
    const { history } = space;
    const snapshot = history.take();
    expect(history.pagesCopied).toEqual({ saved: 0, restored: 0 });
    for (const page of [3, 3, 700, 2000]) space.writeUint(AT + page * PAGE, 1, 2);
    history.restore(snapshot);
    expect(history.pagesCopied).toEqual({ saved: 3, restored: 3 });
    space.writeUint(AT, 1, 2);
    history.restore(snapshot);
    history.restore(snapshot);
    expect(history.pagesCopied).toEqual({ saved: 4, restored: 4 });
  });

  test("of protecting or mapping is no page, and what was mapped is freed", () => {
    const { history } = space;
    const snapshot = history.take();
    space.regions.protect(AT, PAGES * PAGE, READ);
    space.map(0x4000_0000, 64 * PAGE, RW);
    space.write(0x4000_0000, new Uint8Array(64 * PAGE).fill(3));
    history.restore(snapshot);
    expect([history.pagesCopied, space.touchedBytes]).toEqual([{ saved: 0, restored: 0 }, PAGES * PAGE]);
  });

  test("of a write is paid once for each page, and not at all when the last snapshot has gone", () => {
    const open = () => [0, 1].map((page) => space.window.canWrite(AT + page * PAGE, 1));
    const snapshot = space.history.take();
    expect(open()).toEqual([false, false]);
    space.writeUint(AT, 1, 2);
    expect(open()).toEqual([true, false]);
    space.history.forget(snapshot);
    expect(open()).toEqual([true, true]);
  });

  test("in decoded code is the bytes that differ", () => {
    const heard = [];
    space.setHoldsCode(AT / PAGE, true);
    const snapshot = space.history.take();
    space.write(AT + 10, Uint8Array.of(2, 2, 1, 2));
    space.observeCode((_, ...range) => heard.push(range));
    space.history.restore(snapshot);
    expect(heard).toEqual([
      [10, 2],
      [13, 1],
    ]);
  });

  test("of pinning a file's pages is one read", () => {
    const reads = [];
    const source = { length: 100 * PAGE, read: (offset, into) => reads.push([offset, into.length]) };
    const initial = { source, offset: 0, length: source.length };
    space.regions.attach(new RamDataspace(source.length, { initial }), { at: 0x4000_1000 });
    space.pin(0x4000_1000, source.length);
    expect(reads).toEqual([[0, source.length]]);
  });
});

test("a restore gives back the room under a limit", () => {
  const space = new AddressSpace({ maxBytes: 20 * PAGE });
  space.map(AT, 1000 * PAGE, RW);
  const snapshot = space.history.take();
  for (let page = 0; page < 1000; page += 50) {
    space.writeUint(AT + page * PAGE, 1, 1);
    space.history.restore(snapshot);
  }
  expect(space.touchedBytes).toBe(0);
  space.release();
});

test("a released address space cannot reach the window that the next one has", () => {
  const space = new AddressSpace();
  space.release();
  space.release();
  const [next, another] = [new AddressSpace(), new AddressSpace()];
  expect([next.window === space.window, another.window === space.window]).toEqual([true, false]);
  space.map(AT, PAGE, RW);
  expect(() => space.writeUint(AT, 1, 1)).toThrow(expect.objectContaining({ code: "DISPOSED" }));
});
