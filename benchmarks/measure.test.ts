import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../tests/support/toolchain.js";
import { shortRuns, speedFloors } from "./execution.js";
import { compare } from "./measure.js";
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
