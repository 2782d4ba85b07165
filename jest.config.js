export default {
  roots: ["base", "memory", "cpu", "src", "tests", "scripts", "benchmarks"],
  testMatch: ["**/*.test.ts"],
  transform: { "\\.[jt]s$": ["@swc/jest", { jsc: { target: "es2023", parser: { syntax: "typescript" } } }] },
  // Sources import each other by their built names.
  moduleNameMapper: { "^(\\.{1,2}/.*)\\.js$": "$1" },
  reporters: ["default", "<rootDir>/scripts/skip-reporter.js"],
  testTimeout: 120_000,
};
