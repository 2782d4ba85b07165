// A suite is a folder here whose suite.js exports:
//
// - `rows`: the name of each row, with a few words on what it measures.
// - `measure({ rows, targets, runs, scale, progress })`: a generator, which may be async. It measures the named rows
//   on `targets` (of targets.js), with `scale` times the usual work, and yields plain records. A record has a
//   `row` and an `architecture`; it replaces the stored one that has the same two.
// - `tables(records)`: by name, a list of lines of cells, the heading first. docs/performance.md has a place for each.
// - optionally `floors(records)`, what has to hold, each made by `atLeast` or `atMost` of report.js;
//   `warnings(records)`, a list of texts; `headline(records)`, sentences for the chart; and `subsets`, the rows
//   that have a mean of their own in the chart, by its title.
//
// All but `measure` must cope with any subset of the records that is not empty.
import * as calls from "./calls/suite.js";
import * as kernels from "./kernels/suite.js";
import * as programs from "./programs/suite.js";
import * as relocation from "./relocation/suite.js";
import * as startUp from "./start-up/suite.js";

export const suites = { kernels, programs, "start-up": startUp, calls, relocation };
