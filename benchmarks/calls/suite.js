// The cost of crossing between the host and the guest. A record has the seconds for one call on each side.
import { compile } from "../build.js";
import { staticCommands } from "../execution.js";
import { compare } from "../measure.js";
import { withSpread } from "../report.js";
import { summarize } from "../statistics.js";
import { openInUnicorn } from "../unicorn.js";

export const rows = {
  "guest-call": "a call from JavaScript into the guest",
  "host-function": "a call from the guest into JavaScript",
  "system-call": "a system call that does nothing",
};

const CALLS = 100_000;
const SYSTEM_CALLS = 2_000_000;

/** Each side counts up to its argument, with one call for each step. An untimed run warms it up. */
function timeCounting(sides, count, runs) {
  const times = Object.keys(sides).map((side) => [side, []]);
  for (let run = 0; run <= runs; run++) {
    for (const [side, list] of times) {
      const start = performance.now();
      const reached = sides[side](BigInt(count));
      if (run > 0) list.push((performance.now() - start) / 1000 / count);
      if (reached !== BigInt(count)) throw new Error(`${side} counted to ${reached}, and not to ${count}`);
    }
  }
  return Object.fromEntries(times.map(([side, list]) => [side, summarize(list)]));
}

function counter(increment) {
  return (count) => {
    let value = 0n;
    for (let left = Number(count); left > 0; left--) value = increment(value);
    return value;
  };
}

async function timeFunctions(row, target, { runs, scale }) {
  const { hostFunction, openLibrary } = await import("elfhost");
  const sources = ["calls/functions.c"];
  const library = await openLibrary(
    compile(target, "functions.so", sources, ["-O2", "-shared", "-nostdlib"]),
  );
  const { unicorn, symbol, call, parameters } = await openInUnicorn(target, "functions", sources, ["-O2"]);
  let sides;
  if (row === "guest-call") {
    const increment = symbol("increment");
    sides = {
      unicorn: counter((value) => call(increment, value)),
      elfhost: counter(library.function("i64 increment(i64)")),
    };
  } else {
    const repeat = library.function("i64 repeat(ptr, i64)");
    const increment = hostFunction("i64 increment(i64)", (value) => value + 1n);
    unicorn.hook(
      "code",
      () => unicorn.set(parameters[0], unicorn.get(parameters[0]) + 1n),
      symbol("identity"),
    );
    sides = {
      unicorn: (count) => call(symbol("repeat"), BigInt(symbol("identity")), count),
      elfhost: (count) => repeat(increment, count),
    };
  }
  const times = timeCounting(sides, Math.ceil(CALLS * scale), runs);
  library.dispose();
  unicorn.close();
  return times;
}

/** Whole processes, less the time of one that makes no such call. */
function timeSystemCalls(target, { runs, scale }) {
  const program = compile(target, "system-calls", ["calls/system-calls.c"], ["-O2", "-static"]);
  const count = Math.ceil(SYSTEM_CALLS * scale);
  const [idle, busy] = [0, count].map((calls) =>
    compare(staticCommands(target, [program, String(calls)]), runs, () => {}),
  );
  const perCall = (side) =>
    summarize(busy[side].seconds.map((seconds) => (seconds - idle[side].median) / count));
  return Object.fromEntries(Object.keys(busy).map((side) => [side, perCall(side)]));
}

export async function* measure(options) {
  for (const row of options.rows) {
    for (const target of options.targets) {
      options.progress(`${row} on ${target.name}`);
      const times =
        row === "system-call" ? timeSystemCalls(target, options) : await timeFunctions(row, target, options);
      yield { row, architecture: target.name, ...times };
    }
  }
}

export function tables(records) {
  const lines = records.map((record) => [
    rows[record.row],
    record.architecture,
    ...["elfhost", "unicorn", "qemu", "native"].map((side) => withSpread(record[side], 1e9)),
  ]);
  return { calls: [["nanoseconds for", "on", "elfhost", "Unicorn", "qemu-user", "native"], ...lines] };
}
