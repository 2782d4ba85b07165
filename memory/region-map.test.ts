import fc from "fast-check";
import { RamDataspace } from "./dataspace.js";
import { ALL_ACCESS, EXECUTE, PAGE_SIZE as PAGE, READ, WRITE } from "./page.js";
import { RegionMap } from "./region-map.js";

const conflict = expect.objectContaining({ code: "REGION_CONFLICT" });
const layout = (regions) =>
  regions.map(({ start, size, offset }) => [start, size, offset].map((n) => n / PAGE));

describe("against a model with one cell per page", () => {
  const PAGES = 16;
  const LEVELS = 3;
  const rams = [new RamDataspace(PAGES * PAGE), new RamDataspace(PAGES * PAGE)];
  const step = fc.record({
    kind: fc.constantFrom("attach", "attach", "nest", "detach", "protect"),
    level: fc.nat(LEVELS - 1),
    first: fc.nat(PAGES - 1),
    count: fc.integer({ min: 1, max: 6 }),
    offset: fc.nat(PAGES - 4),
    ram: fc.nat(rams.length - 1),
    permissions: fc.nat(ALL_ACCESS),
  });
  const steps = fc.array(step, { maxLength: 40, size: "max" });

  /** A cell is empty, a page of a RAM dataspace, or a page of the next level's map. */
  class Model {
    cells = Array.from({ length: LEVELS }, () => Array(PAGES).fill(undefined));

    resolve(level, page) {
      const cell = this.cells[level][page];
      if (!cell?.nested) return cell && { ram: cell.ram, page: cell.page, permissions: cell.permissions };
      const inner = this.resolve(level + 1, cell.page);
      return inner && { ...inner, permissions: inner.permissions & cell.permissions };
    }

    view(level) {
      return this.cells[level].map((_, page) => this.resolve(level, page));
    }

    protect(level, page, permissions) {
      const cell = this.cells[level][page];
      if (cell?.nested) this.protect(level + 1, cell.page, permissions);
      else if (cell) cell.permissions = permissions;
    }

    isFree(level, first, count) {
      return first + count <= PAGES && this.cells[level].slice(first, first + count).every((cell) => !cell);
    }
  }

  function view(map) {
    const pages = Array(PAGES).fill(undefined);
    for (const { start, size, dataspace, offset, permissions } of map.mappings()) {
      for (let at = 0; at < size; at += PAGE) {
        pages[(start + at) / PAGE] = {
          ram: rams.indexOf(dataspace),
          page: (offset + at) / PAGE,
          permissions,
        };
      }
    }
    return pages;
  }

  function apply(maps, model, { kind, level, first, count, offset, ram, permissions }) {
    const [at, size] = [first * PAGE, count * PAGE];
    const nested = kind === "nest" && level + 1 < LEVELS;
    let valid = first + count <= PAGES;
    let real, modelled;
    if (kind === "detach") {
      real = () => maps[level].detach(at, size);
      modelled = (i) => (model.cells[level][first + i] = undefined);
    } else if (kind === "protect") {
      real = () => maps[level].protect(at, size, permissions);
      modelled = (i) => model.protect(level, first + i, permissions);
    } else {
      valid = model.isFree(level, first, count) && offset + count <= PAGES;
      const dataspace = nested ? maps[level + 1] : rams[ram];
      real = () => maps[level].attach(dataspace, { at, size, offset: offset * PAGE, permissions });
      modelled = (i) => (model.cells[level][first + i] = { nested, ram, page: offset + i, permissions });
    }
    if (!valid) return expect(real).toThrow(conflict);
    real();
    for (let i = 0; i < count; i++) modelled(i);
  }

  const fresh = () => [Array.from({ length: LEVELS }, () => new RegionMap(PAGES * PAGE)), new Model()];

  test("nested maps show the same pages, and the outermost one's observer hears of every change", () => {
    const property = fc.property(steps, (list) => {
      const [maps, model] = fresh();
      const heard = model.view(0);
      maps[0].observe((start, size) =>
        heard.splice(start / PAGE, size / PAGE, ...view(maps[0]).splice(start / PAGE, size / PAGE)),
      );
      for (const each of list) {
        apply(maps, model, each);
        expect(JSON.stringify(heard)).toBe(JSON.stringify(model.view(0)));
      }
      maps.forEach((map, level) => expect(view(map)).toEqual(model.view(level)));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  test("findFree gives the lowest or highest aligned range that fits", () => {
    const query = fc.tuple(
      fc.integer({ min: 1, max: 5 }),
      fc.nat(8),
      fc.nat(8),
      fc.constantFrom(1, 2, 4),
      fc.boolean(),
    );
    const property = fc.property(steps, query, (list, [count, from, fromEnd, alignment, topDown]) => {
      const [maps, model] = fresh();
      for (const each of list) apply(maps, model, each);
      const to = PAGES - fromEnd;
      const fits = [...Array(PAGES).keys()].filter(
        (page) =>
          page >= from && page + count <= to && page % alignment === 0 && model.isFree(0, page, count),
      );
      const placement = { from: from * PAGE, to: to * PAGE, alignment: alignment * PAGE, topDown };
      expect(maps[0].findFree(count * PAGE, placement)).toBe(
        fits.map((page) => page * PAGE).at(topDown ? -1 : 0),
      );
    });
    fc.assert(property, { seed: 2, numRuns: 200 });
  });
});

test("detaching the middle of a region leaves both ends at their offsets", () => {
  const map = new RegionMap(16 * PAGE);
  map.attach(new RamDataspace(8 * PAGE), { at: 4 * PAGE, offset: PAGE });
  map.detach(6 * PAGE, 2 * PAGE);
  expect(layout(map.regions)).toEqual([
    [4, 2, 1],
    [8, 3, 5],
  ]);
});

test("detaching nothing cuts nothing", () => {
  const map = new RegionMap(16 * PAGE);
  map.attach(new RamDataspace(4 * PAGE), { at: 0 });
  map.detach(PAGE, 0);
  expect(layout(map.regions)).toEqual([[0, 4, 0]]);
});

test("protecting page after page leaves one region", () => {
  const map = new RegionMap(16 * PAGE);
  map.attach(new RamDataspace(8 * PAGE), { at: 0, permissions: READ });
  for (const page of [3, 0, 7, 1, 2, 6, 4, 5]) map.protect(page * PAGE, PAGE, READ | WRITE);
  expect(layout(map.regions)).toEqual([[0, 8, 0]]);
});

test("an empty managed dataspace keeps others out of its range", () => {
  const map = new RegionMap(16 * PAGE);
  map.attach(new RegionMap(8 * PAGE), { at: 0 });
  expect(map.mappings()).toEqual([]);
  expect(map.findFree(PAGE)).toBe(8 * PAGE);
  expect(() => map.attach(new RamDataspace(PAGE), { at: PAGE })).toThrow("the range is in use");
});

test("a managed dataspace allows no more than its own attachment does", () => {
  const [outer, inner] = [new RegionMap(PAGE), new RegionMap(PAGE)];
  outer.attach(inner, { at: 0, permissions: READ | EXECUTE });
  inner.attach(new RamDataspace(PAGE), { at: 0, permissions: READ | WRITE });
  expect(outer.mappings()[0].permissions).toBe(READ);
});

test("a region map cannot contain itself, at any depth, until the chain is broken", () => {
  const [a, b, c] = [0, 1, 2].map(() => new RegionMap(PAGE));
  a.attach(b, { at: 0 });
  b.attach(c, { at: 0 });
  expect(() => c.attach(c, { at: 0 })).toThrow("cannot contain itself");
  expect(() => c.attach(a, { at: 0 })).toThrow("cannot contain itself");
  a.detach(0, PAGE);
  expect(c.attach(a, { at: 0 }).dataspace).toBe(a);
});

test.each([
  { at: 1 },
  { at: -PAGE },
  { at: NaN },
  { at: 2 ** 64 - PAGE },
  { at: 0, size: 0 },
  { at: 0, size: 100 },
  { at: 0, size: 3 * PAGE },
  { at: 0, offset: 8, size: PAGE },
  { at: 0, offset: -PAGE, size: PAGE },
])("refuses to attach two pages with %p", (attachment) => {
  const map = new RegionMap(2 ** 64);
  expect(() => map.attach(new RamDataspace(2 * PAGE), attachment)).toThrow(conflict);
  expect(map.regions).toEqual([]);
});

test("finds the last page of a 64-bit map", () => {
  expect(BigInt(new RegionMap(2 ** 64).findFree(PAGE, { topDown: true }))).toBe(0xffff_ffff_ffff_f000n);
});
