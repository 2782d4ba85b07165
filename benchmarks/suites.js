// A suite is a folder here whose suite.js exports:
//
// - `rows`: the name of each row, with a few words on what it measures.
// - `measure({ rows, targets, runs, scale, progress })`: a generator, which may be async. It measures the named rows
//   on `targets` (of scripts/targets.js), with `scale` times the usual work, and yields plain records. A record has a
//   `row` and may have an `architecture`; it replaces the stored one that has the same two.
// - `tables(records)`: by name, a list of lines of cells, the heading first. docs/performance.md has a place for each.
// - `floors(records)`: what has to hold, each made by `atLeast` or `atMost` of report.js.
// - optionally `warnings(records)`, a list of texts, and `headline(records)`, a sentence for the chart.
//
// All but `measure` must cope with any subset of the records that is not empty.
import { existsSync } from "node:fs";

const names = ["kernels", "programs", "start-up", "calls", "relocation"];

export const suites = {};
for (const name of names) {
  const url = new URL(`${name}/suite.js`, import.meta.url);
  if (existsSync(url)) suites[name] = await import(url);
}
