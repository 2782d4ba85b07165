import { relative } from "node:path";
import { inCi, installAdvice } from "./tools.js";

/** How tests/support/needs.ts ends the title of a test whose tools are missing. */
const needsPattern = / \[needs ([^\]]+)\]$/;

/** A jest reporter that ends the run with the tests that did not run, and why. Under CI any such test fails it. */
export default class SkipReporter {
  #skipped = [];

  constructor({ rootDir, testNamePattern }) {
    this.rootDir = rootDir;
    // jest counts the tests that `-t` leaves out as skipped too.
    this.chosen = new RegExp(testNamePattern ?? "", "i");
  }

  onRunComplete(_contexts, { testResults: files }) {
    this.#skipped = files.flatMap(({ testFilePath, testResults }) =>
      testResults
        .filter(
          ({ status, fullName }) => !["passed", "failed"].includes(status) && this.chosen.test(fullName),
        )
        .map(({ fullName }) => `${relative(this.rootDir, testFilePath)}: ${fullName}`),
    );
    if (this.#skipped.length === 0) return;
    const lines = ["", "These tests did not run:", ...this.#skipped.toSorted().map((title) => `  ${title}`)];
    const missing = this.#skipped.flatMap((title) => needsPattern.exec(title)?.[1].split(", ") ?? []);
    if (missing.length > 0) lines.push(`To get their tools, ${installAdvice(missing)}`);
    if (inCi()) lines.push("CI is set, so a skipped test is a failure.");
    // jest prints its summary after every other reporter, and this belongs below it.
    process.once("exit", () => console.error(lines.join("\n")));
  }

  getLastError() {
    return inCi() && this.#skipped.length > 0 ? new Error("tests were skipped under CI") : undefined;
  }
}
