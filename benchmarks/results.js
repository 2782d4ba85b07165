// Results are `{ machine, suites }`, with a list of records for each suite's name.
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";

export function readResults(file) {
  try {
    return { suites: {}, ...(existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : {}) };
  } catch (error) {
    throw new Error(`cannot read ${file}: ${error.message}; delete it to start afresh`, { cause: error });
  }
}

/** Stores one record at once, so that a run which is cut short loses only the row that it was at. */
export function storeRecord(file, machine, suite, record) {
  const { suites } = readResults(file);
  const records = (suites[suite] ??= []);
  const old = records.findIndex(
    ({ row, architecture }) => row === record.row && architecture === record.architecture,
  );
  records[old < 0 ? records.length : old] = record;
  writeFileSync(`${file}.new`, `${JSON.stringify({ machine, suites }, null, 2)}\n`);
  renameSync(`${file}.new`, file);
}
