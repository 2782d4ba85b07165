import yargs from "yargs";
import { targets } from "./targets.js";

function listOf(suites) {
  return Object.entries(suites).flatMap(([name, { rows }]) => [
    `  ${name}`,
    ...Object.entries(rows).map(([row, what]) => `    ${row.padEnd(15)} ${what}`),
  ]);
}

/** The rows that `words` name, by suite. */
function select(suites, words) {
  const known = Object.entries(suites).flatMap(([name, { rows }]) => [name, ...Object.keys(rows)]);
  const unknown = words.find((word) => !known.includes(word));
  if (unknown !== undefined)
    throw new Error(`no suite or row is named ${unknown}; choose from ${known.join(", ")}`);
  const chosen = Object.entries(suites).map(([name, { rows }]) => [
    name,
    Object.keys(rows).filter((row) => words.length === 0 || words.includes(name) || words.includes(row)),
  ]);
  return Object.fromEntries(chosen.filter(([, rows]) => rows.length > 0));
}

export function parseOptions(args, suites) {
  const options = yargs(args)
    .usage("npm run bench -- [options] [SUITE or ROW...]\n\nTimes elfhost beside its peers.")
    .option("arch", { type: "string", choices: Object.keys(targets), describe: "only this architecture" })
    .option("runs", { type: "number", default: 3, describe: "runs of each row on each side" })
    .option("scale", { type: "number", default: 1, describe: "multiplies the work; 0.1 for a quick look" })
    .option("json", { type: "boolean", describe: "print JSON in place of the tables" })
    .option("stored", { type: "boolean", describe: "measure nothing, and report the stored results" })
    .option("chart", { type: "boolean", describe: "draw docs/performance.svg, as a full run does" })
    .option("docs", { type: "boolean", describe: "also rewrite the tables of docs/performance.md" })
    .requiresArg(["arch", "runs", "scale"])
    .epilog(`Suites and their rows (default: all):\n${listOf(suites).join("\n")}`)
    .wrap(null)
    .version(false)
    .strictOptions()
    .fail(false)
    .parseSync();

  if (!Number.isInteger(options.runs) || options.runs < 1)
    throw new Error("--runs takes a whole number above 0");
  if (!Number.isFinite(options.scale) || options.scale <= 0)
    throw new Error("--scale takes a number above 0");
  const isFullRun = !options.stored && options._.length === 0 && !options.arch && options.scale >= 1;
  return {
    selection: select(suites, options._.map(String)),
    targets: Object.values(targets).filter(({ name }) => [options.arch ?? name].flat().includes(name)),
    runs: options.runs,
    scale: options.scale,
    json: options.json ?? false,
    stored: options.stored ?? false,
    chart: options.chart ?? (options.docs || isFullRun),
    docs: options.docs ?? false,
  };
}
