import fc from "fast-check";
import { Breakpoints } from "./breakpoints.js";

const range = fc
  .tuple(fc.bigInt(0n, 40n), fc.bigInt(1n, 10n))
  .map(([start, length]) => ({ start, end: start + length }));

test("after any replacements, it answers as a search through the ranges does", () => {
  const choices = fc.array(fc.array(fc.nat(7), { maxLength: 8 }), { maxLength: 6 });
  fc.assert(
    fc.property(fc.array(range, { minLength: 8, maxLength: 8 }), choices, (pool, rounds) => {
      const breakpoints = new Breakpoints();
      const addresses = Array.from({ length: 52 }, (_, n) => BigInt(n));
      let before = [];
      for (const indices of rounds) {
        const ranges = indices.map((index) => pool[index]);
        const added = breakpoints.replace(ranges);
        expect(ranges.filter((it) => !before.includes(it) && !added.includes(it))).toEqual([]);
        expect(addresses.filter((pc) => breakpoints.has(pc))).toEqual(
          addresses.filter((pc) => ranges.some(({ start, end }) => start <= pc && pc < end)),
        );
        before = ranges;
      }
    }),
    { seed: 9, numRuns: 100 },
  );
});

test("taking one out of many leaves the others as they are", () => {
  const ranges = Array.from({ length: 100 }, (_, n) => ({ start: BigInt(8 * n), end: BigInt(8 * n + 1) }));
  const breakpoints = new Breakpoints();
  breakpoints.replace(ranges);
  expect(breakpoints.replace(ranges.toSpliced(3, 1))).toEqual([]);
  expect([breakpoints.distanceFrom(17n), breakpoints.distanceFrom(2n ** 64n - 2n)]).toEqual([15, 2]);
});
