// What the kernels and the programs share. A record of theirs has a summary for `qemu` and `elfhost`, and may have
// one for `native` and `unicorn`.
import { isNative } from "../scripts/tools.js";
import { compare, timeProcess } from "./measure.js";
import { elfhost } from "./paths.js";
import { atLeast, withSpread } from "./report.js";
import { geometricMean } from "./statistics.js";

/** Under this, start-up weighs too much for the ratio to be quoted. */
const MIN_PEER_SECONDS = 3;
/** How far past that a size aims when it has to grow. */
const MARGIN = 1.15;

/** The commands that run a static program and its arguments on each side. */
export function staticCommands(target, guest) {
  const commands = { qemu: [target.qemu, ...guest], elfhost: [...elfhost, "run", ...guest] };
  return isNative(target.nativeOn) ? { ...commands, native: guest } : commands;
}

/**
 * Times the commands that `commandsFor(size)` gives. Unless the scale asks for a quick look, the size grows until
 * qemu-user takes long enough. Native speed is only a landmark, so one run of it will do.
 */
export function race(row, target, usualSize, commandsFor, { runs, scale, progress }) {
  const onRun = (side, run, seconds) =>
    progress(`${row} on ${target.name}, run ${run}: ${side} ${seconds.toFixed(2)} s`);
  for (let size = Math.ceil(usualSize * scale); ;) {
    const commands = commandsFor(size);
    const qemu = timeProcess(commands.qemu);
    if (scale < 1 || qemu.seconds >= MIN_PEER_SECONDS)
      return {
        row,
        architecture: target.name,
        size,
        ...compare(commands, runs, onRun, { once: ["native"], done: { qemu } }),
      };
    size = Math.ceil((size * MARGIN * MIN_PEER_SECONDS) / qemu.seconds);
    progress(
      `${row} on ${target.name} took only ${qemu.seconds.toFixed(2)} s under qemu; its size is now ${size}`,
    );
  }
}

/** Above 1, `side` is faster than qemu-user. */
export function speedOf(record, side = "elfhost") {
  return record.qemu.median / record[side].median;
}

export function meanSpeed(records, side) {
  return geometricMean(records.map((record) => speedOf(record, side)));
}

export function byArchitecture(records) {
  const names = [...new Set(records.map(({ architecture }) => architecture))].sort();
  return names.map((name) => [name, records.filter(({ architecture }) => architecture === name)]);
}

/** `subsets` has the names of some rows, by a title. One with no record is left out. */
export function bySubset(records, subsets = {}) {
  return Object.entries(subsets)
    .map(([title, rows]) => [title, records.filter(({ row }) => rows.includes(row))])
    .filter(([, some]) => some.length > 0);
}

/**
 * One table for each architecture. `others` gives the titles of the sides that are shown only by their speed. Each of
 * `subsets` gets a mean of its own.
 */
export function speedTables(suite, records, others, subsets) {
  const sides = Object.keys(others);
  const mean = (title, rows) => [
    `**${title}**`,
    "",
    "",
    `**${meanSpeed(rows).toFixed(2)}**`,
    ...sides.map((side) => {
      const measured = rows.filter((record) => record[side]);
      return measured.length > 0 ? meanSpeed(measured, side).toFixed(2) : "";
    }),
  ];
  const table = (name, rows) => [
    [name, "qemu-user, s", "elfhost, s", "elfhost's speed", ...Object.values(others)],
    ...rows.map((record) => [
      record.row,
      withSpread(record.qemu),
      withSpread(record.elfhost),
      ...["elfhost", ...sides].map((side) => (record[side] ? speedOf(record, side).toFixed(2) : "")),
    ]),
    mean("geometric mean", rows),
    ...bySubset(rows, subsets).map(([subset, some]) => mean(`${subset} mean`, some)),
  ];
  return Object.fromEntries(
    byArchitecture(records).map(([name, rows]) => [`${suite} ${name}`, table(name, rows)]),
  );
}

export function speedFloors(suite, records, { mean, slowest }) {
  return byArchitecture(records).flatMap(([name, rows]) => {
    const [worst] = rows.toSorted((a, b) => speedOf(a) - speedOf(b));
    return [
      atLeast(`${suite} on ${name}: mean speed`, meanSpeed(rows), mean),
      atLeast(`${suite} on ${name}: lowest speed (${worst.row})`, speedOf(worst), slowest),
    ];
  });
}

export function shortRuns(records) {
  return byArchitecture(records.filter(({ qemu }) => qemu.median < MIN_PEER_SECONDS)).map(
    ([name, rows]) =>
      `qemu-user took under ${MIN_PEER_SECONDS} s on ${rows.map(({ row }) => row).join(", ")} for ${name}; ` +
      "raise --scale before quoting this",
  );
}
