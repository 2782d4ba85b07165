// `npm run bench`. Results go to standard output, progress to standard error.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { installAdvice, missingTools } from "../scripts/tools.js";
import { drawChart } from "./chart.js";
import { parseOptions } from "./options.js";
import { cacheFolder, projectPath } from "./paths.js";
import { fillPage, floorTable, formatTable } from "./report.js";
import { readResults, storeRecord } from "./results.js";
import { suites } from "./suites.js";

const resultsFile = join(cacheFolder(), "results.json");

function describeMachine({ qemu, prefix }) {
  const versionOf = (command) => /\d+\.\d+\.\d+/.exec(execFileSync(command, ["--version"]))?.[0];
  return {
    CPU: cpus()[0]?.model,
    cores: cpus().length,
    Node: process.versions.node,
    qemu: versionOf(qemu),
    GCC: versionOf(`${prefix}gcc`),
  };
}

/** Returns the new records by suite. */
async function measure({ selection, targets, runs, scale }) {
  const missing = missingTools(targets.flatMap((target) => target.tools));
  if (missing.length > 0) throw new Error(`${missing.join(", ")} not found; ${installAdvice(missing)}`);
  const machine = describeMachine(targets[0]);
  const measured = {};
  for (const [name, rows] of Object.entries(selection)) {
    const progress = (text) => console.error(`[${Math.round(process.uptime())} s] ${name}: ${text}`);
    const suited = targets.filter((target) => target.suites?.includes(name) ?? true);
    if (suited.length === 0) continue;
    for await (const figures of suites[name].measure({ rows, targets: suited, runs, scale, progress })) {
      const record = { ...figures, scale, date: new Date().toISOString() };
      (measured[name] ??= []).push(record);
      storeRecord(resultsFile, machine, name, record);
    }
  }
  return measured;
}

/** The stored records that `keep` accepts, by suite and in the order of the suites' rows. */
function storedRecords(keep = () => true) {
  const stored = readResults(resultsFile).suites;
  const found = Object.entries(suites).map(([name, { rows }]) => {
    const place = ({ row }) => Object.keys(rows).indexOf(row);
    const records = (stored[name] ?? []).filter((record) => keep(name, record));
    return [name, records.sort((a, b) => place(a) - place(b))];
  });
  return Object.fromEntries(found.filter(([, records]) => records.length > 0));
}

function selectedRecords({ selection, targets }) {
  return storedRecords(
    (suite, { row, architecture }) =>
      selection[suite]?.includes(row) && targets.some(({ name }) => name === architecture),
  );
}

function reportOn(records) {
  const { machine } = readResults(resultsFile);
  if (Object.keys(records).length === 0) throw new Error(`there are no such results in ${resultsFile}`);
  const ask = (what) => Object.entries(records).flatMap(([name, list]) => suites[name][what]?.(list) ?? []);
  const floors = ask("floors");
  const tables = Object.assign({}, ...ask("tables"), floors.length > 0 && { floors: floorTable(floors) });
  tables.machine = [Object.keys(machine), Object.values(machine)];
  return { machine, tables, floors, warnings: ask("warnings"), headlines: ask("headline") };
}

/** The chart and the page show all that is stored, whenever it was measured. */
function publish({ docs }) {
  const records = storedRecords();
  const { tables, headlines } = reportOn(records);
  for (const [name, list] of Object.entries(records)) {
    const quick = list.filter(({ scale }) => scale < 1).map(({ row }) => row);
    if (quick.length > 0)
      console.error(`warning: ${name} measured at a scale under 1: ${[...new Set(quick)].join(", ")}`);
  }
  const write = (path, content) => {
    writeFileSync(projectPath(path), content);
    console.error(`Wrote ${path}`);
  };
  const charted = Object.entries(records).filter(([name]) => name === "kernels" || name === "programs");
  write("docs/performance.svg", drawChart(Object.fromEntries(charted), headlines));
  if (docs)
    write("docs/performance.md", fillPage(readFileSync(projectPath("docs/performance.md"), "utf8"), tables));
}

async function main() {
  const options = parseOptions(process.argv.slice(2), suites);
  const records = options.stored ? selectedRecords(options) : await measure(options);
  const { machine, tables, floors, warnings } = reportOn(records);
  if (options.json) console.log(JSON.stringify({ machine, suites: records, floors, warnings }, null, 2));
  else
    for (const [name, lines] of Object.entries(tables)) console.log(`## ${name}\n\n${formatTable(lines)}\n`);
  for (const warning of warnings) console.error(`warning: ${warning}`);
  if (options.chart || options.docs) publish(options);
  console.error(`The figures are in ${resultsFile}`);
}

try {
  await main();
} catch (error) {
  console.error(`bench: ${error.message}`);
  process.exitCode = 1;
}
