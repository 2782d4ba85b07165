import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../tests/support/toolchain.js";
import { shortRuns, speedFloors } from "./execution.js";
import { tables as kernelTables } from "./kernels/suite.js";
import { compare } from "./measure.js";
import * as relocation from "./relocation/suite.js";
import { fillPage } from "./report.js";
import { readResults, storeRecord } from "./results.js";
import { geometricMean, median, summarize } from "./statistics.js";

const shell = (script) => ["/bin/sh", "-c", script];

test("the sides take turns", () => {
  const log = join(scratchFolder(), "log");
  const { a, b } = compare(
    { a: shell(`printf a >> '${log}'`), b: shell(`printf b >> '${log}'`) },
    3,
    () => {},
  );
  expect(readFileSync(log, "utf8")).toBe("ababab");
  expect([a.seconds.length, b.seconds.length]).toEqual([3, 3]);
});

test.each([
  ["other output", "echo 2", 'printed "2\\n", but peer printed "1\\n"'],
  ["a failure", "echo 1; exit 3", "failed: status 3"],
])("%s gives no figure", (_, script, message) => {
  expect(() => compare({ peer: shell("echo 1"), ours: shell(script) }, 1, () => {})).toThrow(message);
});

test("median, spread and geometric mean", () => {
  expect([median([10, 9, 1]), median([10, 1, 2, 4])]).toEqual([9, 3]);
  expect(summarize([4, 5, 3]).spread).toBe(0.5);
  expect(geometricMean([0.5, 8])).toBeCloseTo(2);
});

const timed = (row, qemu, elfhost) => ({
  row,
  architecture: "riscv64",
  qemu: summarize([qemu]),
  elfhost: summarize([elfhost]),
});

test("a peer's time under 3 s earns a warning", () => {
  expect(shortRuns([timed("brief", 2.9, 1), timed("long", 3, 1)])).toEqual([
    expect.stringContaining("under 3 s on brief for"),
  ]);
});

test("a good mean does not hide a slow row", () => {
  const floors = speedFloors("kernels", [timed("fast", 8, 1), timed("slow", 3, 6)], {
    mean: 1.2,
    slowest: 0.6,
  });
  expect(floors).toMatchObject([
    { value: expect.closeTo(2), met: true },
    { what: expect.stringContaining("slow"), value: 0.5, met: false },
  ]);
});

test("floating point does not lift the integer kernels' mean", () => {
  const table = kernelTables([timed("parse", 4, 1), timed("tree", 1, 4), timed("bodies", 8, 1)])[
    "kernels riscv64"
  ];
  expect(table.slice(-2).map((line) => [line[0], line[3]])).toEqual([
    ["**geometric mean**", "**2.00**"],
    ["**integer mean**", "**1.00**"],
  ]);
});

test("only a link in new memory is held against glibc's", () => {
  const seconds = { glibc: 0.04, warm: 0.02, newMemory: 0.2, cold: 0.3, node: 0.1 };
  const times = Object.entries(seconds).map(([side, time]) => [side, summarize([time])]);
  const records = [{ row: "lld", objects: 2, relocations: 9, ...Object.fromEntries(times) }];
  const [titles, cells] = relocation.tables(records)["relocation-closures"];
  expect(cells[titles.indexOf("speed")]).toBe("0.200");
  expect(relocation.floors(records)[0]).toMatchObject({ value: 5, met: false });
  expect(relocation.headline(records)).toEqual([
    expect.stringContaining("200 ms in new memory; glibc takes 40.0"),
  ]);
});

test("a stored record replaces only its own row and architecture", () => {
  const file = join(scratchFolder(), "results.json");
  const other = { ...timed("a", 1, 1), architecture: "x86-64" };
  for (const record of [timed("a", 1, 1), other, timed("b", 1, 1), timed("a", 2, 2)])
    storeRecord(file, {}, "kernels", record);
  expect(readResults(file).suites).toEqual({ kernels: [timed("a", 2, 2), other, timed("b", 1, 1)] });
});

test("a table replaces what stood between its markers", () => {
  const page = (body) => `before\n<!-- table: t -->\n\n${body}\n\n<!-- end -->\nafter`;
  const t = [
    ["row", "time"],
    ["a", "1.5"],
  ];
  expect(fillPage(page("old"), { t })).toBe(page("| row | time |\n| --- | ---: |\n| a   |  1.5 |"));
  expect(() => fillPage(page("old"), { other: t })).toThrow("no <!-- table: other -->");
});
