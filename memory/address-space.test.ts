import { AddressSpace } from "./address-space.js";
import { RamDataspace, RomDataspace } from "./dataspace.js";
import { MemoryFault } from "./fault.js";
import { ALL_ACCESS, EXECUTE, NO_ACCESS, PAGE_SIZE as PAGE, READ, WRITE } from "./page.js";
import { WINDOW_SIZE } from "./window.js";

const RW = READ | WRITE;
const LOW = 0x10_0000;
const FAR = 2 ** 46;
const TOP = 2 ** 64 - PAGE;
const force = { force: true };

// Each address space reserves 4 GiB, so the tests share these.
const space = new AddressSpace();
const other = new AddressSpace();

beforeEach(() => {
  for (const each of [space, other]) {
    each.observeCode(() => {});
    each.unmap(0, 2 ** 64);
  }
});

function faultOf(action) {
  try {
    action();
  } catch (error) {
    if (!(error instanceof MemoryFault)) throw error;
    return [error.address, error.access, error.mapped];
  }
}

describe.each([
  ["in the window", LOW],
  ["across the window's end", WINDOW_SIZE - PAGE],
  ["across 4 GiB", 2 ** 32 - PAGE],
  ["far away", FAR],
  ["across 2^53", 2 ** 53 - PAGE],
  ["at the very top", TOP - PAGE],
])("two pages %s", (_, base) => {
  const border = BigInt(base) + BigInt(PAGE);

  test("start as zeros and keep a little-endian word that crosses them", () => {
    space.map(base, 2 * PAGE, RW);
    space.writeUint(border - 3n, 8, 0x8877665544332211n);
    expect([...space.read(border - 4n, 10)]).toEqual([0, 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77, 0x88, 0]);
    expect([1, 2, 4].map((size) => space.readUint(border - 1n, size))).toEqual([0x33n, 0x4433n, 0x66554433n]);
  });

  test("a refused write names the first byte out of reach, and writes nothing", () => {
    space.map(base, PAGE, RW);
    const write = () => space.writeUint(border - 3n, 8, -1n);
    expect(faultOf(write)).toEqual([border, "write", false]);
    space.map(base + PAGE, PAGE, READ);
    expect(faultOf(write)).toEqual([border, "write", true]);
    expect(faultOf(() => space.writeUint(border + 5n, 1, 1))).toEqual([border + 5n, "write", true]);
    expect(space.readUint(border - 3n, 8)).toBe(0n);
  });

  test("a string is read up to its NUL or its limit, and no further", () => {
    space.map(base, PAGE, RW);
    space.write(border - 4n, Uint8Array.of(1, 0, 2, 3));
    expect([...space.readCString(border - 4n, 100)]).toEqual([1]);
    expect([...space.readCString(border - 2n, 2)]).toEqual([2, 3]);
    expect(faultOf(() => space.readCString(border - 2n, 3))).toEqual([border, "read", false]);
    space.map(base + PAGE, PAGE, RW);
    space.writeUint(border, 1, 4);
    expect([...space.readCString(border - 2n, 100)]).toEqual([2, 3, 4]);
  });
});

describe("addresses", () => {
  test("wrap from the last byte to the first", () => {
    space.map(TOP, PAGE, RW);
    expect(faultOf(() => space.readUint(2n ** 64n - 1n, 2))).toEqual([0n, "read", false]);
    space.map(0, PAGE, RW);
    space.writeUint(2n ** 64n - 1n, 2, 0x0201);
    expect(space.readUint(0, 1)).toBe(2n);
  });

  test("count from the top when negative, as WebAssembly hands them over", () => {
    expect(faultOf(() => space.read(-8, 1))).toEqual([2n ** 64n - 8n, "read", false]);
    space.map(TOP, PAGE, RW);
    space.writeUint(-8n, 8, 5);
    expect([space.readUint(2n ** 64n - 8n, 8), space.readUint(-8, 8)]).toEqual([5n, 5n]);
  });

  test("fault on an absurd length before the host is asked for that much", () => {
    space.map(LOW, PAGE, RW);
    expect(faultOf(() => space.read(LOW, 2 ** 50))).toEqual([BigInt(LOW + PAGE), "read", false]);
  });
});

describe("permissions", () => {
  test.each([0, 1, 2, 3, 4, 5, 6, 7])("%i allows exactly its own kinds of access", (permissions) => {
    space.map(LOW, PAGE, permissions);
    const actions = [
      () => space.read(LOW, 1),
      () => space.writeUint(LOW, 1, 0),
      () => space.fetchPage(LOW / PAGE, 0),
    ];
    expect(actions.map((action) => !faultOf(action))).toEqual(
      [READ, WRITE, EXECUTE].map((bit) => !!(permissions & bit)),
    );
    expect(space.window.canRead(LOW, 1)).toBe((permissions & READ) !== 0);
    expect(space.window.canWrite(LOW, 1)).toBe((permissions & RW) === RW);
  });

  test("force passes them, but not a hole", () => {
    space.map(LOW, PAGE, NO_ACCESS);
    space.writeUint(LOW, 1, 9, force);
    expect(space.readUint(LOW, 1, force)).toBe(9n);
    expect(faultOf(() => space.read(LOW - 1, 1, force))).toEqual([BigInt(LOW - 1), "read", false]);
  });

  test("a fault says what was tried, and where", () => {
    space.map(LOW, PAGE, RW);
    expect(() => space.fetchPage(LOW / PAGE, 6)).toThrow("cannot execute protected memory at 0x100006");
    expect(() => space.check(8, 1, "write")).toThrow("cannot write unmapped memory at 0x8");
  });
});

describe("dataspaces", () => {
  test("one RAM dataspace shows the same bytes everywhere, and outlives its first place", () => {
    const ram = new RamDataspace(PAGE, { shared: true });
    const places = [
      [space, LOW],
      [space, 2 * LOW],
      [space, FAR],
      [other, LOW],
    ];
    for (const [each, at] of places) each.regions.attach(ram, { at });
    places.forEach(([each, at], index) => each.writeUint(at + index, 1, index + 1));
    for (const [each, at] of places) {
      expect(each.readUint(at, 4)).toBe(0x04030201n);
      each.unmap(at, PAGE);
    }
  });

  test("a write to a ROM stays in its address space", () => {
    const content = Buffer.of(1, 2, 3);
    const rom = new RomDataspace(content);
    for (const each of [space, other]) each.regions.attach(rom, { at: LOW });
    space.writeUint(LOW, 1, 9);
    expect([space, other].map((each) => [...each.read(LOW, 4)])).toEqual([
      [9, 2, 3, 0],
      [1, 2, 3, 0],
    ]);
    expect([...content]).toEqual([1, 2, 3]);
  });

  test("a ROM is read only near where it is touched, once, and never past its end", () => {
    const length = 2 ** 30 + 5;
    const reads = [];
    const read = (offset, into) => reads.push([offset, offset + into.fill(7).length]);
    space.regions.attach(new RomDataspace({ length, read }), { at: LOW });
    expect(reads).toEqual([]);
    for (let time = 0; time < 2; time++) expect([...space.read(LOW + length - 1, 2)]).toEqual([7, 0]);
    expect(reads).toEqual([[2 ** 30, length]]);
  });

  test("a source that fails leaves no bytes behind", () => {
    const read = (_offset, into) => {
      into.fill(7);
      throw new Error("the disk is gone");
    };
    space.regions.attach(new RomDataspace({ length: PAGE, read }), { at: LOW });
    expect(() => space.read(LOW, 1)).toThrow("the disk is gone");
    space.unmap(LOW, PAGE);
    space.map(LOW, PAGE, RW);
    expect(space.readUint(LOW, 8)).toBe(0n);
  });

  test("RAM starts with its initial content, then zeros, and a discard brings that back", () => {
    const initial = { source: new RomDataspace(Uint8Array.of(1, 2, 3, 4)), offset: 1, length: 2 };
    space.regions.attach(new RamDataspace(2 * PAGE, { initial }), { at: LOW });
    expect([...space.read(LOW, 3)]).toEqual([2, 3, 0]);
    space.write(LOW, new Uint8Array(2 * PAGE).fill(9));
    space.discard(LOW, PAGE);
    expect([...space.read(LOW, 3), ...space.read(LOW + PAGE, 1)]).toEqual([2, 3, 0, 9]);
  });

  test.each(["unmap", "discard"])("%s refuses a part of a page, and loses nothing", (method) => {
    space.map(LOW, 2 * PAGE, RW);
    space.writeUint(LOW + PAGE, 1, 9);
    expect(() => space[method](LOW + 1, 4 * PAGE)).toThrow("not whole pages");
    expect(space.readUint(LOW + PAGE, 1)).toBe(9n);
  });
});

describe("pin", () => {
  test.each([LOW, FAR])("gives the live bytes at %i, whatever their permissions", (base) => {
    space.map(base, 3 * PAGE, READ);
    space.writeUint(base + 10, 1, 1, force);
    const bytes = space.pin(base + 10, 2 * PAGE);
    bytes[PAGE] = 2;
    space.writeUint(base + 9 + 2 * PAGE, 1, 3, force);
    expect([bytes.length, bytes[0], space.read(base + 10 + PAGE, 1)[0], bytes.at(-1)]).toEqual([
      2 * PAGE,
      1,
      2,
      3,
    ]);
  });

  test("faults on a hole", () => {
    space.map(LOW, PAGE, RW);
    expect(faultOf(() => space.pin(LOW, PAGE + 1))).toEqual([BigInt(LOW + PAGE), "write", false]);
  });

  test.each([LOW, FAR])("refuses a page that shows twice at %i", (base) => {
    const ram = new RamDataspace(PAGE);
    for (const at of [base, base + PAGE]) space.regions.attach(ram, { at });
    expect(() => space.pin(base, 2 * PAGE)).toThrow("cannot pin shared pages");
  });
});

describe("code observers", () => {
  const CODE_PAGE = LOW / PAGE;
  const ALIAS = 2 * LOW;
  let heard;

  beforeEach(() => {
    const ram = new RamDataspace(2 * PAGE);
    space.regions.attach(ram, { at: LOW });
    other.regions.attach(ram, { at: ALIAS });
    // The alias is touched first, so the bytes live in the other window.
    other.writeUint(ALIAS, 1, 1);
    space.fetchPage(CODE_PAGE, 0);
    space.setHoldsCode(CODE_PAGE, true);
    heard = [];
    space.observeCode((...change) => heard.push(change));
  });

  test.each([
    ["a write", () => space.writeUint(LOW + 8, 4, 0), [8, 4]],
    ["the part of a write that is in the page", () => space.writeUint(LOW + PAGE - 2, 8, 0), [PAGE - 2, 2]],
    ["a write from another address space", () => other.writeUint(ALIAS + 8, 4, 0), [8, 4]],
    ["a pin", () => other.pin(ALIAS + 16, 32), [16, 32]],
    ["the loss of EXECUTE", () => space.regions.protect(LOW, PAGE, RW), [0, PAGE]],
    ["a detach", () => space.regions.detach(LOW, PAGE), [0, PAGE]],
    ["a discard from another address space", () => other.discard(ALIAS, PAGE), [0, PAGE]],
  ])("hear of %s", (_, action, range) => {
    action();
    expect(heard).toEqual([[CODE_PAGE, ...range]]);
  });

  test("do not hear of reads, other pages, refused writes or a protect that keeps EXECUTE", () => {
    space.read(LOW, 8);
    space.writeUint(LOW + PAGE, 8, 0);
    expect(faultOf(() => space.write(LOW, new Uint8Array(3 * PAGE)))).toBeDefined();
    space.regions.protect(LOW, PAGE, READ | EXECUTE);
    expect(heard).toEqual([]);
  });

  test.each([
    ["the mark is taken off", () => space.setHoldsCode(CODE_PAGE, false)],
    ["the code is detached", () => space.regions.detach(LOW, PAGE)],
  ])("close direct writes through any alias until %s", (_, release) => {
    expect([other.window.canRead(ALIAS, 1), other.window.canWrite(ALIAS, 1)]).toEqual([true, false]);
    release();
    expect(other.window.canWrite(ALIAS, 1)).toBe(true);
  });

  test("prevent a whole write by throwing", () => {
    space.map(LOW - PAGE, PAGE, ALL_ACCESS);
    space.observeCode(() => {
      throw new Error("not now");
    });
    expect(() => space.writeUint(LOW - 4, 8, -1n)).toThrow("not now");
    expect(space.readUint(LOW - 4, 8)).toBe(0x1_0000_0000n);
  });
});

describe("the cost of memory", () => {
  test("a reservation costs nothing until it is touched, and an unmap gives it back", () => {
    space.map(0, 2 ** 47, RW);
    expect(space.touchedBytes).toBe(0);
    space.writeUint(FAR, 1, 1);
    expect(space.touchedBytes).toBe(PAGE);
    space.unmap(0, 2 ** 47);
    expect(space.touchedBytes).toBe(0);
  });

  test("maxBytes refuses the first page too many, and a discard makes room", () => {
    const small = new AddressSpace({ maxBytes: 20 * PAGE });
    small.map(LOW, 100 * PAGE, RW);
    small.write(LOW, new Uint8Array(20 * PAGE));
    const crossing = () => small.writeUint(LOW + 20 * PAGE - 1, 2, 0x0101);
    expect(crossing).toThrow(expect.objectContaining({ code: "LIMIT_REACHED" }));
    expect(small.readUint(LOW + 20 * PAGE - 1, 1)).toBe(0n);
    small.discard(LOW, PAGE);
    crossing();
    expect(small.touchedBytes).toBe(20 * PAGE);
  });
});
