import { count, seconds, size } from "./values.js";

// prettier-ignore
test.each([
  ["5", 5], ["0.1", 0.1], ["1e-3", 0.001], ["5s", 5], ["1.5s", 1.5], [".5s", 0.5], ["500ms", 0.5], ["250us", 0.00025],
  ["2m", 120], ["2min", 120], ["1h", 3600], ["1d", 86_400], ["1m30s", 90], ["1h 2m 3s", 3723], ["10 seconds", 10],
  ["5S", 5], ["0m30s", 30],
])("the time %s is %d seconds", (text, value) => expect(seconds.parse(text)).toBe(value));

test.each(["", "0", "0s", "-5s", "s", "5x", "1m30", "30s1m", "1s1s", "1..5s", "1,5s", "1:30", "5s!", "1mo"])(
  "%j is no time",
  (text) => expect(seconds.parse(text)).toBeUndefined(),
);

// prettier-ignore
test.each([
  ["10M", 1e7], ["5k", 5000], ["4.1M", 4_100_000], ["2G", 2e9], ["1_000_000", 1e6], ["1e9", 1e9], ["0x1_0000", 65_536],
])("the count %s is %d", (text, value) => expect(count.parse(text)).toBe(value));

test.each(["1B", "1Mi", "1,500", "1.0005k", "_1", "1_", "1__0", "0k", "M", "99999T"])(
  "%j is no count",
  (text) => expect(count.parse(text)).toBeUndefined(),
);

// prettier-ignore
test.each([
  ["64K", 65_536], ["1.5 GiB", 1.5 * 2 ** 30], ["1_048_576", 2 ** 20], ["1e9", 1e9], ["0x1b", 27],
])("the size %s is %d bytes", (text, value) => expect(size.parse(text)).toBe(value));
