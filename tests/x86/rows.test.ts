import { instructions } from "../../cpu/x86/index.js";
import { describeWith } from "../support/toolchain.js";
import { rowName } from "./encode.js";
import { type Group, oracleHas, rowFiles, trialsOf } from "./group.js";
import { mode, wordBytes } from "./mode.js";
import { compare, MAX_REPORTS, oracleTools, type Trial } from "./oracle.js";

const files = rowFiles();

/** Bounds the memory that one run of the native program needs. */
const BATCH_STARTS = 10_000;

function* batches(group: Group) {
  let batch: Trial[] = [];
  const rows = group.rows.filter(oracleHas);
  for (const row of rows) {
    batch.push(...trialsOf(group, row));
    if (batch.length * batch[0].starts.length < BATCH_STARTS && row !== rows.at(-1)) continue;
    yield batch;
    batch = [];
  }
}

for (const { name, groups } of files.filter(({ name }) => mode.files?.includes(name) ?? true)) {
  describeWith(oracleTools, `${name} rows run as on the real CPU:`, () => {
    for (const group of groups.filter(({ rows }) => rows.length === 0 || rows.some(oracleHas))) {
      test(group.name, () => {
        expect(group.rows.length).toBeGreaterThan(0);
        const reports = [];
        for (const batch of batches(group)) reports.push(...compare(batch).reports);
        expect(reports.slice(0, MAX_REPORTS)).toEqual([]);
      });
    }
  });
}

// A file may export `testedOtherwise`: mnemonics that cannot be compared so, each with the reason and its test.
test("every row of the instruction table is in a group, or is tested otherwise", () => {
  const covered = new Set(files.flatMap((file) => file.groups.flatMap((group) => group.rows.map(rowName))));
  const excused = Object.assign({}, ...files.map((file) => file.testedOtherwise));
  const left = instructions(wordBytes).filter(
    (row) => !covered.has(rowName(row)) && !(row.mnemonic in excused),
  );
  expect(left.map(rowName)).toEqual([]);
  expect(new Set(instructions(wordBytes).map(rowName)).size).toBe(instructions(wordBytes).length);
});
