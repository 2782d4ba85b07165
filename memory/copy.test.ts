import { Copier } from "../base/copier.js";
import { AddressSpace } from "./address-space.js";
import { RamDataspace } from "./dataspace.js";
import { PAGE_SIZE, READ, WRITE } from "./page.js";
import { RegionMap } from "./region-map.js";

const AT = 0x10_0000;

test.each([AT, 2 ** 40])("a copy has its own private memory at %d, also inside a nested map", (at) => {
  const original = new AddressSpace();
  const inner = new RegionMap(PAGE_SIZE);
  inner.attach(new RamDataspace(PAGE_SIZE), { at: 0 });
  original.regions.attach(inner, { at });
  original.writeUint(at, 4, 1);
  const copier = new Copier();
  const copy = copier.of(original);
  original.writeUint(at, 4, 2);
  expect(copy.readUint(at, 4)).toBe(1n);
  copier.of(inner).protect(0, PAGE_SIZE, READ);
  expect(() => copy.writeUint(at, 4, 3)).toThrow();
  expect(() => original.writeUint(at, 4, 3)).not.toThrow();
});

test("shared memory outlives the address space whose window held it, and that window comes back empty", () => {
  const original = new AddressSpace();
  original.regions.attach(new RamDataspace(PAGE_SIZE, { shared: true }), { at: AT });
  original.map(2 * AT, PAGE_SIZE, READ | WRITE);
  for (const at of [AT, 2 * AT]) original.writeUint(at, 4, 7);
  const copy = new Copier().of(original);
  copy.writeUint(AT + 4, 4, 8);
  expect(original.readUint(AT + 4, 4)).toBe(8n);
  original.release();
  expect([AT, AT + 4, 2 * AT].map((at) => copy.readUint(at, 4))).toEqual([7n, 8n, 7n]);
  expect(copy.budget.pages).toBe(2);

  const { window } = new AddressSpace();
  expect(window === original.window).toBe(true);
  for (const at of [AT, 2 * AT])
    expect([window.canRead(at, 4), window.view.getUint32(at)]).toEqual([false, 0]);
});
