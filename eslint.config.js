import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";

/** Imports go one way: a folder may import only from the layers below its own. */
const layers = [
  ["src/cli"],
  ["src/node"],
  ["src/api"],
  ["src/arch"],
  ["src/debug"],
  ["src/parent"],
  ["src/linker", "src/linux"],
  ["src/elf", "cpu"],
  ["memory"],
  ["base"],
];
const mayUseNode = ["src/cli", "src/node"];
const tests = ["**/*.test.ts", "tests/**"];

function layerRules(folder, level) {
  const forbidden = layers
    .slice(0, level + 1)
    .flat()
    .filter((other) => other !== folder)
    .map((other) => other.replace("src/", ""));
  const patterns = [];
  if (forbidden.length > 0) {
    patterns.push({
      regex: `^(\\.\\./)+(src/)?(${forbidden.join("|")})/`,
      message: "Imports go one way; see docs/architecture.md.",
    });
  }
  if (folder.startsWith("src/") && folder !== "src/arch") {
    patterns.push({
      regex: "/cpu/(riscv|x86)/",
      message: "Only src/arch knows an instruction set; add what you need to the architecture's record.",
    });
  }
  const rules = { "no-restricted-imports": ["error", { patterns }] };
  if (!mayUseNode.includes(folder)) {
    patterns.push({ regex: "^node:", message: "Only src/node and src/cli may need Node." });
    rules["no-restricted-globals"] = ["error", "process", "Buffer", "require", "setImmediate"];
  }
  return { files: [`${folder}/**/*.ts`], ignores: tests, rules };
}

export default tseslint.config(
  { ignores: ["dist", ".cache"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: tests, languageOptions: { globals: globals.jest } },
  {
    files: ["**/*.ts"],
    ignores: tests,
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  layers.flatMap((folders, level) => folders.map((folder) => layerRules(folder, level))),
);
