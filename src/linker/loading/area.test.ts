import { AddressSpace } from "../../../memory/address-space.js";
import { RamDataspace } from "../../../memory/dataspace.js";
import { LinkerArea } from "./area.js";

const span = (size, alignment = 0x1000, start = 0) => ({ start, size, alignment });
const memory = new AddressSpace();
let area;

beforeEach(() => {
  memory.unmap(0, 2 ** 47);
  area = new LinkerArea(memory, 0x1_1000, 0x10_0000);
});

test("it is the load bias that is aligned, wherever the area and the span start", () => {
  expect(area.reserve("a", span(0x1000, 0x1_0000, 0x3000)).start).toBe(0x1_3000);
  expect(area.reserve("b", span(0x1000, 0x1_0000, 0x3000)).start).toBe(0x2_3000);
  expect(area.reserve("c", span(0x2000)).start).toBe(0x1_1000);
});

test("releasing an object frees its span and its memory", () => {
  const reservation = area.reserve("a", span(0x10_0000));
  reservation.map.attach(new RamDataspace(0x1000), { at: 0 });
  memory.writeUint(reservation.start, 1, 1);
  expect(() => area.reserve("b", span(0x1000))).toThrow("the linker area is full");

  area.release(reservation);
  expect(memory.touchedBytes).toBe(0);
  expect(() => memory.read(reservation.start, 1)).toThrow("unmapped");
  expect(area.reserve("b", span(0x10_0000)).start).toBe(reservation.start);
});

test("a pinned span may lie across the area's end, and takes its room on both sides", () => {
  const reservation = area.reserveAt("a", area.end - 0x1000, 0x2000);
  reservation.map.attach(new RamDataspace(0x2000), { at: 0 });
  memory.writeUint(area.end - 2, 4, 0x12345678);
  expect(memory.readUint(area.end, 2)).toBe(0x1234n);
  expect(() => area.reserveAt("b", area.end, 0x1000)).toThrow("a is in the way");
  expect(() => area.reserve("b", span(area.size))).toThrow("the linker area is full");

  area.release(reservation);
  expect(memory.regions.isFree(area.end, 0x1000)).toBe(true);
});
