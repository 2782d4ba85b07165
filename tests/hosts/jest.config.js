import usual from "../../jest.config.js";

export default {
  ...usual,
  rootDir: "../..",
  roots: ["tests/hosts"],
  testPathIgnorePatterns: [],
  testTimeout: 900_000,
};
