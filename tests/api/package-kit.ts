import fs from "node:fs";
import { join } from "node:path";
import { projectPath, testdata } from "../support/paths.js";
import { runCommand } from "../support/run.js";

/** What tsc says of a file of testdata/api, in a folder that has elfhost installed. */
export function typeCheck(cwd: string, name: string, options = {}) {
  const compilerOptions = {
    strict: true,
    exactOptionalPropertyTypes: true,
    noEmit: true,
    module: "NodeNext",
    target: "ES2022",
    lib: ["ES2022"],
    types: [],
    ...options,
  };
  fs.copyFileSync(testdata("api", name), join(cwd, "consumer.mts"));
  fs.writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, files: ["consumer.mts"] }));
  return runCommand(process.execPath, [projectPath("node_modules/typescript/bin/tsc")], { cwd });
}

export const silent = { status: 0, stdout: "", stderr: "" };
