import fc from "fast-check";
import { PAGE_SIZE as PAGE } from "./page.js";
import { READ_LIMITS, Window, WINDOW_BASE, WINDOW_SIZE, WRITE_LIMITS } from "./window.js";

const window = new Window();
const PAGES = 6;

test.each([
  ["start", 0],
  ["end", WINDOW_SIZE / PAGE - PAGES],
])("at the window's %s, one comparison passes exactly the ranges whose pages are all open", (_, base) => {
  const memory = new DataView(window.memory.buffer);
  const changes = fc.array(fc.tuple(fc.nat(PAGES - 1), fc.boolean(), fc.boolean()), {
    maxLength: 20,
    size: "max",
  });
  const ranges = [
    [0, 1],
    [0, PAGE],
    [1, PAGE],
    [PAGE - 8, 8],
    [PAGE - 7, 8],
    [PAGE - 1, 1],
    [PAGE - 1, PAGE],
  ];
  const property = fc.property(changes, (list) => {
    const open = Array(PAGES).fill([false, false]);
    for (let page = 0; page < PAGES; page++) window.setAccess(base + page, false, false);
    for (const [page, ...access] of list) {
      window.setAccess(base + page, ...access);
      open[page] = access;
    }
    const [found, wanted] = [[], []];
    for (let page = 0; page < PAGES; page++) {
      for (const [offset, length] of ranges) {
        const address = (base + page) * PAGE + offset;
        const last = offset + length > PAGE ? page + 1 : page;
        const allowed = [0, 1].map((kind) => open[page][kind] && last < PAGES && open[last][kind]);
        const byTable = [READ_LIMITS, WRITE_LIMITS].map(
          (table) => address + length - 1 < memory.getUint32(table + 4 * (base + page), true),
        );
        found.push(...byTable, window.canRead(address, length), window.canWrite(address, length));
        wanted.push(...allowed, ...allowed);
      }
    }
    expect(found).toEqual(wanted);
  });
  fc.assert(property, { seed: 1 });
});

test("an address outside the window does not pass for the page with the same low bits", () => {
  window.setAccess(1, true, true);
  for (const address of [2 ** 32 + PAGE, 2 ** 52 + PAGE, PAGE - 2 ** 32]) {
    expect([window.canRead(address, 1), window.canWrite(address, 1)]).toEqual([false, false]);
  }
});

test("a guest address lies at WINDOW_BASE in the WebAssembly memory, up to its last byte", () => {
  window.bytes(WINDOW_SIZE - 1, 1)[0] = 7;
  expect(new Uint8Array(window.memory.buffer, WINDOW_BASE + WINDOW_SIZE - 1)).toEqual(Uint8Array.of(7));
  expect(window.view.getUint8(WINDOW_SIZE - 1)).toBe(7);
});
