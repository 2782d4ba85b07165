/**
 * What tests need to build and run real guests:
 *
 *     describeWith(riscv64.tools, "hello", () => {
 *       test("prints what the reference prints", () => {
 *         const program = compile({ sources: ["api/hello.c"], flags: ["-O2", "-static"] });
 *         expect(runElfhost(["run", program])).toEqual(runReference(program));
 *       });
 *     });
 */
import { i386, targets } from "../../scripts/targets.js";

export { i386, targets };
export const allTargets = [...Object.values(targets), i386];
export const { riscv64, "x86-64": x86_64 } = targets;
export const wordBytesOf = (target) => (target === i386 ? 4 : 8);
export { compile, compileFolder } from "./compile.js";
export { describeWith, testWith } from "./needs.js";
export { projectPath, scratchFolder, testdata } from "./paths.js";
export { Random } from "./random.js";
export { ELFHOST, runCommand, runElfhost, runReference, runTool } from "./run.js";
