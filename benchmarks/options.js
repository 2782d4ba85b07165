import yargs from "yargs";
import { targets } from "../scripts/targets.js";
import { kernels } from "./kernels.js";

export function parseOptions(args) {
  const list = Object.entries(kernels).map(([name, { stresses }]) => `  ${name.padEnd(10)}${stresses}`);
  const options = yargs(args)
    .usage("npm run bench -- [options] [KERNEL...]\n\nTimes kernels under elfhost and under qemu-user.")
    .option("arch", { type: "string", choices: Object.keys(targets), describe: "only this architecture" })
    .option("runs", { type: "number", default: 3, describe: "runs of each kernel on each side" })
    .option("scale", { type: "number", default: 1, describe: "multiplies the work; 0.1 for a quick look" })
    .option("json", { type: "boolean", describe: "print JSON in place of the table" })
    .requiresArg(["arch", "runs", "scale"])
    .epilog(`Kernels (default: all):\n${list.join("\n")}`)
    .wrap(null)
    .version(false)
    .strictOptions()
    .fail(false)
    .parseSync();

  if (!Number.isInteger(options.runs) || options.runs < 1)
    throw new Error("--runs takes a whole number above 0");
  if (!Number.isFinite(options.scale) || options.scale <= 0)
    throw new Error("--scale takes a number above 0");
  const unknown = options._.find((name) => !Object.hasOwn(kernels, name));
  if (unknown !== undefined) {
    throw new Error(`no kernel is named ${unknown}; choose from ${Object.keys(kernels).join(", ")}`);
  }
  return {
    kernels: options._.length > 0 ? [...new Set(options._)] : Object.keys(kernels),
    targets: options.arch ? [options.arch].flat().map((name) => targets[name]) : Object.values(targets),
    runs: options.runs,
    scale: options.scale,
    json: options.json ?? false,
  };
}
