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
  ["src/linker", "src/linux", "src/board"],
  ["src/elf", "cpu"],
  ["memory"],
  ["base"],
];
const mayUseNode = ["src/cli", "src/node"];
const tests = ["**/*.test.ts", "tests/**"];

/** The commands reach these only through the API. */
const belowTheApi = ["src/parent", "src/linker", "src/linux", "src/board", "cpu", "memory"];

/** Matches a relative path into one of the folders. */
const into = (folders) => `^(\\.\\./)+(src/)?(${folders.map((it) => it.replace("src/", "")).join("|")})/`;

function forbiddenImports(folder, level) {
  const notBelow = layers
    .slice(0, level + 1)
    .flat()
    .filter((other) => other !== folder);
  return [
    notBelow.length > 0 && {
      regex: into(notBelow),
      message: "Imports go one way; see docs/architecture.md.",
    },
    folder === "src/cli" && {
      regex: into(belowTheApi),
      message: "A command is flags in, an API call, text out; put the work in src/api.",
    },
    folder.startsWith("src/") &&
      folder !== "src/arch" && {
        regex: "/cpu/(riscv|x86)/",
        message: "Only src/arch knows an instruction set; add what you need to the architecture's record.",
      },
    !mayUseNode.includes(folder) && { regex: "^node:", message: "Only src/node and src/cli may need Node." },
  ].filter(Boolean);
}

/** Selects the nodes of these kinds whose path matches. A selector's pattern cannot hold a slash. */
const withPath = (kinds, regex) => `:matches(${kinds})[source.value=/${regex.replaceAll("/", "\\x2f")}/]`;

function layerRules(folder, level) {
  const patterns = forbiddenImports(folder, level);
  // no-restricted-imports does not see `import()`, as a call or as a type.
  const syntax = patterns.map(({ regex, message }) => ({
    selector: withPath("ImportExpression, TSImportType", regex),
    message,
  }));
  if (level < layers.findIndex((folders) => folders.includes(belowTheApi[0]))) {
    syntax.push({
      selector: withPath("ExportNamedDeclaration, ExportAllDeclaration", into(belowTheApi)),
      message: "A re-export would hand a lower layer to the commands.",
    });
  }
  const rules = {
    "no-restricted-imports": ["error", { patterns }],
    "no-restricted-syntax": ["error", ...syntax],
  };
  if (!mayUseNode.includes(folder))
    rules["no-restricted-globals"] = ["error", "process", "Buffer", "require", "setImmediate"];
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
