// Part of `npm run lint`. docs/architecture.md gives the rules.
import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { faultsIn, readModule } from "./rules.js";

const PRODUCT = ["base", "memory", "cpu", "src"];
const OTHERS = ["tests", "testdata", "scripts", "benchmarks"];

function filesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesIn(`${folder}/${entry.name}`) : `${folder}/${entry.name}`,
  );
}

process.chdir(fileURLToPath(new URL("../..", import.meta.url)));
const product = PRODUCT.flatMap(filesIn);
const modules = product
  .filter((path) => /(?<!\.test)\.ts$/.test(path))
  .map((path) => readModule(path, readFileSync(path, "utf8")));
const faults = faultsIn(modules, [...product, ...OTHERS.flatMap(filesIn)]);
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
