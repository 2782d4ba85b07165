import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../tests/support/toolchain.js";
import { compare } from "./measure.js";
import { warningsFor } from "./report.js";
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

test("a peer's time under 3 s earns a warning", () => {
  const kernels = [
    { name: "brief", peer: { median: 2.9 } },
    { name: "long", peer: { median: 3 } },
  ];
  expect(warningsFor({ peer: "qemu", kernels })).toEqual([expect.stringContaining("under 3 s on brief;")]);
});
