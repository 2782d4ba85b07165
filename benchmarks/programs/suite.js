// Programs of Debian 13, on the workloads in this folder and on generated text.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { race, shortRuns, speedFloors, speedTables } from "../execution.js";
import { cacheFolder, projectPath } from "../paths.js";
import { debianCommands, pythonCommands } from "./debian.js";

const workload = (name) => projectPath("benchmarks/programs", name);

function input(name, content) {
  const path = join(cacheFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** Lines of six words from a vocabulary in which some are far more common than others. */
function text(lines) {
  let seed = 1;
  const below = (limit) => (seed = (seed * 48271) % 0x7fff_ffff) % limit;
  const repeat = (length, make) => Array.from({ length }, make);
  const words = repeat(20_000, () => repeat(2 + below(8), () => "etaoinshrdlucmfw"[below(16)]).join(""));
  const line = () => `${repeat(6, () => words[below(1 + below(words.length))]).join(" ")}\n`;
  return input("text", repeat(lines, line).join(""));
}

function sql(rows) {
  return input("mixed.sql", readFileSync(workload("mixed.sql"), "utf8").replaceAll(":rows", rows));
}

/** The sizes take a little over 3 s under each qemu. */
const programs = {
  "lua5.4": {
    does: "calls, tables, strings and floats",
    sizes: { riscv64: 19, "x86-64": 33 },
    commands: (target, size) => debianCommands(target, ["lua5.4", workload("mixed.lua"), String(size)]),
  },
  sqlite3: {
    does: "inserts, indexes, joins and updates in memory",
    sizes: { riscv64: 75_000, "x86-64": 90_000 },
    commands: (target, size) =>
      debianCommands(target, ["sqlite3", "-bail", "-init", sql(size), ":memory:", ".quit"]),
  },
  python3: {
    does: "calls, objects, dictionaries, strings and floats",
    sizes: { riscv64: 24, "x86-64": 22 },
    commands: (target, size) => pythonCommands(target, [workload("mixed.py"), String(size)]),
  },
  gzip: {
    does: "compresses text",
    sizes: { riscv64: 900_000, "x86-64": 800_000 },
    commands: (target, size) => debianCommands(target, ["gzip", "-nc", text(size)]),
  },
  "sort-lines": {
    does: "sorts lines of text on one thread",
    sizes: { riscv64: 1_150_000, "x86-64": 1_000_000 },
    commands: (target, size) => debianCommands(target, ["sort", "--parallel=1", text(size)]),
  },
};

export const rows = Object.fromEntries(Object.entries(programs).map(([name, { does }]) => [name, does]));

export function* measure(options) {
  for (const target of options.targets) {
    for (const row of options.rows) {
      const { sizes, commands } = programs[row];
      yield race(row, target, sizes[target.name], (size) => commands(target, size), options);
    }
  }
}

export const tables = (records) => speedTables("programs", records, { native: "native" });
export const floors = (records) => speedFloors("programs", records, { mean: 1, slowest: 0.5 });
export const warnings = shortRuns;
