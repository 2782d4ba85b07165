// The linker beside glibc's. docs/performance.md says what each side's time includes.
import { existsSync } from "node:fs";
import { isNative } from "../../scripts/tools.js";
import { compile } from "../build.js";
import { atMost, figure, withSpread } from "../report.js";

const kinds = { relative: "RELATIVE", relr: "RELR", "glob-dat": "GLOB_DAT", "jump-slot": "JUMP_SLOT" };

/** The host's own programs. */
const installed = { lld: "/usr/bin/ld.lld", gdb: "/usr/bin/gdb" };
const closureNames = { lld: "`ld.lld`", gdb: "gdb", "c++": "a C++ program" };

export const rows = {
  lld: "linking ld.lld with libLLVM",
  gdb: "linking gdb",
  "c++": "linking a riscv64 C++ program",
  ...Object.fromEntries(
    Object.entries(kinds).map(([row, kind]) => [row, `up to a million ${kind}, and 200 libraries`]),
  ),
  copy: "a typed-array copy loop, as the limit",
  lazy: "one lazy binding",
};

export async function* measure(options) {
  // These load the built package, which listing the rows does not need.
  const { measureClosure } = await import("./closures.js");
  const { measureLazy } = await import("./lazy.js");
  const { measureCopy, measureKind } = await import("./synthetic.js");

  async function figuresOf(row, target) {
    if (row === "lazy") return measureLazy(target, options);
    if (target.name === "riscv64") {
      if (row !== "c++") return undefined;
      const program = compile(target, "c++", ["relocation/program.cc"], ["-O2", "-lstdc++"]);
      return measureClosure(target, program, options);
    }
    if (row === "copy") return measureCopy(options);
    if (row in kinds) return measureKind(kinds[row], options);
    if (!(row in installed)) return undefined;
    if (isNative("x64") && existsSync(installed[row])) return measureClosure(target, installed[row], options);
    options.progress(`left out ${row}, as there is no x86-64 ${installed[row]}`);
    return undefined;
  }

  for (const row of options.rows) {
    for (const target of options.targets) {
      const figures = await figuresOf(row, target);
      if (figures) yield { row, architecture: target.name, ...figures };
    }
  }
}

const whole = (value) => value.toLocaleString("en-US");
const ms = (summary) => withSpread(summary, 1000);
/** glibc's loader has to fault its memory in, so only a link that does too is held against it. */
const speed = (peer, ours) => (peer ? figure(peer.median / ours.median) : "");
const millionsPerSecond = (count, summary) => (summary ? figure(count / summary.median / 1e6) : "");
const among = (records, names) => records.filter(({ row }) => row in names);

export function tables(records) {
  const closures = among(records, closureNames).map((it) => [
    `${closureNames[it.row]}, ${it.architecture}`,
    ...[it.objects, it.relocations].map(whole),
    ...[it.glibc, it.qemu, it.newMemory].map(ms),
    speed(it.glibc, it.newMemory),
    ms(it.warm),
    figure(1000 * (it.cold.median - it.node.median)),
  ]);
  const rates = among(records, kinds).flatMap(({ row, points }) =>
    points.map(({ libraries, count, elfhost, glibc }) => [
      kinds[row],
      ...[libraries, libraries * count].map(whole),
      ...[glibc, elfhost].map(ms),
      ...[glibc, elfhost].map((summary) => millionsPerSecond(libraries * count, summary)),
    ]),
  );
  for (const { count, copy } of among(records, { copy: true }))
    rates.push(["a copy loop", "", whole(count), "", ms(copy), "", millionsPerSecond(count, copy)]);
  const lazy = among(records, { lazy: true }).map((it) => [
    it.architecture,
    ...[it.glibc, it.qemu, it.elfhost].map((seconds) => (seconds === undefined ? "" : figure(1e6 * seconds))),
  ]);
  // prettier-ignore
  const all = {
    "relocation-closures": [["program", "objects", "relocations", "glibc, ms", "under qemu", "new memory", "speed", "reused memory", "cold"], ...closures],
    "relocation-kinds": [["kind", "libraries", "relocations", "glibc, ms", "reused memory, ms", "glibc, M/s", "reused memory, M/s"], ...rates],
    "relocation-lazy": [["a lazy binding, µs", "glibc", "under qemu", "elfhost"], ...lazy],
  };
  return Object.fromEntries(Object.entries(all).filter(([, lines]) => lines.length > 1));
}

/** The most that ten times as much of `field` has multiplied the time by. */
function worstGrowth(points, field, other) {
  const growths = points.flatMap((small) => {
    const large = points.find((it) => it[field] === 10 * small[field] && it[other] === small[other]);
    return large ? large.elfhost.median / small.elfhost.median : [];
  });
  return growths.length > 0 ? Math.max(...growths) : undefined;
}

export function floors(records) {
  const llvm = among(records, { lld: true }).flatMap(({ newMemory, cold, node, glibc }) => [
    atMost("`ld.lld` in new memory, over glibc's time", newMemory.median / glibc.median, 1),
    atMost(
      "`ld.lld` cold, less an empty Node, over glibc's time",
      (cold.median - node.median) / glibc.median,
      6,
    ),
  ]);
  const growths = among(records, kinds).flatMap(({ row, points }) => [
    atMost(
      `${kinds[row]}: time for ten times the relocations`,
      worstGrowth(points, "count", "libraries"),
      12,
    ),
    atMost(`${kinds[row]}: time for ten times the libraries`, worstGrowth(points, "libraries", "count"), 12),
  ]);
  return [...llvm, ...growths.filter(({ value }) => value !== undefined)];
}

export function headline(records) {
  return among(records, { lld: true }).map(
    ({ relocations, newMemory, glibc }) =>
      `ld.lld's ${whole(relocations)} relocations: ${figure(1000 * newMemory.median)} ms in new memory; glibc takes ${figure(1000 * glibc.median)} ms`,
  );
}
