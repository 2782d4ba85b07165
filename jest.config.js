export default {
  roots: ["base", "memory", "cpu", "src", "tests", "scripts", "benchmarks"],
  testMatch: ["**/*.test.ts"],
  testPathIgnorePatterns: ["/tests/hosts/", ...(process.env.ELFHOST_LONG ? [] : ["\\.long\\.test\\.ts$"])],
  transform: { "\\.[jt]s$": ["@swc/jest", { jsc: { target: "es2023", parser: { syntax: "typescript" } } }] },
  // Sources import each other by their built names.
  moduleNameMapper: { "^(\\.{1,2}/.*)\\.js$": "$1" },
  // In jest's sandbox each use of a global is a call into Node's C++, which V8 cannot optimise.
  sandboxInjectedGlobals:
    `Array ArrayBuffer BigInt BigInt64Array BigUint64Array Boolean Buffer DataView Float32Array
    Float64Array Int32Array Map Math Number Object Set String Uint8Array Uint16Array Uint32Array`.split(
      /\s+/,
    ),
  reporters: ["default", "<rootDir>/scripts/skip-reporter.js"],
  // Workers mostly wait for compilers and guests, so none needs a core to be kept free.
  maxWorkers: "100%",
  testTimeout: 120_000,
};
