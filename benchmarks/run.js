// `npm run bench`. Results go to standard output, progress to standard error.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { installAdvice, missingTools } from "../scripts/tools.js";
import { buildKernel, compilerFlags, kernels } from "./kernels.js";
import { compare } from "./measure.js";
import { parseOptions } from "./options.js";
import { formatTable, warningsFor } from "./report.js";
import { geometricMean } from "./statistics.js";

const cli = fileURLToPath(new URL("../dist/src/cli/elfhost.cjs", import.meta.url));
const resultsFile = fileURLToPath(new URL("../.cache/benchmarks/results.json", import.meta.url));

function versionOf(command) {
  return execFileSync(command, ["--version"], { encoding: "utf8" }).split("\n")[0];
}

function measureKernel(name, target, { runs, scale }, place) {
  const rounds = Math.max(1, Math.round(kernels[name].rounds * scale));
  const guest = [buildKernel(name, target), String(rounds)];
  const commands = {
    [target.qemu]: [target.qemu, ...guest],
    elfhost: [process.execPath, cli, "run", ...guest],
  };
  const { [target.qemu]: peer, elfhost } = compare(commands, runs, (side, run, seconds) => {
    console.error(`[${place}] ${name}, run ${run} of ${runs}: ${side} ${seconds.toFixed(2)} s`);
  });
  return { name, rounds, peer, elfhost, speed: peer.median / elfhost.median };
}

function measureTarget(target, options) {
  const rows = options.kernels.map((name, index, all) =>
    measureKernel(name, target, options, `${index + 1}/${all.length}`),
  );
  return {
    architecture: target.name,
    peer: target.qemu,
    peerVersion: versionOf(target.qemu),
    compiler: `${versionOf(`${target.prefix}gcc`)} ${compilerFlags.join(" ")}`,
    kernels: rows,
    geometricMean: geometricMean(rows.map((row) => row.speed)),
  };
}

function main() {
  const options = parseOptions(process.argv.slice(2));
  const missing = missingTools(options.targets.flatMap((target) => target.tools));
  if (missing.length > 0) throw new Error(`${missing.join(", ")} not found; ${installAdvice(missing)}`);

  const results = options.targets.map((target) => measureTarget(target, options));
  const warnings = results.flatMap(warningsFor);
  const machine = { cpu: cpus()[0]?.model, cores: cpus().length, node: process.version };
  const json = JSON.stringify(
    { machine, runs: options.runs, scale: options.scale, results, warnings },
    null,
    2,
  );
  writeFileSync(resultsFile, `${json}\n`);
  console.log(options.json ? json : results.map(formatTable).join("\n\n"));
  for (const warning of warnings) console.error(`warning: ${warning}`);
  console.error(`The figures are also in ${resultsFile}`);
}

try {
  main();
} catch (error) {
  console.error(`bench: ${error.message}`);
  process.exitCode = 1;
}
