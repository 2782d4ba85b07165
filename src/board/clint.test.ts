import { Clint } from "./clint.js";

const [MTIMECMP, PERIOD, NANOSECONDS] = [0x4000, 10_000n, 100n];

/** A timer whose first deadline is one period off, on a clock that the test sets. */
function timer() {
  const seen = { ticks: 0n, isHigh: false, alarm: undefined };
  const at = (deadline: bigint, ring: () => void) => {
    seen.alarm = { ticks: deadline / NANOSECONDS, ring };
    return { cancel: () => void (seen.alarm = undefined) };
  };
  const clint = new Clint(
    { monotonic: () => seen.ticks * NANOSECONDS, real: () => 0n, at },
    (line, isHigh) => {
      if (line === "timer") seen.isHigh = isHigh;
    },
  );
  clint.write(MTIMECMP, 8, PERIOD);
  return { clint, seen };
}

test("a deadline that the guest itself has missed interrupts at once", () => {
  const { clint, seen } = timer();
  seen.ticks = PERIOD;
  seen.alarm.ring();
  seen.ticks = 3n * PERIOD;
  clint.write(MTIMECMP, 8, 2n * PERIOD);
  expect(seen.isHigh).toBe(true);
});

test("one that the host has missed lets the guest run first, unless it looks", () => {
  const { clint, seen } = timer();
  seen.ticks = 5n * PERIOD;
  seen.alarm.ring();
  clint.write(MTIMECMP, 8, 2n * PERIOD);
  expect(seen.isHigh).toBe(false);
  expect(seen.alarm.ticks - seen.ticks).toBeLessThan(PERIOD);
  clint.refresh();
  expect(seen.isHigh).toBe(true);
});
